//! Tests of the reduction and of the variants that do without it.

use super::*;
use crate::reduction::Reduction;

/// Those that the first release, commit 6d6d354, gives for `Auto` and `Dissection`.
#[test]
fn version_1_keeps_its_orders() {
    let checksums: [[u32; 2]; 7] = [
        [0x9a2aa784, 0x9a2aa784],
        [0x254a58ae, 0x254a58ae],
        [0x76ca7f12, 0x745f0982],
        [0x726a178e, 0x9295daaa],
        [0xa111f496, 0xd3456ffe],
        [0x25c4bf69, 0x70dd4de7],
        [0xdc2ca0ce, 0xdc2ca0ce],
    ];
    let executor = Executor::new(2);
    let checksum = |graph: &Graph, method: Method| {
        let (order, _) = choice::order(graph, None, method, Variant::Version1, with_room(&executor)).unwrap();
        order.vertices.iter().fold(0u32, |sum, &v| sum.wrapping_mul(31).wrapping_add(v))
    };
    let of_graph = |graph: &Graph| [Method::Auto, Method::Dissection].map(|method| checksum(graph, method));
    assert_eq!(varied_graphs().iter().map(of_graph).collect::<Vec<_>>(), checksums);
}

#[test]
fn a_lean_order_is_as_good_and_does_not_depend_on_spare_bytes() {
    let executor = &Executor::new(3);
    for graph in varied_graphs().into_iter().take(5).chain([grid([200, 200, 1])]) {
        let lean = |spare_bytes: usize| {
            let resources = Resources { spare_bytes, ..with_room(executor) };
            choice::order(&graph, None, Method::Dissection, Variant::Lean, resources).unwrap().0.vertices
        };
        let cramped = lean(0);
        assert!(is_permutation(&cramped, graph.n()) && cramped == lean(30 * graph.n()) && cramped == lean(usize::MAX));
        assert!(eliminate(&graph, &cramped, executor).flops(None) < 1.3 * flops(&graph, Method::Dissection));
    }
}

#[test]
fn a_lean_order_permutes_awkward_graphs() {
    for (name, graph) in awkward_graphs() {
        let resources = Resources { spare_bytes: 0, ..with_room(Executor::serial()) };
        let (order, _) = choice::order(&graph, None, Method::Dissection, Variant::Lean, resources).unwrap();
        assert!(is_permutation(&order.vertices, graph.n()), "{name}");
    }
}

#[test]
fn eliminating_low_degrees_leaves_the_graph_of_the_schur_complement() {
    let mesh = bricks([22, 22, 22]);
    // A torus of squares, and the same with a simplicial vertex in each, as in mixed finite elements.
    let n = 110 * 110;
    let corners = |cell: usize| [0, 1, 110, 111].map(|offset| (cell + offset) % n);
    let cells = from_edges(n, (0..n).map(corners).flat_map(|all| (0..16).map(move |k| (all[k / 4], all[k % 4]))));
    let with_cells =
        from_edges(2 * n, edges(&cells).chain((0..n).flat_map(|cell| corners(cell).map(|v| (n + cell, v)))));
    for (graph, expected) in [(subdivided(&mesh), mesh), (with_cells, cells)] {
        let executor = &shuffled_executor(5, 3);
        let mut reduction = Reduction::new(&graph, None, executor).unwrap();
        reduction.eliminate_low_degrees(executor).unwrap();
        assert!(*reduction.unweighted() == expected);
        let (inner, _) =
            choice::order(&expected, None, Method::Dissection, Variant::Lean, with_room(executor)).unwrap();
        let inner_entries: u32 = Elimination::new(&expected, &inner, None, executor).unwrap().counts.iter().sum();
        let whole = Elimination::new(&graph, &reduction.expand(inner, executor).unwrap(), None, executor).unwrap();
        let eliminated: usize = (expected.n()..graph.n()).map(|v| 1 + graph.adjacent(v).len()).sum();
        assert_eq!(whole.counts.iter().sum::<u32>(), inner_entries + eliminated as u32);
    }
}
