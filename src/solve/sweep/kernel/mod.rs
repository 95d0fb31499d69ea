//! The arithmetic of one piece in a sweep. The pivots' rows of x are worked on in a compact copy.
//!
//! No column's result depends on its neighbours. Going forward, no row's depends on how a tile is cut down; going back,
//! no pivot's depends on which others are taken with it.

mod many_columns;
mod one_column;

use super::division::divide_rows;
use crate::dense::{Kernels, triangle};
use crate::factor::{Attempt, Factorization, Setup, Tile, TileEntries, View};
use crate::scalar::Field;
use crate::solve::vectors::Rows;
use std::ops::Range;

/// Rows of L that go to a kernel at once.
const STRIP: usize = 48;
/// The rows of a low-rank tile that one column takes at once.
const LONE_ROWS: usize = 256;
/// Kernels read up to a register past the end.
const SLACK: usize = 16;
/// The groups and tasks of a sweep, for each thread that shares it.
const TASK_BYTES: usize = 64 << 10;

/// The shape of a sweep's work space.
#[derive(Clone, Copy)]
pub struct Shape {
    /// The most pivots in a piece.
    pub depth: usize,
    /// The columns of x.
    pub width: usize,
    /// Whether the factor is stored in single precision.
    pub is_single: bool,
    /// Whether it may have low-rank tiles.
    pub is_compressed: bool,
}

impl Shape {
    pub fn of(factorization: &Factorization, width: usize) -> Self {
        Self::for_attempt(factorization.attempt, factorization.source().most_pivots(), width)
    }

    pub fn for_attempt(attempt: Attempt, depth: usize, width: usize) -> Self {
        Self { depth, width, is_single: attempt.is_single, is_compressed: attempt.compress.is_some() }
    }

    /// The memory of a pass beside the vectors and the factor.
    pub fn bytes<T: Field>(&self, setup: &Setup) -> usize {
        self.bytes_on::<T>(setup.executor.count())
    }

    /// The same on so many threads.
    pub fn bytes_on<T: Field>(&self, threads: usize) -> usize {
        let values = self.own_len() + self.gathered_len() + self.widened_len() + self.sums_len();
        let kernel = values * size_of::<T>() + self.depth.max(STRIP) * size_of::<usize>();
        threads * kernel + (threads - 1) * TASK_BYTES
    }

    /// The bytes of a value of the factor.
    pub fn value_size<T: Field>(&self) -> usize {
        if self.is_single { size_of::<T::Single>() } else { size_of::<T>() }
    }

    fn own_len(&self) -> usize {
        self.depth * self.width + SLACK
    }

    fn gathered_len(&self) -> usize {
        (STRIP * self.width).max(if self.is_compressed { LONE_ROWS } else { 0 }) + SLACK
    }

    fn sums_len(&self) -> usize {
        if self.is_compressed { STRIP * self.width + SLACK } else { 0 }
    }

    fn widened_len(&self) -> usize {
        let dense = if self.is_single { triangle(self.depth).max(STRIP * self.depth) } else { 0 };
        dense.max(if self.is_compressed { STRIP * self.depth.max(STRIP) } else { 0 })
    }
}

/// One thread's kernels and room. Its methods are unsafe because they go through [`Rows`]: the rows that they name
/// must be in memory, and no other thread may write what they touch.
pub struct PieceKernel<T> {
    kernels: Kernels<T>,
    hermitian: bool,
    /// Whether the whole solve has one column, which has kernels of its own.
    is_lone: bool,
    width: usize,
    /// The compact copy.
    own: Vec<T>,
    gathered: Vec<T>,
    widened: Vec<T>,
    /// A row for each of some terms of a low-rank tile.
    sums: Vec<T>,
    pointers: Vec<*mut T>,
}

// SAFETY: the pointers are set anew before each use.
unsafe impl<T: Send> Send for PieceKernel<T> {}

impl<T: Field> PieceKernel<T> {
    pub fn new(kernels: Kernels<T>, shape: Shape, hermitian: bool, is_lone: bool) -> Self {
        Self {
            kernels,
            hermitian,
            is_lone,
            width: shape.width,
            own: bytemuck::zeroed_vec(shape.own_len()),
            gathered: bytemuck::zeroed_vec(shape.gathered_len()),
            widened: bytemuck::zeroed_vec(shape.widened_len()),
            sums: bytemuck::zeroed_vec(shape.sums_len()),
            pointers: Vec::with_capacity(shape.depth.max(STRIP)),
        }
    }

    /// Copies the rows of some pivots in.
    #[inline]
    pub unsafe fn load(&mut self, pivots: &[u32], x: &Rows<T>) {
        // SAFETY: the caller vouches for the rows.
        unsafe { gather(pivots, x, &mut self.own) }
    }

