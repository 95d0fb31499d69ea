//! The adjacency graph of a symmetric matrix.

use crate::error::Result;
use crate::matrix::Sparsity;
use crate::resources::fallible;

/// No vertex.
pub(super) const NONE: u32 = u32::MAX;

/// Every edge is listed once at each of its ends. There are no self loops.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Graph {
    /// Vertex `v` is adjacent to `neighbours[starts[v]..starts[v + 1]]`.
    pub starts: Vec<usize>,
    pub neighbours: Vec<u32>,
}

impl Graph {
    /// The graph of the entries off the diagonal. Its lists ascend.
    pub fn of(pattern: &impl Sparsity) -> Result<Graph> {
        fn below(j: usize, rows: &[u32]) -> &[u32] {
            rows.strip_prefix(&[j as u32]).unwrap_or(rows)
        }
        // `starts[v + 1]` is first the degree of v, then its cursor, which comes to rest where v's list ends.
        let mut starts = fallible::filled(pattern.order() + 1, 0usize)?;
        pattern.visit_rows(|j, rows| {
            starts[j + 1] += below(j, rows).len();
            below(j, rows).iter().for_each(|&i| starts[i as usize + 1] += 1);
        })?;
        let mut arcs = 0;
        for start in &mut starts[1..] {
            arcs += std::mem::replace(start, arcs);
        }
        let mut neighbours = fallible::filled(arcs, 0u32)?;
        pattern.visit_rows(|j, rows| {
            let own = starts[j + 1];
            starts[j + 1] += below(j, rows).len();
            for (k, &i) in below(j, rows).iter().enumerate() {
                neighbours[own + k] = i;
                neighbours[starts[i as usize + 1]] = j as u32;
                starts[i as usize + 1] += 1;
            }
        })?;
        Ok(Graph { starts, neighbours })
    }

    #[inline]
    pub fn n(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn adjacent(&self, v: usize) -> &[u32] {
        &self.neighbours[self.starts[v]..self.starts[v + 1]]
    }
}

/// A borrowed graph whose vertices each stand for at least one unknown.
#[derive(Clone, Copy)]
pub(super) struct Weighted<'a> {
    pub starts: &'a [usize],
    pub neighbours: &'a [u32],
    pub weights: &'a [u32],
}

impl<'a> Weighted<'a> {
    #[inline]
    pub fn n(&self) -> usize {
        self.weights.len()
    }

    pub fn arcs(&self) -> usize {
        self.neighbours.len()
    }

    #[inline]
    pub fn span(&self, v: usize) -> std::ops::Range<usize> {
        self.starts[v]..self.starts[v + 1]
    }

    #[inline]
    pub fn adjacent(&self, v: usize) -> &'a [u32] {
        &self.neighbours[self.span(v)]
    }

    #[inline]
    pub fn degree(&self, v: usize) -> usize {
        self.starts[v + 1] - self.starts[v]
    }

    pub fn total_weight(&self) -> u32 {
        self.weights.iter().sum()
    }
}
