//! The shape of the Cholesky factor under an order.

use crate::column_counts::column_counts;
use crate::elimination_tree::EliminationTree;
use crate::error::Result;
use crate::graph::Graph;
use crate::order::Order;
use oocldl_executor::{Executor, trace};

/// The elimination tree and the column counts of an order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Elimination {
    /// The vertex eliminated k-th: the given order, rearranged into a postorder of its tree.
    pub order: Vec<u32>,
    /// The parent of each column, or [`NONE`](crate::NONE) at a root.
    pub parent: Vec<u32>,
    /// The subtree of column j is `first_descendant[j]..=j`.
    pub first_descendant: Vec<u32>,
    /// The entries in each column of L, the diagonal included.
    pub counts: Vec<u32>,
}

impl Elimination {
    /// The most bytes that [`new`](Self::new) takes for each vertex, the result included.
    pub const BYTES: usize = 56;

    /// `order` must be a permutation. Siblings keep their sequence, so a postorder is left as it is,
    /// and a child that came just before its parent still does. With `weights`, each vertex counts as that many rows.
    pub fn new(graph: &Graph, order: &Order, weights: Option<&[u32]>, executor: &Executor) -> Result<Self> {
        trace::step("elimination tree");
        let tree = EliminationTree::new(graph, order, executor)?;
        trace::step("column counts");
        let counts = column_counts(graph, weights, &tree, executor)?;
        executor.free(tree.position);
        Ok(Self { order: tree.order, parent: tree.parent, first_descendant: tree.first_descendant, counts })
    }

    /// The sum of the squared counts, which is the cost of the factorization to first order.
    pub fn flops(&self, weights: Option<&[u32]>) -> f64 {
        let of_vertex = |(&v, &count): (&u32, &u32)| {
            let weight = weights.map_or(1.0, |weights| f64::from(weights[v as usize]));
            weight * (f64::from(count) - (weight - 1.0) / 2.0).powi(2)
        };
        self.order.iter().zip(&self.counts).map(of_vertex).sum()
    }
}
