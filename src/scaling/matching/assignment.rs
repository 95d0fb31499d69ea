//! A matching of rows to columns with its duals, and a greedy start for it.
//!
//! The slack of an edge is its cost less the duals of its row and column. No slack is ever negative. An edge is
//! *tight* if its slack is within the tolerance, and every matched edge is tight.

use super::costs::Costs;
use super::queue::FAR;
use crate::error::Result;
use crate::resources::fallible::with_capacity;
use crate::resources::{Executor, loops};
use crate::scaling::logarithm::OCTAVE;

/// No mate, or no partner.
pub const NONE: u32 = u32::MAX;

const FIRST_TOLERANCE: i64 = OCTAVE / 8;
/// The dual of an excluded vertex: its edges are too slack for any search.
const EXCLUDED: i64 = -4 * FAR;

/// The rows, or the columns.
pub struct Side {
    pub dual: Vec<i64>,
    pub mate: Vec<u32>,
    /// The vertices that still want a mate.
    pub free: Vec<u32>,
}

pub struct Assignment<'a> {
    pub costs: &'a Costs,
    pub rows: Side,
    pub columns: Side,
    pub tolerance: i64,
    /// The edges and vertices that the searches have read.
    pub work: usize,
}

impl<'a> Assignment<'a> {
    /// For the principal submatrix of the `included` vertices, with duals near `guess`.
    pub fn greedy(costs: &'a Costs, guess: &[i16], included: &[bool], executor: &Executor) -> Result<Self> {
        let n = costs.n();
        // The greatest duals of one side that those of the other allow.
        let facing = |other: &[i64]| {
            let greatest = |j: usize| costs.edges(j).map(|(i, cost)| cost - other[i]).min().unwrap_or(0);
            loops::tabulate(executor, n, |j| if included[j] { greatest(j) } else { EXCLUDED })
        };
        let column_duals =
            facing(&loops::tabulate(executor, n, |i| if included[i] { guess[i].into() } else { EXCLUDED })?)?;
        let row_duals = facing(&column_duals)?;
        let is_tight = |i: usize, j: usize, cost: i64| cost - row_duals[i] - column_duals[j] <= FIRST_TOLERANCE;
        let mate = match_symmetrically(costs, is_tight, executor)?;
        let mut free = with_capacity(n)?;
        free.extend((0..n as u32).filter(|&i| mate[i as usize] == NONE && included[i as usize]));
        let mut rows = Side {
            dual: row_duals,
            mate: loops::tabulate(executor, n, |i| mate[i])?,
            free: with_capacity(free.len())?,
        };
        rows.free.extend_from_slice(&free);
        let columns = Side { dual: column_duals, mate, free };
        Ok(Self { costs, rows, columns, tolerance: FIRST_TOLERANCE, work: 0 })
    }
}

/// Takes tight diagonal entries, which need no 2×2 pivot, and then pairs that are tight both ways.
fn match_symmetrically(
    costs: &Costs,
    is_tight: impl Fn(usize, usize, i64) -> bool + Sync,
    executor: &Executor,
) -> Result<Vec<u32>> {
    let has_diagonal = |j: usize| costs.cost(j, j).is_some_and(|cost| is_tight(j, j, cost));
    let mut mate = loops::tabulate(executor, costs.n(), |j| if has_diagonal(j) { j as u32 } else { NONE })?;
    let first_free = |j: usize, mate: &[u32]| {
        let is_fit = |&(i, cost): &(usize, i64)| mate[i] == NONE && is_tight(i, j, cost) && is_tight(j, i, cost);
        costs.edges(j).find(is_fit).map_or(NONE, |(i, _)| i as u32)
    };
    // The threads find each vertex's first choice. Only where an earlier vertex has taken that is there more to do.
    let choices = loops::tabulate(executor, costs.n(), |j| if mate[j] == NONE { first_free(j, &mate) } else { NONE })?;
    for (j, &choice) in choices.iter().enumerate() {
        if choice != NONE && mate[j] == NONE {
            let i = if mate[choice as usize] == NONE { choice } else { first_free(j, &mate) };
            if i != NONE {
                mate[i as usize] = j as u32;
                mate[j] = i;
            }
        }
    }
    Ok(mate)
}
