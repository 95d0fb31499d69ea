//! The two sides of an update.

use crate::pivot::Pivot;

/// The rows of L on each side of an update, by rows of `pivots.len()` values.
pub struct Source<'a, T> {
    pub pivots: &'a [Pivot<T>],
    pub hermitian: bool,
    /// One for each row of the target that is touched.
    pub row_side: &'a [T],
    /// One for each column.
    pub column_side: &'a [T],
}

/// Rows of a matrix that lies by rows.
pub struct Target<'a, T> {
    pub data: &'a mut [T],
    pub stride: usize,
    /// Column j is needed only from this row of the source plus j on; what is above may get anything.
    pub diagonal: isize,
}
