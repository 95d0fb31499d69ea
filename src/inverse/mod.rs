//! Entries of Z = A⁻¹, by selected inversion (Takahashi, Fagan and Chin).
//!
//! It goes from the roots down. Each supernode has a dense *front*: Z among its columns and the rows under them. The part
//! under them is a copy from its parent's front, and its pieces add their pivots from the last to the first. All is of the
//! scaled matrix, in the order of the analysis, and in the precision of the factor.

mod by_solves;
mod check;
mod context;
mod descent;
mod front;
mod paging;
mod recurrence;
mod report;
mod restriction;
mod results;
mod selection;
mod strip;
mod subtrees;
mod tree;
mod wanted;

pub use report::InverseReport;

pub(crate) use by_solves::{Outside, TakePanel, UnitColumns};
pub(crate) use check::Probes;
pub(crate) use results::{Diagonal, Entries, Results, longest_column};
pub(crate) use selection::{Selection, least_ledger};
pub(crate) use wanted::{Pattern, Wanted};
