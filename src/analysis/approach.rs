//! How a matrix will be ordered, which passes over it settle before its graph is built, and the memory of that.

use super::supervariables::Supervariables;
use super::{pairing_cost, pairs};
use crate::error::Result;
use crate::matrix::{RowSlices, Sliced, SymmetricMatrix};
use crate::options::{Options, Ordering};
use crate::resources::Executor;
use crate::resources::fallible::zeroed;
use crate::scalar::Field;
use crate::scaling::Matching;
use oocldl_ordering::{Elimination, Method, Variant, workspace};

/// What an order with pairs holds for each variable: its scale, its partner and its group.
const PAIR_BYTES: usize = 16;
/// Beside an [`Elimination`] there are, for each variable, its place in the graph, the order, and what pairs hold.
const BESIDE_ELIMINATION: usize = 12 + PAIR_BYTES;
const SMALL_LISTS: usize = 4096;

pub enum Approach {
    Given,
    Matching,
    /// With pairs, unless a sample shows that they would cost too much.
    SaddlePoint,
    Graph(Method, Option<Supervariables>),
    /// A large graph with nothing to reduce.
    Lean {
        method: Method,
        edges: usize,
    },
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
        let method = match Self::plain(&options.ordering) {
            Self::Graph(method, _) => method,
            plain => return Ok(plain),
        };
        if method == Method::Auto && !options.is_surely_definite() && pairs::is_saddle_point(a, executor)? {
            let may_go_unpaired = a.n() >= pairing_cost::LEAST_ORDER && !options.is_version_1;
            return Ok(if may_go_unpaired { Self::SaddlePoint } else { Self::Matching });
        }
        let may_have_groups = Supervariables::may_pay(a.n(), a.entries());
        let may_be_lean = Self::may_be_lean(method, a.n()) && !options.is_version_1;
        let slices = if may_have_groups || may_be_lean { RowSlices::new(a, executor)? } else { RowSlices::whole() };
        let a = Sliced { matrix: a, slices: &slices, executor };
        let groups = if may_have_groups { Supervariables::find(a)? } else { None };
        if may_be_lean && groups.is_none() {
            let mut degrees = zeroed(a.matrix.n())?;
            a.sum_rows(&mut degrees, |i, j, _| u32::from(i != j), |sum, one| sum + one)?;
            if Variant::for_degrees(&degrees) == Variant::Lean {
                let arcs: usize = degrees.iter().map(|&degree| degree as usize).sum();
                return Ok(Self::Lean { method, edges: arcs / 2 });
            }
        }
        Ok(Self::Graph(method, groups))
    }

    pub fn may_be_lean(method: Method, n: usize) -> bool {
        method != Method::Metis && n >= Variant::LEAN_FROM
    }

    /// For a matrix whose diagonal is weak, or is not.
    pub fn needs(&self, n: usize, entries: usize, has_weak_diagonal: bool) -> Needs {
        let groups = match self {
            Self::Graph(_, groups) => groups.as_ref(),
            _ => None,
        };
        let vertices = groups.map_or(n, Supervariables::count);
        let entries = groups.map_or(entries, |groups| groups.entries);
        let groups = groups.map_or(0, |_| Supervariables::BYTES * n);
        // With supervariables, the graph of a new start would be many times larger, and nothing is kept for it.
        let may_start_again = has_weak_diagonal
            && matches!(
                self,
                Self::SaddlePoint | Self::Graph(Method::Auto, None) | Self::Lean { method: Method::Auto, .. }
            );
        let with_pairs = || {
            let ordering = workspace(Method::Auto, Variant::Reducing, vertices, entries);
            ordering.saturating_add(PAIR_BYTES * vertices).max(Matching::workspace(vertices, entries))
        };
        let (ordering, edges) = match *self {
            Self::Given => (0, entries),
            Self::Lean { method, edges } if !may_start_again => (workspace(method, Variant::Lean, n, edges), edges),
            Self::Matching | Self::SaddlePoint | Self::Lean { .. } | Self::Graph(Method::Auto, _) => {
                (with_pairs(), entries)
            }
            Self::Graph(method, _) => (workspace(method, Variant::Reducing, vertices, entries), entries),
        };
        let graph = edges.saturating_mul(8).saturating_add(groups);
        Needs {
            ordering: ordering
                .saturating_add(groups)
                .max(graph.saturating_add((Elimination::BYTES + BESIDE_ELIMINATION) * n + SMALL_LISTS)),
            graph,
            has_weak_diagonal,
            may_start_again,
        }
    }
}
