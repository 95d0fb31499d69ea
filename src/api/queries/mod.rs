//! What a factor answers beside whole solves.

mod condition;
mod contents;
mod null_space;
mod partial;
mod sparse;

pub use contents::BlockDiagonal;
pub use partial::Part;
pub(super) use sparse::SparseColumns;

/// Those of some entries, which ascend by `row_of`, that lie in `rows`.
pub(super) fn within<'a, E>(entries: &'a [E], rows: &std::ops::Range<usize>, row_of: impl Fn(&E) -> u32) -> &'a [E] {
    let [start, end] =
        [rows.start, rows.end].map(|bound| entries.partition_point(|entry| (row_of(entry) as usize) < bound));
    &entries[start..end]
}
