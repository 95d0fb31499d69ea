//! Tests of the orders against independent answers.

mod graphs;
mod variants;

use crate::choice::{self, Method};
use crate::elimination::Elimination;
use crate::error::Error;
use crate::graph::{Graph, NONE};
use crate::order::Order;
use crate::resources::Resources;
use crate::variant::Variant;
use fastrand::Rng;
use graphs::*;
use oocldl_executor::{Executor, shuffle};
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[cfg(feature = "metis")]
const METHODS: [Method; 4] = [Method::Auto, Method::Dissection, Method::Metis, Method::Amd];
#[cfg(not(feature = "metis"))]
const METHODS: [Method; 3] = [Method::Auto, Method::Dissection, Method::Amd];

fn with_room(executor: &Executor) -> Resources<'_> {
    Resources { executor, spare_bytes: usize::MAX, should_stop: &|| false }
}

fn order(graph: &Graph, weights: Option<&[u32]>, method: Method, executor: &Executor) -> (Vec<u32>, Method) {
    let (order, used) = choice::order(graph, weights, method, Variant::Reducing, with_room(executor)).unwrap();
    (order.vertices, used)
}

fn eliminate(graph: &Graph, order: &[u32], executor: &Executor) -> Elimination {
    Elimination::new(graph, &Order::new(order.to_vec()), None, executor).unwrap()
}

fn shuffled_executor(seed: u64, threads: usize) -> Executor {
    shuffle::with_seed(seed, || Executor::new(threads))
}

fn is_permutation(order: &[u32], n: usize) -> bool {
    let mut sorted = order.to_vec();
    sorted.sort_unstable();
    sorted.into_iter().eq(0..n as u32)
}

fn flops(graph: &Graph, method: Method) -> f64 {
    let (order, _) = order(graph, None, method, Executor::serial());
    eliminate(graph, &order, Executor::serial()).flops(None)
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
fn orders_and_their_trees_do_not_depend_on_threads() {
    let rng = &mut Rng::with_seed(4);
    let islands = side_by_side(&[grid([80, 80, 1]), random_graph(4000, 3000, rng), bricks([70, 70, 1])]);
    let reducible = with_hubs(&side_by_side(&[from_edges(9, []), with_twins(&grid([30, 30, 1]), 2)]), 2, 1500, rng);
    let executors = [Executor::new(2), Executor::new(5), shuffled_executor(0, 12), shuffled_executor(1, 3)];
    let meshes = [grid([26, 26, 26]), grid([300, 40, 1]), shuffled(&grid([110, 110, 1]), rng), bricks([23, 23, 23])];
    for graph in meshes.into_iter().chain([random_graph(12_000, 30_000, rng), islands, reducible]) {
        let weights: Vec<u32> = (0..graph.n()).map(|v| 1 + u32::from(v % 16 == 0)).collect();
        let weights = Some(&weights[..]);
        for method in [Method::Auto, Method::Dissection] {
            let (serial, used) = order(&graph, weights, method, Executor::serial());
            let tree = Elimination::new(&graph, &Order::new(serial.clone()), weights, Executor::serial()).unwrap();
            for executor in &executors {
                let (shared, used_shared) =
                    choice::order(&graph, weights, method, Variant::Reducing, with_room(executor)).unwrap();
                assert!(shared.vertices == serial && used_shared == used, "{method:?}, {executor:?}");
                assert!(Elimination::new(&graph, &shared, weights, executor).unwrap() == tree, "{method:?}");
            }
        }
    }
}

#[test]
#[cfg(not(feature = "metis"))]
fn metis_needs_its_feature() {
    let outcome =
        choice::order(&grid([5, 5, 1]), None, Method::Metis, Variant::Reducing, with_room(Executor::serial()));
    assert_eq!(outcome.unwrap_err(), Error::MetisMissing);
}

#[test]
#[cfg(feature = "metis")]
fn concurrent_calls_of_metis_agree() {
    let graph = grid([60, 60, 1]);
    let run = || order(&graph, None, Method::Metis, Executor::serial());
    let (first, second) = Executor::new(2).join(run, run);
    assert!(first == second && first == run());
}

#[test]
fn tree_and_counts_match_a_naive_elimination() {
    let rng = &mut Rng::with_seed(5);
    let executor = shuffled_executor(3, 3);
    for _ in 0..200 {
        let n = rng.usize(1..70);
        let graph = random_graph(n, rng.usize(..4 * n), rng);
        let mut given: Vec<_> = (0..n as u32).collect();
        rng.shuffle(&mut given);
        let elimination = eliminate(&graph, &given, &executor);
        assert!(is_permutation(&elimination.order, n));
        let (parent, counts) = eliminate_naively(&graph, &elimination.order);
        assert_eq!((&elimination.parent, &elimination.counts), (&parent, &counts));

        let given_flops: u32 = eliminate_naively(&graph, &given).1.iter().map(|count| count * count).sum();
        assert_eq!(elimination.flops(None), f64::from(given_flops));
        // In a postorder, the columns between a child and its parent all descend from that parent.
        assert!((0..n).all(|j| parent[j] == NONE || (j..parent[j] as usize).all(|k| parent[k] <= parent[j])));
        assert_eq!(eliminate(&graph, &elimination.order, Executor::serial()), elimination);
    }
}

#[test]
fn trees_get_next_to_no_fill() {
    let rng = &mut Rng::with_seed(6);
    let star = from_edges(20_000, (1..20_000).map(|v| (0, v)));
    for graph in [grid([100_000, 1, 1]), star, from_edges(20_000, (1..20_000).map(|v| (v, rng.usize(..v))))] {
        assert_eq!(flops(&graph, Method::Amd), (4 * graph.n() - 3) as f64);
        // Eliminating low degrees side by side leaves each column at most three entries under its diagonal.
        assert!(flops(&graph, Method::Auto) <= (16 * graph.n()) as f64);
    }
}

#[test]
fn minimum_degree_tells_heavy_degrees_apart() {
    let graph = grid([40, 40, 1]);
    let (heavy, _) = order(&graph, Some(&vec![50_000; graph.n()]), Method::Amd, Executor::serial());
    assert!(eliminate(&graph, &heavy, Executor::serial()).flops(None) <= 1.3 * flops(&graph, Method::Amd));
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
#[cfg(feature = "metis")]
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
fn a_dissection_stops_between_its_cuts() {
    let graph = stencil([120, 120, 1], &[[1, 0, 0], [0, 1, 0]]);
    let asked = AtomicUsize::new(0);
    let should_stop = &|| asked.fetch_add(1, Relaxed) >= 2;
    let resources = Resources { should_stop, ..with_room(Executor::serial()) };
    assert_eq!(
        choice::order(&graph, None, Method::Dissection, Variant::Reducing, resources).unwrap_err(),
        Error::Stopped
    );
}
