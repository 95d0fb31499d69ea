//! A tile X·Yᵀ in a sweep: two thin products, a few terms at a time. The stored Xᵀ and Yᵀ lie by rows.

use super::{LONE_ROWS, PieceKernel, SHORT_STRIP, STRIP, by_rows, gather, point_at, point_into, strips};
use crate::dense::Product;
use crate::factor::Factors;
use crate::resources::loops;
use crate::scalar::Field;
use crate::solve::vectors::Rows;
use std::ops::Range;

impl<T: Field> PieceKernel<T> {
    /// x −= X·(Yᵀ·own).
    pub(super) unsafe fn forward_factors(&mut self, rows: &[u32], factors: Factors, depth: usize, x: &Rows<T>) {
        let Self { kernels, is_lone, width, own, gathered, widened, terms: sums, pointers, .. } = self;
        let (most_terms, most_rows) = if *is_lone { (SHORT_STRIP, LONE_ROWS) } else { (STRIP, STRIP) };
        for terms in loops::parts(0..factors.rank, most_terms) {
            let y = factors.y.block(terms.clone(), 0..depth, depth, kernels, widened);
            sums[..terms.len() * *width].fill(T::zero());
            point_into(sums, terms.len(), *width, pointers);
            // SAFETY: `y` has a row for each pointer, and `own` has `depth` rows.
            unsafe {
                if *is_lone {
                    (kernels.forward_rows)(y.as_ptr(), &own[..depth], pointers);
                } else {
                    let job = by_rows(kernels, y, depth, own.as_ptr(), *width);
                    (kernels.product)(&Product { c: pointers, overwrites: true, ..job });
                }
            }
            for (first, rows) in strips(rows, most_rows) {
                let places = factors.first + first..factors.first + first + rows.len();
                let l = factors.x.block(terms.clone(), places, factors.height, kernels, widened);
                // SAFETY: `l` has a row for each of the sums, and the caller vouches for the rows of x.
                unsafe {
                    if *is_lone {
                        // Both kernels subtract, so the two signs cancel.
                        let products = &mut gathered[..rows.len()];
                        products.fill(T::zero());
                        (kernels.backward_rows)(l.as_ptr(), products, pointers, false);
                        rows.iter().zip(products).for_each(|(&row, product)| *x.row(row) -= *product);
                    } else {
                        point_at(rows, x, pointers);
                        let job = by_rows(kernels, l, terms.len(), sums.as_ptr(), *width);
                        (kernels.product)(&Product { a_row: 1, a_step: rows.len(), c: pointers, ..job });
                    }
                }
            }
        }
    }

    /// own −= Ȳ·(Xᴴ·x), for the `pivots` that were loaded.
    pub(super) unsafe fn backward_factors(
        &mut self,
        rows: &[u32],
        factors: Factors,
        depth: usize,
        pivots: Range<usize>,
        x: &Rows<T>,
    ) {
        let Self { kernels, hermitian, is_lone, width, own, gathered, widened, terms: sums, pointers, .. } = self;
        let (most_terms, most_rows) = if *is_lone { (SHORT_STRIP, LONE_ROWS) } else { (STRIP, STRIP) };
        for terms in loops::parts(0..factors.rank, most_terms) {
            sums[..terms.len() * *width].fill(T::zero());
            point_into(sums, terms.len(), *width, pointers);
            for (first, strip) in strips(rows, most_rows) {
                let places = factors.first + first..factors.first + first + strip.len();
                let l = factors.x.block(terms.clone(), places, factors.height, kernels, widened);
                // SAFETY: `l` has a row for each of the sums, and the caller vouches for the rows of x.
                unsafe {
                    if terms.start == 0 || strip.len() < rows.len() {
                        gather(strip, x, gathered);
                        // The kernel for one column does not conjugate, but Xᴴ·x is the conjugate of Xᵀ·x̄.
                        let entries = gathered[..strip.len()].iter_mut();
                        entries.for_each(|entry| *entry = entry.conjugate_if(*hermitian && *is_lone));
                    }
                    if *is_lone {
                        (kernels.forward_rows)(l.as_ptr(), &gathered[..strip.len()], pointers);
                    } else {
                        let job = by_rows(kernels, l, strip.len(), gathered.as_ptr(), *width);
                        (kernels.product)(&Product { conjugate_a: *hermitian, c: pointers, ..job });
                    }
                }
            }
            let entries = sums[..terms.len() * *width].iter_mut();
            entries.for_each(|sum| *sum = -sum.conjugate_if(*hermitian && *is_lone));
            let y = factors.y.block(terms.clone(), pivots.clone(), depth, kernels, widened);
            // SAFETY: `y` has a row for each of the sums, and `own` has the rows of the pivots.
            unsafe {
                if *is_lone {
                    point_into(sums, terms.len(), 1, pointers);
                    (kernels.backward_rows)(y.as_ptr(), &mut own[..pivots.len()], pointers, *hermitian);
                } else {
                    point_into(own, pivots.len(), *width, pointers);
                    let job = by_rows(kernels, y, terms.len(), sums.as_ptr(), *width);
                    let job = Product { a_row: 1, a_step: pivots.len(), conjugate_a: *hermitian, c: pointers, ..job };
                    (kernels.product)(&job);
                }
            }
        }
    }
}
