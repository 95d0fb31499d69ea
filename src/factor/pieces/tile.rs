//! Rows of a piece as solves read them, in either precision.

use crate::dense::{Kernels, StoredRows};
use crate::scalar::Field;
use std::ops::Range;

/// Values in the precision that they are stored in.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    pub(super) bytes: &'a [u8],
    /// The bytes of one.
    pub(super) size: usize,
}

impl<'a> Values<'a> {
    /// All of them. `S` must be the type that is stored.
    #[inline(always)]
    pub fn stored<S: Field>(self) -> &'a [S] {
        debug_assert_eq!(size_of::<S>(), self.size);
        bytemuck::cast_slice(self.bytes)
    }

    /// One of them, in double precision.
    pub fn at<T: Field>(self, index: usize) -> T {
        if self.size == size_of::<T>() { self.stored()[index] } else { self.stored::<T::Single>()[index].convert() }
    }

    /// A block of a matrix whose rows have `stride` values, where it lies. It must not be empty.
    #[inline(always)]
    pub fn rows<T>(self, rows: Range<usize>, columns: Range<usize>, stride: usize) -> StoredRows {
        let values = rows.start * stride + columns.start..(rows.end - 1) * stride + columns.end;
        let start = self.bytes[values.start * self.size..values.end * self.size].as_ptr();
        StoredRows { start, stride, is_single: self.size < size_of::<T>(), ahead: 0 }
    }

    /// Some of them, widened into `space` if need be.
    #[inline(always)]
    pub fn widened<'s, T: Field>(self, range: Range<usize>, kernels: &Kernels<T>, space: &'s mut [T]) -> &'s [T]
    where
        'a: 's,
    {
        if self.size == size_of::<T>() {
            return &self.stored()[range];
        }
        kernels.widen(&self.stored()[range.clone()], space);
        &space[..range.len()]
    }

    /// A block as in [`rows`](Self::rows), widened or copied so that its rows lie end to end.
    #[inline(always)]
    pub fn block<'s, T: Field>(
        self,
        rows: Range<usize>,
        columns: Range<usize>,
        stride: usize,
        kernels: &Kernels<T>,
        space: &'s mut [T],
    ) -> &'s [T]
    where
        'a: 's,
    {
        if columns.len() == stride {
            return self.widened(rows.start * stride..rows.end * stride, kernels, space);
        }
        let block = &mut space[..rows.len() * columns.len()];
        for (row, out) in rows.zip(block.chunks_exact_mut(columns.len())) {
            let range = row * stride + columns.start..row * stride + columns.end;
            if self.size == size_of::<T>() {
                out.copy_from_slice(&self.stored()[range]);
            } else {
                kernels.widen(&self.stored()[range], out);
            }
        }
        block
    }
}

/// Consecutive rows of a piece, in all its columns.
#[derive(Clone, Copy)]
pub struct Tile<'a> {
    /// Which rows of the matrix they are.
    pub rows: &'a [u32],
    pub entries: TileEntries<'a>,
}

/// What is stored of a tile, with its length.
#[derive(Clone, Copy)]
pub enum TileEntries<'a> {
    /// Every entry, by rows.
    Dense(Values<'a>),
    LowRank(Factors<'a>),
}

/// Some rows of Σ xₜ·yₜᵀ.
#[derive(Clone, Copy)]
pub struct Factors<'a> {
    pub rank: usize,
    /// The length of each x, and the place in it of the first row.
    pub height: usize,
    pub first: usize,
    pub x: Values<'a>,
    pub y: Values<'a>,
}

impl Factors<'_> {
    /// The places in each x of `count` of its rows, from the `first` on.
    #[inline(always)]
    pub fn places(&self, first: usize, count: usize) -> Range<usize> {
        self.first + first..self.first + first + count
    }
}

impl TileEntries<'_> {
    /// The entry in a `row` and in column `k` of `depth`.
    pub fn at<T: Field>(&self, row: usize, k: usize, depth: usize) -> T {
        match *self {
            Self::Dense(values) => values.at(row * depth + k),
            Self::LowRank(Factors { rank, height, first, x, y }) => {
                let term = |t: usize| x.at::<T>(t * height + first + row) * y.at(t * depth + k);
                (0..rank).map(term).fold(T::zero(), |sum, term| sum + term)
            }
        }
    }
}
