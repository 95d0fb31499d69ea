//! Products of tall blocks that lie by rows, with a few columns each.

use super::simd::{Kernels, Product};
use crate::field::Field;

/// Rows that stay in the first cache.
const STRIP: usize = 96;
/// Kernels read up to a register past the end.
const SLACK: usize = 16;

/// Rows of `width` values that can be the right factor of a product.
pub struct Padded<T> {
    values: Vec<T>,
    width: usize,
}

impl<T: Field> Padded<T> {
    pub fn new(width: usize) -> Self {
        Self { values: Vec::new(), width }
    }

    pub fn set(&mut self, values: impl Iterator<Item = T>) {
        self.values.clear();
        self.values.extend(values.chain([T::zero(); SLACK]));
    }

    fn rows(&self) -> usize {
        self.values.len().saturating_sub(SLACK) / self.width
    }

    /// C −= Aᴴ·self, where A has the shape of this, and C as many of its first columns as C has rows.
    pub fn subtract_inner(&self, kernels: &Kernels<T>, a: &[T], c: &mut [T]) {
        let width = self.width;
        let rows = self.rows();
        assert!(a.len() == rows * width && c.len() <= width * width);
        let c: Vec<_> = c.chunks_exact_mut(width).map(<[T]>::as_mut_ptr).collect();
        for first in (0..rows).step_by(STRIP) {
            let job = self.job(kernels, &a[first * width..], first..rows.min(first + STRIP), &c);
            // SAFETY: the assertion gives A a column for each row of C, and B has its slack.
            unsafe { (kernels.product)(&Product { a_row: 1, a_step: width, conjugate_a: true, ..job }) };
        }
    }

    /// C −= A·self, with as many of A's first columns as this has rows.
    pub fn subtract_product(&self, kernels: &Kernels<T>, a: &[T], c: &mut [T]) {
        let width = self.width;
        let mut rows = [std::ptr::null_mut(); STRIP];
        assert!(a.len() == c.len() && self.rows() <= width);
        for (a, c) in a.chunks(STRIP * width).zip(c.chunks_mut(STRIP * width)) {
            let count = c.len() / width;
            rows.iter_mut().zip(c.chunks_exact_mut(width)).for_each(|(pointer, row)| *pointer = row.as_mut_ptr());
            // SAFETY: the assertion gives A a row for each of C and a column for each row of B, which has its slack.
            unsafe { (kernels.product)(&self.job(kernels, a, 0..self.rows(), &rows[..count])) };
        }
    }

    fn job<'a>(&self, kernels: &Kernels<T>, a: &[T], rows: std::ops::Range<usize>, c: &'a [*mut T]) -> Product<'a, T> {
        Product {
            depth: rows.len(),
            a: a.as_ptr(),
            a_row: self.width,
            a_step: 1,
            conjugate_a: false,
            b: self.values[rows.start * self.width..].as_ptr(),
            b_step: self.width,
            b_panel: kernels.panel,
            c,
            columns: self.width,
            windows: &[],
            overwrites: false,
        }
    }
}
