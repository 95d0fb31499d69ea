//! The arithmetic of Takahashi's equations for a few pivots J and the rows R under them. With U = L_JJ⁻¹,
//!
//! ```text
//! Z_RJ = −Z_RR·L_RJ·U        Z_JJ = Uᴴ·(D⁻¹·U − L_RJᴴ·Z_RJ)
//! ```
//!
//! All matrices lie by rows. Each product sums an entry in one order, however its rows are shared among threads.

use crate::aligned::{Aligned, in_lines};
use crate::field::Field;
use crate::low_rank::LowRank;
use crate::pivot::{Pair, Pivot, reciprocal};
use crate::simd::{Kernels, Product};
use std::ops::Range;

/// The values that must follow a right factor, which is read in whole registers.
pub const SLACK: usize = 16;
/// Triangles are cut into slices of so many rows or columns, to skip their zeros.
pub const SLICE: usize = 24;
const COLUMN_SLICE: usize = 32;
/// The rows of U that are finished one by one.
const SUBSTITUTED_ROWS: usize = 6;
/// A tile is worth transposing for a product with so many columns.
const COLUMNS_WORTH_TRANSPOSING: usize = 24;
const ROWS_AT_ONCE: usize = 96;

/// A left factor. Entry (i, k) is at `i * row_step + k * column_step`.
#[derive(Clone, Copy)]
struct Operand<'a, T> {
    values: &'a [T],
    row_step: usize,
    column_step: usize,
    is_conjugate: bool,
}

impl<'a, T> Operand<'a, T> {
    fn plain(values: &'a [T], stride: usize) -> Self {
        Self { values, row_step: stride, column_step: 1, is_conjugate: false }
    }

    fn adjoint(values: &'a [T], stride: usize, hermitian: bool) -> Self {
        Self { values, row_step: 1, column_step: stride, is_conjugate: hermitian }
    }
}

/// The shape of C −= A·B, or of C ← A·B, with the strides of B and C.
#[derive(Clone, Copy)]
struct Shape {
    rows: usize,
    columns: usize,
    depth: usize,
    b_stride: usize,
    c_stride: usize,
    overwrites: bool,
}

impl Shape {
    /// For a subtraction in which B and C have one stride.
    fn new(rows: usize, columns: usize, depth: usize, stride: usize) -> Self {
        Self { rows, columns, depth, b_stride: stride, c_stride: stride, overwrites: false }
    }
}

fn multiply<T: Field>(kernels: &Kernels<T>, shape: Shape, a: Operand<T>, b: &[T], c: &mut [T]) {
    let Shape { rows, columns, depth, b_stride, c_stride, overwrites } = shape;
    assert!((rows - 1) * a.row_step + (depth - 1) * a.column_step < a.values.len());
    assert!((depth - 1) * b_stride + columns.next_multiple_of(kernels.width) <= b.len());
    assert!((rows - 1) * c_stride + columns <= c.len());
    let c = c.as_mut_ptr();
    let mut starts = [c; ROWS_AT_ONCE];
    for first in (0..rows).step_by(ROWS_AT_ONCE) {
        let starts = &mut starts[..ROWS_AT_ONCE.min(rows - first)];
        starts.iter_mut().zip(first..).for_each(|(start, row)| *start = c.wrapping_add(row * c_stride));
        let job = Product {
            depth,
            a: a.values[first * a.row_step..].as_ptr(),
            a_row: a.row_step,
            a_step: a.column_step,
            conjugate_a: a.is_conjugate,
            b: b.as_ptr(),
            b_step: b_stride,
            b_panel: kernels.panel,
            c: starts,
            columns,
            windows: &[],
            overwrites,
        };
        // SAFETY: the extents of all three were checked above.
        unsafe { (kernels.product)(&job) };
    }
}

/// U, and the lower triangle of the bracket in Z_JJ.
pub struct Triangles<T> {
    pub inverse: Vec<T>,
    pub bracket: Vec<T>,
}

