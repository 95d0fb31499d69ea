//! The arithmetic of one block: assemble it, update it, eliminate it, compress it, and pass on what is delayed.

mod candidates;
mod compress;
mod context;
mod contribution;
mod delayed;
mod eliminate;
mod eliminated;
mod entries;
mod kept;
mod memory;
mod row_map;
mod split;
mod survey;
mod target;
mod windows;

pub(super) use candidates::Candidates;
pub(super) use context::{Context, Truncation, Workspace};
pub(super) use contribution::{add_contribution, write_contribution};
pub(super) use delayed::Delayed;
pub(super) use eliminate::{Fronts, eliminate};
pub(super) use eliminated::Output;
pub(super) use entries::{Entries, Scaled};
pub(super) use memory::{group_bytes, sure_bytes, whole_bytes, widened_bytes};
pub(super) use row_map::RowMap;
pub(super) use target::{Tile, Touch, Update, stride_of};
pub(super) use windows::{Host, eliminate_in_windows};
