//! The parts of a piece for one column, by level-2 kernels that read the factor as it is stored.
//!
//! A low-rank tile X·Yᵀ is two thin products, a few terms at a time. The stored Xᵀ and Yᵀ lie by rows.

use super::{LONE_ROWS, PieceKernel, STRIP, gather, point_at, point_into, strips};
use crate::dense::{StoredRows, triangle};
use crate::factor::{Factors, Values, View};
use crate::resources::loops;
use crate::scalar::Field;
use crate::solve::vectors::Rows;
use std::ops::Range;

/// Bytes from a row to what a sweep reads soon after it. Backward, that lies in an earlier tile.
const FORWARD_PREFETCH: isize = 4 << 10;
const BACKWARD_PREFETCH: isize = -(24 << 10);

#[inline]
pub fn forward_triangle<T: Field>(kernel: &mut PieceKernel<T>, view: &View) {
    let l = view.triangle().rows::<T>(0..1, 0..triangle(view.depth()), 0);
    // SAFETY: `rows` has checked the extent of the triangle.
    unsafe { (kernel.kernels.forward_triangle)(l, &mut kernel.own[..view.depth()]) }
}

#[inline]
pub fn backward_triangle<T: Field>(kernel: &mut PieceKernel<T>, view: &View) {
    let l = view.triangle().rows::<T>(0..1, 0..triangle(view.depth()), 0);
    // SAFETY: `rows` has checked the extent of the triangle.
    unsafe { (kernel.kernels.backward_triangle)(l, &mut kernel.own[..view.depth()], kernel.hermitian) }
}

#[inline]
pub unsafe fn forward_dense<T: Field>(kernel: &mut PieceKernel<T>, rows: &[u32], l: Values, depth: usize, x: &Rows<T>) {
    let PieceKernel { kernels, own, pointers, .. } = kernel;
    for (first, rows) in strips(rows, STRIP) {
        point_at(rows, x, pointers);
        let l = ahead(l.rows::<T>(first..first + rows.len(), 0..depth, depth));
        // SAFETY: `l` has a row for each pointer, and the caller vouches for those of x.
        unsafe { (kernels.forward_rows)(l, &own[..depth], pointers) };
    }
}

#[inline]
pub unsafe fn backward_dense<T: Field>(
    kernel: &mut PieceKernel<T>,
    rows: &[u32],
    l: Values,
    depth: usize,
    pivots: Range<usize>,
    x: &Rows<T>,
) {
    let PieceKernel { kernels, hermitian, own, pointers, .. } = kernel;
    for (first, rows) in strips(rows, STRIP) {
        point_at(rows, x, pointers);
        let l = behind(l.rows::<T>(first..first + rows.len(), pivots.clone(), depth));
        // SAFETY: `l` has a row for each pointer, and the caller vouches for those of x.
        unsafe { (kernels.backward_rows)(l, &mut own[..pivots.len()], pointers, *hermitian) };
    }
}

/// x −= X·(Yᵀ·own). Both kernels subtract from zero, so their signs cancel.
pub unsafe fn forward_low_rank<T: Field>(
    kernel: &mut PieceKernel<T>,
    rows: &[u32],
    l: Factors,
    depth: usize,
    x: &Rows<T>,
) {
    let PieceKernel { kernels, own, gathered, sums, pointers, .. } = kernel;
    for terms in loops::parts(0..l.rank, STRIP) {
        sums[..terms.len()].fill(T::zero());
        point_into(sums, terms.len(), 1, pointers);
        // SAFETY: Yᵀ has a row for each of the sums.
        unsafe {
            (kernels.forward_rows)(ahead(l.y.rows::<T>(terms.clone(), 0..depth, depth)), &own[..depth], pointers)
        };
        for (first, rows) in strips(rows, LONE_ROWS) {
            let products = &mut gathered[..rows.len()];
            products.fill(T::zero());
            let factor = ahead(l.x.rows::<T>(terms.clone(), l.places(first, rows.len()), l.height));
            // SAFETY: so has Xᵀ, and the caller vouches for the rows of x.
            unsafe {
                (kernels.backward_rows)(factor, products, pointers, false);
                rows.iter().zip(products).for_each(|(&row, product)| *x.row(row) -= *product);
            }
        }
    }
}

/// own −= Ȳ·(Xᴴ·x). The first kernel does not conjugate, but Xᴴ·x is the conjugate of Xᵀ·x̄.
pub unsafe fn backward_low_rank<T: Field>(
    kernel: &mut PieceKernel<T>,
    rows: &[u32],
    l: Factors,
    depth: usize,
    pivots: Range<usize>,
    x: &Rows<T>,
) {
    let PieceKernel { kernels, hermitian, own, gathered, sums, pointers, .. } = kernel;
    for terms in loops::parts(0..l.rank, STRIP) {
        sums[..terms.len()].fill(T::zero());
        point_into(sums, terms.len(), 1, pointers);
        for (first, rows) in strips(rows, LONE_ROWS) {
            let gathered = &mut gathered[..rows.len()];
            let factor = behind(l.x.rows::<T>(terms.clone(), l.places(first, rows.len()), l.height));
            // SAFETY: Xᵀ has a row for each of the sums, and the caller vouches for the rows of x.
            unsafe {
                gather(rows, x, gathered);
                gathered.iter_mut().for_each(|entry| *entry = entry.conjugate_if(*hermitian));
                (kernels.forward_rows)(factor, gathered, pointers);
            }
        }
        sums[..terms.len()].iter_mut().for_each(|sum| *sum = -sum.conjugate_if(*hermitian));
        point_into(sums, terms.len(), 1, pointers);
        let factor = behind(l.y.rows::<T>(terms, pivots.clone(), depth));
        // SAFETY: so has Yᵀ.
        unsafe { (kernels.backward_rows)(factor, &mut own[..pivots.len()], pointers, *hermitian) };
    }
}

fn ahead(rows: StoredRows) -> StoredRows {
    StoredRows { ahead: FORWARD_PREFETCH, ..rows }
}

fn behind(rows: StoredRows) -> StoredRows {
    StoredRows { ahead: BACKWARD_PREFETCH, ..rows }
}
