//! The arithmetic of one piece in a sweep. The pivots' rows of x are worked on in a compact copy.
//!
//! No column's result depends on its neighbours, nor on how a forward piece is cut into ranges of rows.

use super::division::divide_rows;
use super::view::View;
use crate::dense::{Kernels, Product, prefetch, triangle};
use crate::scalar::Field;
use crate::solve::vectors::Rows;
use std::ops::Range;

/// Rows of L that go to a kernel at once.
const STRIP: usize = 48;
/// Fewer, so that they stay in the first cache once they are widened.
const SHORT_STRIP: usize = 16;
/// Kernels read up to a register past the end.
const SLACK: usize = 16;

/// One thread's kernels and room. Its methods are unsafe because they go through [`Rows`]: the piece's rows must be
/// in memory, and no other thread may write what they touch.
pub struct PieceKernel<T> {
    kernels: Kernels<T>,
    hermitian: bool,
    /// Whether the whole solve has one column, which has kernels of its own.
    is_lone: bool,
    width: usize,
    strip: usize,
    /// The compact copy.
    pub own: Vec<T>,
    gathered: Vec<T>,
    widened: Vec<T>,
    pointers: Vec<*mut T>,
}

// SAFETY: the pointers are set anew before each use.
unsafe impl<T: Send> Send for PieceKernel<T> {}

impl<T: Field> PieceKernel<T> {
    pub fn bytes(depth: usize, width: usize, is_single: bool) -> usize {
        let widened = widened_len(depth, is_single);
        ((depth + STRIP) * width + 2 * SLACK + widened) * size_of::<T>() + depth.max(STRIP) * size_of::<usize>()
    }

    /// For pieces of up to `depth` pivots and `width` columns.
    pub fn new(kernels: Kernels<T>, [hermitian, is_lone, is_single]: [bool; 3], depth: usize, width: usize) -> Self {
        let (own, gathered) =
            (bytemuck::zeroed_vec(depth * width + SLACK), bytemuck::zeroed_vec(STRIP * width + SLACK));
        Self {
            kernels,
            hermitian,
            is_lone,
            width,
            strip: if is_lone && is_single { SHORT_STRIP } else { STRIP },
            own,
            gathered,
            widened: bytemuck::zeroed_vec(widened_len(depth, is_single)),
            pointers: Vec::with_capacity(depth.max(STRIP)),
        }
    }

    /// Copies the pivots' rows in.
    pub unsafe fn load(&mut self, view: &View<T>, x: &Rows<T>) {
        // SAFETY: the caller vouches for the rows.
        unsafe { gather(view.pivots.iter().copied(), x, &mut self.own) }
    }

    /// Copies them back.
    pub unsafe fn store(&self, view: &View<T>, x: &Rows<T>) {
        for (&label, row) in view.pivots.iter().zip(self.own.chunks_exact(self.width)) {
            // SAFETY: the caller vouches for the row.
            unsafe { copy_row(row.as_ptr(), x.row(label), self.width) };
        }
    }

    /// own ← L⁻¹·own.
    pub fn forward_triangle(&mut self, view: &View<T>) {
        let (depth, width) = (view.pivots.len(), self.width);
        let l = view.triangle.get(0..triangle(depth), &self.kernels, &mut self.widened);
        if self.is_lone {
            return self.kernels.forward_triangle(l, &mut self.own[..depth]);
        }
        let own = self.own[..depth * width + SLACK].as_mut_ptr();
        for i in 1..depth {
            let c = [own.wrapping_add(i * width)];
            // SAFETY: row i takes the i rows before it, all inside `own`.
            unsafe {
                (self.kernels.product)(&Product {
                    c: &c,
                    ..by_rows(&self.kernels, &l[triangle(i)..][..i], i, own, width)
                })
            };
        }
    }

    /// x −= L·own, for some of the rows under the pivots.
    pub unsafe fn forward_rows(&mut self, view: &View<T>, rows: Range<usize>, x: &Rows<T>) {
        let depth = view.pivots.len();
        for strip in strips(rows, self.strip) {
            let l = view.rows.get(strip.start * depth..strip.end * depth, &self.kernels, &mut self.widened);
            point_at(view.labels(strip), x, &mut self.pointers);
            let own = &self.own[..depth * self.width + SLACK];
            // SAFETY: `l` has a row for each pointer, `own` has `depth` rows, and the caller vouches for those of x.
            unsafe {
                if self.is_lone {
                    (self.kernels.forward_rows)(l.as_ptr(), &own[..depth], &self.pointers);
                } else {
                    prefetch(l);
                    (self.kernels.product)(&Product {
                        c: &self.pointers,
                        ..by_rows(&self.kernels, l, depth, own.as_ptr(), self.width)
                    });
                }
            }
        }
    }

