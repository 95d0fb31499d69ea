//! The nonzeros of both triangles as a graph, in which an edge costs −log|aᵢⱼ|.

use crate::error::Result;
use crate::matrix::{RowLists, Sliced};
use crate::resources::Executor;
use crate::scalar::Field;
use crate::scaling::logarithm::logarithm;
use bytemuck::Zeroable;

/// Six bytes.
#[derive(Clone, Copy, Zeroable)]
#[repr(C, packed(2))]
struct Edge {
    neighbour: u32,
    cost: i16,
}

impl Edge {
    #[inline]
    fn unpacked(self) -> (usize, i64) {
        (self.neighbour as usize, self.cost.into())
    }
}

/// Symmetric, so the edges of a vertex are those of its row and of its column alike. Neighbours ascend.
pub struct Costs {
    starts: Vec<usize>,
    edges: Vec<Edge>,
}

impl Costs {
    pub fn new<T: Field>(a: Sliced<T>) -> Result<Self> {
        let edge = |other: usize, value: T| Edge { neighbour: other as u32, cost: -logarithm(value.magnitude()) };
        let RowLists { starts, items } = a.row_lists(|_, _, value| !value.is_zero(), edge)?;
        Ok(Self { starts, edges: items })
    }

    pub fn free(self, executor: &Executor) {
        executor.free(self.starts);
        executor.free(self.edges);
    }

    pub fn n(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    #[inline]
    pub fn degree(&self, j: usize) -> usize {
        self.starts[j + 1] - self.starts[j]
    }

    #[inline]
    fn list(&self, j: usize) -> &[Edge] {
        &self.edges[self.starts[j]..self.starts[j + 1]]
    }

    /// The neighbours of `j`, each with its cost.
    #[inline]
    pub fn edges(&self, j: usize) -> impl Iterator<Item = (usize, i64)> {
        self.list(j).iter().map(|edge| edge.unpacked())
    }

    /// Starts to read the edges of `vertices`. These reads overlap, where those of a search would each wait for memory.
    #[inline]
    pub fn prefetch(&self, vertices: impl Iterator<Item = usize>) {
        let ends = vertices.flat_map(|j| [self.list(j).first(), self.list(j).last()]).flatten();
        std::hint::black_box(ends.fold(0, |sum, edge| sum ^ edge.cost));
    }

    /// The `k`th of [`edges`](Self::edges).
    #[inline]
    pub fn edge(&self, j: usize, k: usize) -> (usize, i64) {
        self.edges[self.starts[j] + k].unpacked()
    }

    pub fn cost(&self, i: usize, j: usize) -> Option<i64> {
        let k = self.list(j).binary_search_by_key(&(i as u32), |edge| edge.neighbour).ok()?;
        Some(self.edge(j, k).1)
    }
}