impl<T: Field> Triangles<T> {
    /// `row_of_l` gives the entries of a row of L_JJ left of its diagonal. The bracket starts as D⁻¹·U.
    pub fn new<'a>(
        kernels: &Kernels<T>,
        row_of_l: impl Fn(usize) -> &'a [T],
        pivots: &[Pivot<T>],
        hermitian: bool,
    ) -> Self {
        let order = pivots.len();
        let mut inverse = vec![T::zero(); order * order + SLACK];
        let mut bracket = inverse.clone();
        for first in (0..order).step_by(SUBSTITUTED_ROWS) {
            let end = order.min(first + SUBSTITUTED_ROWS);
            if first > 0 {
                // The bracket lends its room to these rows of L and U.
                let (l, u) = bracket.split_at_mut((end - first) * first);
                let u = &mut u[..(end - first) * first];
                l.chunks_exact_mut(first).zip(first..).for_each(|(to, i)| to.copy_from_slice(&row_of_l(i)[..first]));
                u.fill(T::zero());
                let shape = Shape { c_stride: first, ..Shape::new(end - first, first, first, order) };
                multiply(kernels, shape, Operand::plain(l, first), &inverse, u);
                u.chunks_exact(first)
                    .zip(first..)
                    .for_each(|(row, i)| inverse[i * order..][..first].copy_from_slice(row));
            }
            for i in first..end {
                let (above, row) = inverse.split_at_mut(i * order);
                row[i] = T::one();
                for (k, &entry) in row_of_l(i).iter().enumerate().skip(first) {
                    row.iter_mut().zip(&above[k * order..][..=k]).for_each(|(to, &from)| *to -= entry * from);
                }
            }
        }
        kernels.scale(&mut inverse, T::one());
        bracket.copy_from_slice(&inverse);
        let mut rows = bracket.chunks_exact_mut(order).zip(pivots);
        while let Some((row, pivot)) = rows.next() {
            match pivot.starts_pair().then(|| rows.next()).flatten() {
                Some((next_row, next)) => {
                    let [a, b, c, d] = Pair::new(pivot.diagonal, pivot.below, next.diagonal, hermitian).inverse();
                    kernels.combine(row, next_row, [a, c, b, d]);
                }
                None => kernels.scale(row, reciprocal(pivot.diagonal)),
            }
        }
        Self { inverse, bracket }
    }

    /// Writes all of Z_JJ, of this `order`, once the bracket is complete.
    pub fn diagonal_block(&self, kernels: &Kernels<T>, order: usize, hermitian: bool, z: &mut [T]) {
        for first in (0..order).step_by(SLICE) {
            let end = order.min(first + SLICE);
            let shape = Shape { overwrites: true, ..Shape::new(end - first, end, order - first, order) };
            let u = Operand::adjoint(&self.inverse[first * order + first..], order, hermitian);
            multiply(kernels, shape, u, &self.bracket[first * order..], &mut z[first * order..]);
        }
        for i in 0..order {
            (0..i).for_each(|j| z[j * order + i] = z[i * order + j].conjugate_if(hermitian));
            if hermitian {
                z[i * order + i] = T::from_f64(z[i * order + i].parts().0);
            }
        }
    }
}

/// One thread's room for the products with some rows of L_RJ.
pub struct Inverter<T> {
    kernels: Kernels<T>,
    hermitian: bool,
    /// The most rows and columns of a tile.
    side: usize,
    /// The rows of L that were last [gathered](Self::gather), and their shape.
    l: Aligned<T>,
    depth: usize,
    columns: usize,
    tile: Aligned<T>,
}

/// An odd number of cache lines, so that rows fall in all sets of the cache.
fn stride_for<T>(columns: usize) -> usize {
    in_lines::<T>(columns) | in_lines::<T>(1)
}

impl<T: Field> Inverter<T> {
    pub fn new(kernels: Kernels<T>, side: usize, hermitian: bool) -> Self {
        let room = || Aligned::zeros(side * stride_for::<T>(side));
        Self { kernels, hermitian, side, l: room(), depth: 0, columns: 0, tile: room() }
    }

    /// Begins to take `rows` of L, in so many `columns`.
    pub fn gather(&mut self, rows: usize, columns: usize) {
        self.depth = rows;
        self.columns = columns;
    }

