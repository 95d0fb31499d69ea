//! The parts of a piece for several columns, as products with strips of the factor that are widened first.

use super::{PieceKernel, SLACK, STRIP, gather, point_at, point_into, strips};
use crate::dense::{Kernels, Product, prefetch, triangle};
use crate::factor::{Factors, Values, View};
use crate::resources::loops;
use crate::scalar::Field;
use crate::solve::vectors::Rows;
use std::ops::Range;

pub fn forward_triangle<T: Field>(kernel: &mut PieceKernel<T>, view: &View) {
    let PieceKernel { kernels, width, own, widened, .. } = kernel;
    let depth = view.depth();
    let l = view.triangle().widened(0..triangle(depth), kernels, widened);
    let own = own[..depth * *width + SLACK].as_mut_ptr();
    for i in 1..depth {
        let job = by_rows(kernels, &l[triangle(i)..][..i], i, own, *width);
        // SAFETY: row i takes the i rows before it, all inside `own`.
        unsafe { (kernels.product)(&Product { c: &[own.wrapping_add(i * *width)], ..job }) };
    }
}

pub fn backward_triangle<T: Field>(kernel: &mut PieceKernel<T>, view: &View) {
    let PieceKernel { kernels, hermitian, width, own, widened, pointers, .. } = kernel;
    let depth = view.depth();
    point_into(own, depth, *width, pointers);
    let l = view.triangle().widened(0..triangle(depth), kernels, widened);
    for i in (1..depth).rev() {
        let job = by_rows(kernels, &l[triangle(i)..][..i], 1, pointers[i], *width);
        // SAFETY: row i goes into the i rows before it, all inside `own`.
        unsafe { (kernels.product)(&Product { conjugate_a: *hermitian, c: &pointers[..i], ..job }) };
    }
}

pub unsafe fn forward_dense<T: Field>(kernel: &mut PieceKernel<T>, rows: &[u32], l: Values, depth: usize, x: &Rows<T>) {
    let PieceKernel { kernels, width, own, widened, pointers, .. } = kernel;
    let own = &own[..depth * *width + SLACK];
    for (first, rows) in strips(rows, STRIP) {
        let l = l.widened(first * depth..(first + rows.len()) * depth, kernels, widened);
        point_at(rows, x, pointers);
        prefetch(l);
        // SAFETY: `l` has a row for each pointer, `own` has `depth` rows, and the caller vouches for those of x.
        unsafe { (kernels.product)(&Product { c: pointers, ..by_rows(kernels, l, depth, own.as_ptr(), *width) }) };
    }
}

pub unsafe fn backward_dense<T: Field>(
    kernel: &mut PieceKernel<T>,
    rows: &[u32],
    l: Values,
    depth: usize,
    pivots: Range<usize>,
    x: &Rows<T>,
) {
    let PieceKernel { kernels, hermitian, width, own, gathered, widened, pointers, .. } = kernel;
    point_into(own, pivots.len(), *width, pointers);
    for (first, rows) in strips(rows, STRIP) {
        let l = l.widened(first * depth..(first + rows.len()) * depth, kernels, widened);
        if pivots.len() == depth {
            prefetch(l);
        } else {
            l.chunks_exact(depth).for_each(|row| prefetch(&row[pivots.clone()]));
        }
        // SAFETY: the caller vouches for the rows of x.
        unsafe { gather(rows, x, gathered) };
        let job = by_rows(kernels, &l[pivots.start..], rows.len(), gathered.as_ptr(), *width);
        // SAFETY: `l` and `gathered` have the strip's rows, and `own` has those of the pivots.
        unsafe { (kernels.product)(&Product { a_row: 1, a_step: depth, conjugate_a: *hermitian, c: pointers, ..job }) };
    }
}

/// x −= X·(Yᵀ·own).
pub unsafe fn forward_low_rank<T: Field>(
    kernel: &mut PieceKernel<T>,
    rows: &[u32],
    l: Factors,
    depth: usize,
    x: &Rows<T>,
) {
    let PieceKernel { kernels, width, own, widened, sums, pointers, .. } = kernel;
    let own = &own[..depth * *width + SLACK];
    for terms in loops::parts(0..l.rank, STRIP) {
        point_into(sums, terms.len(), *width, pointers);
        let job =
            by_rows(kernels, l.y.block(terms.clone(), 0..depth, depth, kernels, widened), depth, own.as_ptr(), *width);
        // SAFETY: Yᵀ has a row for each of the sums, and `own` has `depth` rows.
        unsafe { (kernels.product)(&Product { c: pointers, overwrites: true, ..job }) };
        for (first, rows) in strips(rows, STRIP) {
            let factor = l.x.block(terms.clone(), l.places(first, rows.len()), l.height, kernels, widened);
            point_at(rows, x, pointers);
            let job = by_rows(kernels, factor, terms.len(), sums.as_ptr(), *width);
            // SAFETY: so has Xᵀ, and the caller vouches for the rows of x.
            unsafe { (kernels.product)(&Product { a_row: 1, a_step: rows.len(), c: pointers, ..job }) };
        }
    }
}

/// own −= Ȳ·(Xᴴ·x).
pub unsafe fn backward_low_rank<T: Field>(
    kernel: &mut PieceKernel<T>,
    rows: &[u32],
    l: Factors,
    depth: usize,
    pivots: Range<usize>,
    x: &Rows<T>,
) {
    let PieceKernel { kernels, hermitian, width, own, gathered, widened, sums, pointers, .. } = kernel;
    for terms in loops::parts(0..l.rank, STRIP) {
        sums[..terms.len() * *width].fill(T::zero());
        point_into(sums, terms.len(), *width, pointers);
        for (first, rows) in strips(rows, STRIP) {
            let factor = l.x.block(terms.clone(), l.places(first, rows.len()), l.height, kernels, widened);
            // SAFETY: the caller vouches for the rows of x.
            unsafe { gather(rows, x, gathered) };
            let job = by_rows(kernels, factor, rows.len(), gathered.as_ptr(), *width);
            // SAFETY: Xᵀ has a row for each of the sums, and `gathered` has the strip's rows.
            unsafe { (kernels.product)(&Product { conjugate_a: *hermitian, c: pointers, ..job }) };
        }
        sums[..terms.len() * *width].iter_mut().for_each(|sum| *sum = -*sum);
        point_into(own, pivots.len(), *width, pointers);
        let factor = l.y.block(terms.clone(), pivots.clone(), depth, kernels, widened);
        let job = by_rows(kernels, factor, terms.len(), sums.as_ptr(), *width);
        let job = Product { a_row: 1, a_step: pivots.len(), conjugate_a: *hermitian, c: pointers, ..job };
        // SAFETY: so has Yᵀ, and `own` has the rows of the pivots.
        unsafe { (kernels.product)(&job) };
    }
}

/// A product of two matrices that lie by rows, with no C yet.
fn by_rows<'a, T>(kernels: &Kernels<T>, a: &[T], depth: usize, b: *const T, width: usize) -> Product<'a, T> {
    Product {
        depth,
        a: a.as_ptr(),
        a_row: depth,
        a_step: 1,
        conjugate_a: false,
        b,
        b_step: width,
        b_panel: kernels.panel,
        c: &[],
        columns: width,
        windows: &[],
        overwrites: false,
    }
}