    /// Copies them back.
    #[inline]
    pub unsafe fn store(&self, pivots: &[u32], x: &Rows<T>) {
        for (&label, row) in pivots.iter().zip(self.own.chunks_exact(self.width)) {
            // SAFETY: the caller vouches for the row.
            unsafe { copy_row(row.as_ptr(), x.row(label), self.width) };
        }
    }

    /// own ← L⁻¹·own.
    #[inline]
    pub fn forward_triangle(&mut self, view: &View) {
        if self.is_lone { one_column::forward_triangle(self, view) } else { many_columns::forward_triangle(self, view) }
    }

    /// x −= L·own, for a tile of a piece with `depth` pivots.
    #[inline]
    pub unsafe fn forward_tile(&mut self, Tile { rows, entries }: Tile, depth: usize, x: &Rows<T>) {
        // SAFETY: the caller vouches for the rows.
        unsafe {
            match (entries, self.is_lone) {
                (TileEntries::Dense(l), true) => one_column::forward_dense(self, rows, l, depth, x),
                (TileEntries::Dense(l), false) => many_columns::forward_dense(self, rows, l, depth, x),
                (TileEntries::LowRank(l), true) => one_column::forward_low_rank(self, rows, l, depth, x),
                (TileEntries::LowRank(l), false) => many_columns::forward_low_rank(self, rows, l, depth, x),
            }
        }
    }

    /// own ← D⁻¹·own.
    #[inline]
    pub fn divide(&mut self, view: &View) {
        let d = view.d().widened(0..2 * view.depth(), &self.kernels, &mut self.widened);
        divide_rows(bytemuck::cast_slice(d), &mut self.own, self.width, self.hermitian);
    }

    /// own −= Lᴴ·x, over a tile of a piece with `depth` pivots. `pivots` are the places of those that were loaded.
    #[inline]
    pub unsafe fn backward_tile(
        &mut self,
        Tile { rows, entries }: Tile,
        depth: usize,
        pivots: Range<usize>,
        x: &Rows<T>,
    ) {
        // SAFETY: the caller vouches for the rows.
        unsafe {
            match (entries, self.is_lone) {
                (TileEntries::Dense(l), true) => one_column::backward_dense(self, rows, l, depth, pivots, x),
                (TileEntries::Dense(l), false) => many_columns::backward_dense(self, rows, l, depth, pivots, x),
                (TileEntries::LowRank(l), true) => one_column::backward_low_rank(self, rows, l, depth, pivots, x),
                (TileEntries::LowRank(l), false) => many_columns::backward_low_rank(self, rows, l, depth, pivots, x),
            }
        }
    }

    /// own ← L⁻ᴴ·own.
    #[inline]
    pub fn backward_triangle(&mut self, view: &View) {
        if self.is_lone {
            one_column::backward_triangle(self, view)
        } else {
            many_columns::backward_triangle(self, view)
        }
    }
}

/// Points at the first `rows` of a compact matrix.
#[inline(always)]
fn point_into<T>(matrix: &mut [T], rows: usize, width: usize, pointers: &mut Vec<*mut T>) {
    let start = matrix[..rows * width + SLACK].as_mut_ptr();
    pointers.clear();
    pointers.extend((0..rows).map(|k| start.wrapping_add(k * width)));
}

#[inline(always)]
fn point_at<T>(rows: &[u32], x: &Rows<T>, pointers: &mut Vec<*mut T>) {
    pointers.clear();
    pointers.extend(rows.iter().map(|&row| x.row(row)));
}

/// `rows` in strips of `step`, each with its first place.
#[inline(always)]
fn strips<R>(mut rows: &[R], step: usize) -> impl Iterator<Item = (usize, &[R])> {
    let count = rows.len();
    std::iter::from_fn(move || {
        let first = count - rows.len();
        rows.split_off(..step.min(rows.len())).filter(|strip| !strip.is_empty()).map(|strip| (first, strip))
    })
}

#[inline(always)]
unsafe fn gather<T: Copy>(rows: &[u32], x: &Rows<T>, into: &mut [T]) {
    for (&row, copy) in rows.iter().zip(into.chunks_exact_mut(x.width)) {
        // SAFETY: each chunk has a row's length, and the caller vouches for the rows of x.
        unsafe { copy_row(x.row(row), copy.as_mut_ptr(), x.width) };
    }
}

#[inline(always)]
unsafe fn copy_row<T: Copy>(from: *const T, to: *mut T, width: usize) {
    // SAFETY: the caller vouches for both rows.
    unsafe { if width == 1 { *to = *from } else { to.copy_from_nonoverlapping(from, width) } }
}