    #[inline]
    pub fn set_row(&mut self, row: usize, values: &[T]) {
        let start = row * stride_for::<T>(self.columns);
        self.l.first(start + self.columns)[start..].copy_from_slice(&values[..self.columns]);
    }

    /// Sets the rows from `first` on to some `rows` of a low-rank tile, from its column `first_column` on.
    pub fn set_rows(&mut self, first: usize, tile: &LowRank<T>, rows: Range<usize>, first_column: usize) {
        let stride = stride_for::<T>(self.columns);
        let l = &mut self.l.first((first + rows.len()) * stride)[first * stride..];
        l.fill(T::zero());
        for term in (0..tile.rank).step_by(self.side) {
            let terms = self.side.min(tile.rank - term);
            let negated = self.tile.first(terms * stride);
            for (to, y) in
                negated.chunks_exact_mut(stride).zip(tile.y.chunks_exact(tile.y.len() / tile.rank).skip(term))
            {
                to.iter_mut().zip(&y[first_column..][..self.columns]).for_each(|(to, &from)| *to = -from);
            }
            let x = Operand::adjoint(&tile.x[term * tile.height + rows.start..], tile.height, false);
            multiply(&self.kernels, Shape::new(rows.len(), self.columns, terms, stride), x, negated, l);
        }
    }

    /// y −= z·L, for rows of z that have an entry for each gathered row.
    pub fn subtract(&mut self, z: &[T], y: &mut [T]) {
        let shape = self.shape_for(y);
        multiply(&self.kernels, shape, Operand::plain(z, self.depth), self.l.first(self.depth * shape.b_stride), y);
    }

    /// y −= zᴴ·L, for columns of z, whose rows lie a `stride` apart.
    pub fn subtract_adjoint(&mut self, z: &[T], stride: usize, y: &mut [T]) {
        let shape = self.shape_for(y);
        let mut z = Operand::adjoint(z, stride, self.hermitian);
        if self.columns >= COLUMNS_WORTH_TRANSPOSING {
            let transposed = self.tile.first(shape.rows * self.depth);
            self.kernels.transpose(z.values, stride, transposed, self.depth, self.depth, shape.rows);
            z = Operand { is_conjugate: self.hermitian, ..Operand::plain(transposed, self.depth) };
        }
        multiply(&self.kernels, shape, z, self.l.first(self.depth * shape.b_stride), y);
    }

    fn shape_for(&self, y: &[T]) -> Shape {
        let shape = Shape::new(y.len() / self.columns, self.columns, self.depth, self.columns);
        Shape { b_stride: stride_for::<T>(self.columns), ..shape }
    }

    /// y ← y·U, with negligible results set to zero.
    pub fn times_inverse(&mut self, y: &mut [T], inverse: &[T], order: usize) {
        for y in y.chunks_mut(self.side * order) {
            let copy = self.tile.first(y.len());
            copy.copy_from_slice(y);
            for first in (0..order).step_by(COLUMN_SLICE) {
                let shape = Shape::new(y.len() / order, COLUMN_SLICE.min(order - first), order - first, order);
                let left = Operand::plain(&copy[first..], order);
                let right = &inverse[first * order + first..];
                multiply(&self.kernels, Shape { overwrites: true, ..shape }, left, right, &mut y[first..]);
            }
            self.kernels.scale(y, T::one());
        }
    }

    /// Subtracts Lᴴ·z from the rows of the bracket from `first` on, which is where the gathered columns start, and a
    /// multiple of [`SLICE`]. Both have `order` columns.
    pub fn subtract_from_bracket(&mut self, z: &[T], order: usize, first: usize, bracket: &mut [T]) {
        let stride = stride_for::<T>(self.columns);
        let l = &*self.l.first(self.depth * stride);
        for (slice, rows) in bracket.chunks_mut(SLICE * order).enumerate() {
            let count = rows.len() / order;
            let shape = Shape::new(count, first + slice * SLICE + count, self.depth, order);
            multiply(&self.kernels, shape, Operand::adjoint(&l[slice * SLICE..], stride, self.hermitian), z, rows);
        }
    }
}
