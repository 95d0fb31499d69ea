//! Tests of the orders against independent answers.

use super::graph::NONE;
use super::{Elimination, Graph, Method};
use crate::error::Error;
use crate::matrix::Pattern;
use crate::resources::Executor;
use fastrand::Rng;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const METHODS: [Method; 4] = [Method::Auto, Method::Dissection, Method::Metis, Method::Amd];

fn order(graph: &Graph, weights: Option<&[u32]>, method: Method, executor: &Executor) -> (Vec<u32>, Method) {
    super::order(graph, weights, method, executor, &|| Ok(())).unwrap()
}

/// Loops become diagonal entries, and repeated edges count once.
fn from_edges(n: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Graph {
    let mut entries: Vec<_> = edges.into_iter().map(|(u, v)| (u.min(v), u.max(v) as u32)).collect();
    entries.sort_unstable();
    entries.dedup();
    let starts = (0..=n).map(|j| entries.partition_point(|&(column, _)| column < j)).collect();
    Graph::of(&Pattern { starts, rows: entries.iter().map(|&(_, row)| row).collect() }).unwrap()
}

fn edges(graph: &Graph) -> impl Iterator<Item = (usize, usize)> {
    (0..graph.n()).flat_map(|v| graph.adjacent(v).iter().map(move |&u| (v, u as usize)))
}

/// A box of points, each joined to those at the given offsets.
fn stencil([nx, ny, nz]: [usize; 3], offsets: &[[isize; 3]]) -> Graph {
    let step = |at: usize, by: isize, len: usize| at.checked_add_signed(by).filter(|&to| to < len);
    let neighbour = |v: usize, [x, y, z]: [isize; 3]| {
        Some((v, step(v % nx, x, nx)? + nx * (step(v / nx % ny, y, ny)? + ny * step(v / nx / ny, z, nz)?)))
    };
    let n = nx * ny * nz;
    from_edges(n, (0..n).flat_map(|v| offsets.iter().filter_map(move |&offset| neighbour(v, offset))))
}

/// The five- or seven-point grid.
fn grid(sides: [usize; 3]) -> Graph {
    stencil(sides, &[[1, 0, 0], [0, 1, 0], [0, 0, 1]])
}

/// The nine- or 27-point grid.
fn bricks(sides: [usize; 3]) -> Graph {
    stencil(sides, &(0..13).map(|k| [k % 3 - 1, k / 3 % 3 - 1, k / 9 - 1]).collect::<Vec<_>>())
}

fn random_graph(n: usize, edges: usize, rng: &mut Rng) -> Graph {
    from_edges(n, (0..edges).map(|_| (rng.usize(..n), rng.usize(..n))))
}

fn side_by_side(graphs: &[Graph]) -> Graph {
    let (mut n, mut all) = (0, Vec::new());
    for graph in graphs {
        all.extend(edges(graph).map(|(u, v)| (n + u, n + v)));
        n += graph.n();
    }
    from_edges(n, all)
}

/// Appends `hubs` vertices, each joined to about `degree` others.
fn with_hubs(graph: &Graph, hubs: usize, degree: usize, rng: &mut Rng) -> Graph {
    let n = graph.n();
    from_edges(n + hubs, edges(graph).chain((0..hubs * degree).map(|k| (n + k % hubs, rng.usize(..n)))))
}

/// Each vertex becomes `copies` indistinguishable ones.
fn with_twins(graph: &Graph, copies: usize) -> Graph {
    let blocks = edges(graph).chain((0..graph.n()).map(|v| (v, v)));
    let block = |(u, v)| (0..copies * copies).map(move |k| (copies * u + k / copies, copies * v + k % copies));
    from_edges(copies * graph.n(), blocks.flat_map(block))
}

fn shuffled(graph: &Graph, rng: &mut Rng) -> Graph {
    let mut names: Vec<_> = (0..graph.n()).collect();
    rng.shuffle(&mut names);
    from_edges(graph.n(), edges(graph).map(|(u, v)| (names[u], names[v])))
}

fn awkward_graphs() -> Vec<(&'static str, Graph)> {
    let rng = &mut Rng::with_seed(1);
    let islands = [grid([50, 50, 1]), from_edges(7, []), grid([14, 14, 14]), random_graph(3000, 1400, rng)];
    vec![
        ("empty", from_edges(0, [])),
        ("one vertex", from_edges(1, [(0, 0)])),
        ("one edge", from_edges(2, [(0, 1)])),
        ("no edges", from_edges(500, [])),
        ("complete", with_twins(&from_edges(1, []), 90)),
        ("complete and dense", with_twins(&from_edges(1, []), 300)),
        ("complete bipartite", from_edges(160, (0..6400).map(|k| (k / 80, 80 + k % 80)))),
        ("star", from_edges(5000, (0..5000).map(|v| (17, v)))),
        ("stars in a row", from_edges(12_000, (1..12_000).map(|v| (v, (v - 1) / 400 * 400)))),
        ("path", grid([100_000, 1, 1])),
        ("tree", from_edges(12_000, (1..12_000).map(|v| (v, rng.usize(..v))))),
        ("matching", from_edges(6000, (0..3000).map(|v| (v, v + 3000)))),
        ("islands", shuffled(&side_by_side(&islands), rng)),
        ("dense rows", with_hubs(&grid([70, 70, 1]), 5, 4000, rng)),
        ("nearly dense rows", with_hubs(&grid([70, 70, 1]), 20, 500, rng)),
        ("twins", with_twins(&bricks([8, 8, 8]), 3)),
        ("expander", random_graph(5000, 15_000, rng)),
    ]
}

fn is_permutation(order: &[u32], n: usize) -> bool {
    let mut sorted = order.to_vec();
    sorted.sort_unstable();
    sorted.into_iter().eq(0..n as u32)
}

fn flops(graph: &Graph, method: Method) -> f64 {
    let (order, _) = order(graph, None, method, Executor::serial());
    Elimination::new(graph, &order, None).unwrap().flops(None)
}

/// The parents and counts, from the full structure of each column.
fn eliminate_naively(graph: &Graph, order: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let position = |v: usize| order.iter().position(|&u| u as usize == v).unwrap();
    let mut below = vec![BTreeSet::new(); graph.n()];
    for (j, i) in edges(graph).map(|(u, v)| (position(u), position(v))).filter(|(j, i)| j < i) {
        below[j].insert(i);
    }
    let eliminate = |j: usize| {
        let mut rows = std::mem::take(&mut below[j]);
        let count = rows.len() as u32 + 1;
        let Some(parent) = rows.pop_first() else { return (NONE, count) };
        below[parent].extend(rows);
        (parent as u32, count)
    };
    (0..graph.n()).map(eliminate).unzip()
}

#[test]
fn a_graph_lists_each_edge_at_both_ends_without_the_diagonal() {
    let graph = from_edges(4, [(0, 0), (0, 3), (0, 1), (1, 3), (3, 3)]);
    assert_eq!(graph, Graph { starts: vec![0, 2, 4, 4, 6], neighbours: vec![1, 3, 0, 3, 0, 1] });
}

#[test]
fn every_method_permutes_awkward_graphs() {
    for (name, graph) in awkward_graphs() {
        for method in METHODS {
            let (order, used) = order(&graph, None, method, Executor::serial());
            assert!(is_permutation(&order, graph.n()), "{name}, {method:?}");
            assert!(used != Method::Auto && (used == method || method == Method::Auto), "{name}, {method:?}");
        }
    }
}

#[test]
fn every_method_permutes_weighted_graphs() {
    let rng = &mut Rng::with_seed(2);
    for (name, graph) in awkward_graphs().into_iter().filter(|(_, graph)| graph.n() < 10_000) {
        let pairs = (0..graph.n()).map(|_| rng.u32(1..=2)).collect();
        let lopsided = (0..graph.n()).map(|v| if v % 1000 == 1 { 1 << 20 } else { 1 }).collect();
        for weights in [pairs, lopsided] as [Vec<u32>; 2] {
            for method in METHODS {
                let (order, _) = order(&graph, Some(&weights), method, Executor::serial());
                assert!(is_permutation(&order, graph.n()), "{name}, {method:?}");
            }
        }
    }
}

#[test]
fn weights_may_sum_to_the_largest_order() {
    let graph = bricks([12, 12, 12]);
    let weights = vec![i32::MAX as u32 / graph.n() as u32; graph.n()];
    for method in [Method::Auto, Method::Dissection, Method::Amd] {
        assert!(is_permutation(&order(&graph, Some(&weights), method, Executor::serial()).0, graph.n()));
    }
}

#[test]
fn every_method_permutes_random_graphs() {
    let rng = &mut Rng::with_seed(3);
    for case in 0..100 {
        let n = rng.usize(1..600);
        let graph = random_graph(n, rng.usize(..n << (case % 5)), rng);
        for method in METHODS {
            assert!(is_permutation(&order(&graph, None, method, Executor::serial()).0, n), "{case}, {method:?}");
        }
    }
}

#[test]
fn orders_do_not_depend_on_threads() {
    let rng = &mut Rng::with_seed(4);
    let islands = side_by_side(&[grid([80, 80, 1]), random_graph(4000, 3000, rng), bricks([70, 70, 1])]);
    let pools = [2, 3].map(|threads| Executor::new(threads));
    for graph in [grid([26, 26, 26]), bricks([23, 23, 23]), random_graph(12_000, 30_000, rng), islands] {
        for method in [Method::Auto, Method::Dissection] {
            let serial = order(&graph, None, method, Executor::serial());
            assert!(pools.iter().all(|executor| order(&graph, None, method, executor) == serial), "{method:?}");
        }
    }
}

#[test]
fn concurrent_calls_of_metis_agree() {
    let graph = grid([60, 60, 1]);
    let run = || order(&graph, None, Method::Metis, Executor::serial());
    let (first, second) = Executor::new(2).join(run, run);
    assert!(first == second && first == run());
}

#[test]
fn tree_and_counts_match_a_naive_elimination() {
    let rng = &mut Rng::with_seed(5);
    for _ in 0..200 {
        let n = rng.usize(1..70);
        let graph = random_graph(n, rng.usize(..4 * n), rng);
        let mut given: Vec<_> = (0..n as u32).collect();
        rng.shuffle(&mut given);
        let elimination = Elimination::new(&graph, &given, None).unwrap();
        assert!(is_permutation(&elimination.order, n));
        let (parent, counts) = eliminate_naively(&graph, &elimination.order);
        assert_eq!((&elimination.parent, &elimination.counts), (&parent, &counts));

        let given_flops: u32 = eliminate_naively(&graph, &given).1.iter().map(|count| count * count).sum();
        assert_eq!(elimination.flops(None), f64::from(given_flops));
        // In a postorder, the columns between a child and its parent all descend from that parent.
        assert!((0..n).all(|j| parent[j] == NONE || (j..parent[j] as usize).all(|k| parent[k] <= parent[j])));
        assert_eq!(Elimination::new(&graph, &elimination.order, None).unwrap(), elimination);
    }
}

#[test]
fn trees_get_no_fill() {
    let rng = &mut Rng::with_seed(6);
    let star = from_edges(20_000, (1..20_000).map(|v| (0, v)));
    for graph in [grid([100_000, 1, 1]), star, from_edges(20_000, (1..20_000).map(|v| (v, rng.usize(..v))))] {
        for method in [Method::Auto, Method::Amd] {
            assert_eq!(flops(&graph, method), (4 * graph.n() - 3) as f64, "{method:?}");
        }
    }
}

#[test]
fn minimum_degree_tells_heavy_degrees_apart() {
    let graph = grid([40, 40, 1]);
    let (heavy, _) = order(&graph, Some(&vec![50_000; graph.n()]), Method::Amd, Executor::serial());
    assert!(Elimination::new(&graph, &heavy, None).unwrap().flops(None) <= 1.3 * flops(&graph, Method::Amd));
}

#[test]
fn dense_rows_go_last() {
    let graph = with_hubs(&grid([70, 70, 1]), 5, 4000, &mut Rng::with_seed(7));
    for method in METHODS {
        let (order, _) = order(&graph, None, method, Executor::serial());
        assert!(order[4900..].iter().all(|&v| v >= 4900), "{method:?}");
    }
}

#[test]
fn grids_cost_about_what_they_do_under_metis() {
    let rng = &mut Rng::with_seed(8);
    let cases = [
        ("5 points", grid([150, 150, 1]), 0.9),
        ("7 points", grid([24, 24, 24]), 0.9),
        ("7 points, shuffled", shuffled(&grid([30, 24, 18]), rng), 0.9),
        ("9 points", bricks([120, 120, 1]), 1.15),
        ("27 points", bricks([20, 20, 20]), 1.1),
        ("27 points, 3 unknowns", with_twins(&bricks([12, 12, 12]), 3), 1.1),
    ];
    for (name, graph, factor) in cases {
        let [auto, dissection, metis, amd] = METHODS.map(|method| flops(&graph, method) / 1e6);
        assert!(dissection <= factor * metis, "{name}: {dissection} against {metis} Mflop");
        assert!(amd <= 4.0 * metis && auto <= amd, "{name}: {auto} and {amd} against {metis} Mflop");
    }
}

#[test]
fn supervariables_give_the_elimination_of_the_whole_graph() {
    let rng = &mut Rng::with_seed(6);
    for _ in 0..100 {
        let nodes = rng.usize(1..30);
        let (mesh, mut node_of) = (random_graph(nodes, rng.usize(..3 * nodes), rng), Vec::new());
        (0..nodes as u32).for_each(|node| node_of.extend(vec![node; rng.usize(2..5)]));
        rng.shuffle(&mut node_of);
        let n = node_of.len();
        let is_entry = |&(i, j): &(usize, usize)| {
            node_of[i] == node_of[j] || mesh.adjacent(node_of[i] as usize).contains(&node_of[j])
        };
        let entries = (0..n).flat_map(|j| (j + 1..n).map(move |i| (i, j))).filter(is_entry).map(|(i, j)| (i, j, 1.0));
        let a = crate::SymmetricMatrix::from_triplets(n, entries).unwrap();
        let groups = super::Supervariables::find(&a).unwrap().unwrap();
        assert!(groups.count() <= nodes);
        let (mut order, weights): (Vec<u32>, Vec<u32>) =
            ((0..groups.count() as u32).collect(), groups.weights().collect());
        rng.shuffle(&mut order);
        let weighted = Elimination::new(&groups.graph(&a).unwrap(), &order, Some(&weights)).unwrap();
        let Elimination { order, parent, counts } = groups.expand(weighted).unwrap();
        assert_eq!((parent, counts), eliminate_naively(&Graph::of(&a).unwrap(), &order));
    }
}

#[test]
fn a_dissection_stops_between_its_cuts() {
    let (graph, asked) = (stencil([120, 120, 1], &[[1, 0, 0], [0, 1, 0]]), AtomicUsize::new(0));
    let go_on = || if asked.fetch_add(1, Relaxed) < 2 { Ok(()) } else { Err(Error::usage("stopped")) };
    let outcome = super::order(&graph, None, Method::Dissection, Executor::serial(), &go_on);
    assert_eq!(outcome.unwrap_err().to_string(), "stopped");
}