    /// own ← D⁻¹·own.
    pub fn divide(&mut self, view: &View<T>) {
        let d = view.d.get(0..2 * view.pivots.len(), &self.kernels, &mut self.widened);
        divide_rows(bytemuck::cast_slice(d), &mut self.own, self.width, self.hermitian);
    }

    /// own −= Lᴴ·x, over some of the rows under the pivots.
    pub unsafe fn backward_rows(&mut self, view: &View<T>, rows: Range<usize>, x: &Rows<T>) {
        let depth = view.pivots.len();
        if !self.is_lone {
            self.point_at_own(depth);
        }
        for strip in strips(rows, self.strip) {
            let l = view.rows.get(strip.start * depth..strip.end * depth, &self.kernels, &mut self.widened);
            // SAFETY: `l` has the strip's rows, `own` has `depth` rows, and the caller vouches for those of x.
            unsafe {
                if self.is_lone {
                    point_at(view.labels(strip), x, &mut self.pointers);
                    (self.kernels.backward_rows)(l.as_ptr(), &mut self.own[..depth], &self.pointers, self.hermitian);
                } else {
                    prefetch(l);
                    gather(view.labels(strip.clone()).into_iter().flatten().copied(), x, &mut self.gathered);
                    let job = by_rows(&self.kernels, l, strip.len(), self.gathered.as_ptr(), self.width);
                    (self.kernels.product)(&Product {
                        a_row: 1,
                        a_step: depth,
                        conjugate_a: self.hermitian,
                        c: &self.pointers,
                        ..job
                    });
                }
            }
        }
    }

    /// own ← L⁻ᴴ·own.
    pub fn backward_triangle(&mut self, view: &View<T>) {
        let depth = view.pivots.len();
        if !self.is_lone {
            self.point_at_own(depth);
        }
        let l = view.triangle.get(0..triangle(depth), &self.kernels, &mut self.widened);
        if self.is_lone {
            return self.kernels.backward_triangle(l, &mut self.own[..depth], self.hermitian);
        }
        for i in (1..depth).rev() {
            let job = by_rows(&self.kernels, &l[triangle(i)..][..i], 1, self.pointers[i], self.width);
            // SAFETY: row i goes into the i rows before it, all inside `own`.
            unsafe { (self.kernels.product)(&Product { conjugate_a: self.hermitian, c: &self.pointers[..i], ..job }) };
        }
    }

    fn point_at_own(&mut self, depth: usize) {
        let own = self.own[..depth * self.width + SLACK].as_mut_ptr();
        self.pointers.clear();
        self.pointers.extend((0..depth).map(|k| own.wrapping_add(k * self.width)));
    }
}

#[inline(always)]
fn point_at<T>(labels: [&[u32]; 2], x: &Rows<T>, pointers: &mut Vec<*mut T>) {
    pointers.clear();
    labels.into_iter().for_each(|labels| pointers.extend(labels.iter().map(|&label| x.row(label))));
}

fn widened_len(depth: usize, is_single: bool) -> usize {
    if is_single { triangle(depth).max(STRIP * depth) } else { 0 }
}

fn strips(rows: Range<usize>, step: usize) -> impl Iterator<Item = Range<usize>> {
    rows.clone().step_by(step).map(move |first| first..rows.end.min(first + step))
}

/// A product of two matrices that lie by rows, with no C yet.
fn by_rows<'a, T>(kernels: &Kernels<T>, a: &[T], depth: usize, b: *const T, width: usize) -> Product<'a, T> {
    let (a, b_panel) = (a.as_ptr(), kernels.panel);
    Product {
        depth,
        a,
        a_row: depth,
        a_step: 1,
        conjugate_a: false,
        b,
        b_step: width,
        b_panel,
        c: &[],
        columns: width,
        windows: &[],
    }
}

#[inline(always)]
unsafe fn gather<T: Copy>(labels: impl Iterator<Item = u32>, x: &Rows<T>, into: &mut [T]) {
    // SAFETY: each chunk has a row's length, and the caller vouches for the rows of x.
    labels
        .zip(into.chunks_exact_mut(x.width))
        .for_each(|(label, row)| unsafe { copy_row(x.row(label), row.as_mut_ptr(), x.width) });
}

#[inline(always)]
unsafe fn copy_row<T: Copy>(from: *const T, to: *mut T, width: usize) {
    // SAFETY: the caller vouches for both rows.
    unsafe { if width == 1 { *to = *from } else { to.copy_from_nonoverlapping(from, width) } }
}
