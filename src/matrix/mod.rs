//! The sparse symmetric matrix, in memory or in the store, and the ways to build one.

mod assembler;
mod buckets;
mod compressed;
mod convert;
mod fixed;
mod mirror;
mod operations;
mod pattern;
mod permute;
mod permute_stored;
mod rearrange;
mod row_lists;
mod saved;
mod slices;
mod sorter;
mod symmetric;
#[cfg(test)]
mod tests;

pub(crate) use assembler::{Assembler, check_order};
pub(crate) use compressed::{Appender, Band, Cursor, band_bytes, memory_bytes, stored_bytes};
pub(crate) use fixed::{Fixed, Multiplier};
pub(crate) use mirror::{Claim, rounding};
pub(crate) use pattern::Pattern;
pub(crate) use permute::positions_in;
pub(crate) use rearrange::Border;
pub(crate) use row_lists::RowLists;
pub(crate) use slices::{RowSlices, Sliced};
pub(crate) use sorter::{Sorter, Spill};
pub(crate) use symmetric::NodeNumbering;
pub use symmetric::SymmetricMatrix;
