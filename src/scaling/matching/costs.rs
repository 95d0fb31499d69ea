//! The nonzeros of both triangles as a graph, in which an edge costs −log|aᵢⱼ|.

use crate::error::Result;
use crate::matrix::SymmetricMatrix;
use crate::resources::fallible::filled;
use crate::scalar::Field;
use crate::scaling::factors::for_each_nonzero;
use crate::scaling::logarithm::logarithm;

/// Symmetric, so the edges of a vertex are those of its row and of its column alike. Neighbours ascend.
pub struct Costs {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    costs: Vec<i16>,
}

impl Costs {
    pub fn new<T: Field>(a: &SymmetricMatrix<T>) -> Result<Self> {
        // `starts[j + 1]` is the cursor of vertex `j`, and so ends up at the start of the next.
        let mut starts = filled(a.n() + 2, 0)?;
        for_each_nonzero(a, |_, j, _| starts[j + 2] += 1)?;
        (2..starts.len()).for_each(|j| starts[j] += starts[j - 1]);
        let edges = starts.pop().unwrap_or(0);
        let (mut neighbours, mut costs) = (filled(edges, 0)?, filled(edges, 0)?);
        for_each_nonzero(a, |i, j, value| {
            let place = starts[j + 1];
            (neighbours[place], costs[place]) = (i as u32, -logarithm(value.magnitude()));
            starts[j + 1] = place + 1;
        })?;
        Ok(Self { starts, neighbours, costs })
    }

    pub fn n(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn edge_count(&self) -> usize {
        self.costs.len()
    }

    #[inline]
    pub fn degree(&self, j: usize) -> usize {
        self.starts[j + 1] - self.starts[j]
    }

    /// The neighbours of `j`, each with its cost.
    #[inline]
    pub fn edges(&self, j: usize) -> impl Iterator<Item = (usize, i64)> {
        let span = self.starts[j]..self.starts[j + 1];
        self.neighbours[span.clone()].iter().zip(&self.costs[span]).map(|(&i, &cost)| (i as usize, cost.into()))
    }

    /// The `k`th of [`edges`](Self::edges).
    #[inline]
    pub fn edge(&self, j: usize, k: usize) -> (usize, i64) {
        let place = self.starts[j] + k;
        (self.neighbours[place] as usize, self.costs[place].into())
    }

    pub fn cost(&self, i: usize, j: usize) -> Option<i64> {
        let k = self.neighbours[self.starts[j]..self.starts[j + 1]].binary_search(&(i as u32)).ok()?;
        Some(self.edge(j, k).1)
    }
}
