//! How a matrix will be ordered, which passes over it settle before its graph is built, and the memory of that.

use super::pairs;
use super::supervariables::Supervariables;
use crate::error::Result;
use crate::matrix::{RowSlices, Sliced, SymmetricMatrix};
use crate::options::{Options, Ordering};
use crate::resources::Executor;
use crate::scalar::Field;
use crate::scaling::Matching;
use oocldl_ordering::{Elimination, Method, workspace};

/// What an order with pairs holds for each variable: its scale, its partner and its group.
const PAIR_BYTES: usize = 16;
/// Beside an [`Elimination`] there are, for each variable, its place in the graph, the order, and what pairs hold.
const BESIDE_ELIMINATION: usize = 12 + PAIR_BYTES;
const SMALL_LISTS: usize = 4096;

pub enum Approach {
    Given,
    Matching,
    Graph(Method, Option<Supervariables>),
}

/// The memory of an analysis beside the matrix.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// The most until the blocks are cut.
    pub ordering: usize,
    /// What is held of that while the row lists are built.
    pub graph: usize,
    /// Whether many delays would be no surprise.
    pub has_weak_diagonal: bool,
    /// Whether they would lead to a new start with pairs, which the least budget then has to cover.
    pub may_start_again: bool,
}

impl Approach {
    /// For a matrix of which only the size is known, with no supervariables and no pairs.
    pub fn plain(choice: &Ordering) -> Self {
        match choice {
            Ordering::Natural | Ordering::Given(_) | Ordering::Paired { .. } => Self::Given,
            Ordering::Matching => Self::Matching,
            Ordering::Auto => Self::Graph(Method::Auto, None),
            Ordering::Dissection => Self::Graph(Method::Dissection, None),
            Ordering::Metis => Self::Graph(Method::Metis, None),
            Ordering::Amd => Self::Graph(Method::Amd, None),
        }
    }

    pub fn new<T: Field>(a: &SymmetricMatrix<T>, options: &Options, executor: &Executor) -> Result<Self> {
        Ok(match Self::plain(&options.ordering) {
            Self::Graph(Method::Auto, _) if !options.is_surely_definite() && pairs::is_saddle_point(a, executor)? => {
                Self::Matching
            }
            Self::Graph(method, _) if Supervariables::may_pay(a.n(), a.entries()) => {
                let slices = &RowSlices::new(a, executor)?;
                Self::Graph(method, Supervariables::find(Sliced { matrix: a, slices, executor })?)
            }
            plain => plain,
        })
    }

    pub fn needs(&self, n: usize, entries: usize) -> Needs {
        let groups = match self {
            Self::Graph(_, groups) => groups.as_ref(),
            _ => None,
        };
        let vertices = groups.map_or(n, Supervariables::count);
        let entries = groups.map_or(entries, |groups| groups.entries);
        let groups = groups.map_or(0, |_| Supervariables::BYTES * n);
        let ordering = match self {
            Self::Given => 0,
            // With room for a new start with pairs, unless there are supervariables.
            Self::Matching | Self::Graph(Method::Auto, _) => {
                let with_pairs = workspace(Method::Auto, vertices, entries).saturating_add(PAIR_BYTES * vertices);
                with_pairs.max(Matching::workspace(vertices, entries))
            }
            Self::Graph(method, _) => workspace(*method, vertices, entries),
        };
        let graph = entries.saturating_mul(8).saturating_add(groups);
        Needs {
            ordering: ordering
                .saturating_add(groups)
                .max(graph.saturating_add((Elimination::BYTES + BESIDE_ELIMINATION) * n + SMALL_LISTS)),
            graph,
            ..Needs::default()
        }
    }
}
