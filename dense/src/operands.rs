//! The two sides of an update.

use crate::pivot::Pivot;
use crate::simd::Product;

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

/// The left factor of a product. Entry (i, k) is at `i * row_step + k * column_step`.
#[derive(Clone, Copy)]
pub(crate) struct Left<'a, T> {
    pub values: &'a [T],
    pub rows: usize,
    pub depth: usize,
    pub row_step: usize,
    pub column_step: usize,
}

/// The right factor, laid out as [`Product`] says.
#[derive(Clone, Copy)]
pub(crate) struct Right<T> {
    pub start: *const T,
    pub step: usize,
    pub panel: usize,
}

impl<'a, T> Left<'a, T> {
    #[inline]
    pub fn by_rows(values: &'a [T], depth: usize) -> Self {
        Self { values, rows: values.len() / depth, depth, row_step: depth, column_step: 1 }
    }

    /// The product of its rows from `first` on, with no C yet.
    #[inline]
    pub fn times(&self, first: usize, right: Right<T>) -> Product<'static, T> {
        let last = (self.rows - 1) * self.row_step + (self.depth - 1) * self.column_step;
        Product {
            depth: self.depth,
            a: self.values[first * self.row_step..=last].as_ptr(),
            a_row: self.row_step,
            a_step: self.column_step,
            conjugate_a: false,
            b: right.start,
            b_step: right.step,
            b_panel: right.panel,
            c: &[],
            columns: 0,
            windows: &[],
            overwrites: false,
        }
    }
}
