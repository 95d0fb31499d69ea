//! Tests of the analysis against a plain elimination, with its tasks shuffled.

use super::Analysis;
use super::graph::graph_of;
use super::structure::{NONE, Structure};
use super::supervariables::Supervariables;
use crate::matrix::{RowSlices, Sliced, SymmetricMatrix};
use crate::options::{Options, Ordering};
use crate::resources::Executor;
use fastrand::Rng;
use oocldl_executor::shuffle;
use oocldl_ordering::{Elimination, Graph, Order};
use std::collections::BTreeSet;

type Matrix = SymmetricMatrix<f64>;

/// A random mesh with some `unknowns` at each node, numbered at random. Most diagonal entries are absent.
fn coupled(nodes: usize, unknowns: std::ops::RangeInclusive<usize>, rng: &mut Rng) -> Matrix {
    let mut node_of: Vec<usize> = (0..nodes).flat_map(|node| vec![node; rng.usize(unknowns.clone())]).collect();
    rng.shuffle(&mut node_of);
    let mut members = vec![Vec::new(); nodes];
    node_of.iter().enumerate().for_each(|(variable, &node)| members[node].push(variable));
    let mut links: Vec<[usize; 2]> = (0..nodes).map(|node| [node, node]).collect();
    for _ in 0..rng.usize(..3 * nodes) {
        let node = rng.usize(..nodes);
        links.push([node, (node + rng.usize(..30)) % nodes]);
    }
    let mut entries = Vec::new();
    for [u, v] in links {
        for (&i, &j) in members[u].iter().flat_map(|i| members[v].iter().map(move |j| (i, j))) {
            entries.extend((i != j || i % 3 == 0).then(|| (i.max(j), i.min(j), 0.5 + rng.f64())));
        }
    }
    Matrix::from_triplets(node_of.len(), entries).unwrap()
}

/// The rows under the diagonal in each column of L.
fn eliminate_naively(a: &Matrix, order: &[u32]) -> Vec<BTreeSet<u32>> {
    let position = super::inverse(order).unwrap();
    let mut below = vec![BTreeSet::new(); a.n()];
    for (i, j, _) in a.triplets().unwrap().into_iter().filter(|(i, j, _)| i != j) {
        below[position[i].min(position[j]) as usize].insert(position[i].max(position[j]));
    }
    for j in 0..a.n() {
        let mut rows = below[j].clone();
        if let Some(parent) = rows.pop_first() {
            below[parent as usize].extend(rows);
        }
    }
    below
}

fn assert_holds_the_factor(structure: &Structure, a: &Matrix) {
    let columns = eliminate_naively(a, &structure.order);
    for (index, block) in structure.blocks.iter().enumerate() {
        let rows = structure.below(index);
        assert!(rows.is_sorted_by(|a, b| a < b) && rows.first().is_none_or(|&row| row >= block.columns().end));
        for j in block.columns().map(|j| j as usize) {
            assert_eq!(structure.block_of[j] as usize, index);
            assert!(columns[j].range(block.columns().end..).all(|row| rows.binary_search(row).is_ok()));
        }
    }
}

#[test]
fn a_graph_lists_each_edge_at_both_ends_without_the_diagonal() {
    let matrix = &Matrix::from_triplets(4, [(0, 0), (3, 0), (1, 0), (3, 1), (3, 3)].map(|(i, j)| (i, j, 1.0))).unwrap();
    for executor in [Executor::serial(), &shuffle::with_seed(3, || Executor::new(2))] {
        let graph = graph_of(Sliced { matrix, slices: &RowSlices::new(matrix, executor).unwrap(), executor }).unwrap();
        assert_eq!(graph, Graph { starts: vec![0, 2, 4, 4, 6], neighbours: vec![1, 3, 0, 3, 0, 1] });
    }
}

#[test]
fn supervariables_give_the_elimination_of_the_whole_graph() {
    let rng = &mut Rng::with_seed(1);
    let executor = &shuffle::with_seed(3, || Executor::new(3));
    for _ in 0..100 {
        let nodes = rng.usize(1..30);
        let matrix = &coupled(nodes, 2..=4, rng);
        let a = Sliced { matrix, slices: &RowSlices::new(matrix, executor).unwrap(), executor };
        let groups = Supervariables::find(a).unwrap().unwrap();
        assert!(groups.count() <= nodes);
        let mut order: Vec<u32> = (0..groups.count() as u32).collect();
        rng.shuffle(&mut order);
        let weights: Vec<u32> = groups.weights().collect();
        let weighted = Elimination::new(&groups.graph(a).unwrap(), &Order::new(order), Some(&weights), executor);
        let Elimination { order, parent, counts, .. } = groups.expand(weighted.unwrap()).unwrap();
        for (j, rows) in eliminate_naively(matrix, &order).iter().enumerate() {
            assert_eq!(parent[j], rows.first().copied().unwrap_or(NONE));
            assert_eq!(counts[j] as usize, rows.len() + 1);
        }
    }
}

#[test]
fn the_blocks_hold_the_factor_whatever_the_schedule() {
    let rng = &mut Rng::with_seed(2);
    let orderings = [Ordering::Auto, Ordering::Dissection, Ordering::Amd, Ordering::Matching];
    for seed in 0..40 {
        let nodes = if seed % 5 == 0 { 1200 } else { rng.usize(1..300) };
        let a = coupled(nodes, 1..=[1, 1, 4][seed % 3], rng);
        let options = Options::new().ordering(orderings[seed % 4].clone()).block_width(16);
        let serial = Analysis::new(&a, &options.clone().threads(1)).unwrap();
        assert_holds_the_factor(&serial.structure, &a);
        let options = options.threads(rng.usize(2..12));
        let shared = shuffle::with_seed(rng.u64(..), || Analysis::new(&a, &options)).unwrap();
        assert!(shared.blocks().eq(serial.blocks()) && shared.order().eq(serial.order()), "{seed}");
        assert!(shared.structure.rows == serial.structure.rows, "{seed}");
    }
}
