//! A finished piece as its readers see it: a triangle, D, and the rows under its pivots as a list of tiles.

use super::piece::Piece;
use crate::dense::{Kernels, prefetch, triangle};
use crate::scalar::Field;
use std::ops::Range;

/// The rows of a tile of a piece with at least [`TILE_PIVOTS`]: whole strips for every kernel. Narrower pieces have
/// taller tiles, of about the same length.
const TILE_ROWS: usize = 48;
const TILE_PIVOTS: usize = 128;

/// Values in the precision that they are stored in.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    bytes: &'a [u8],
    /// The bytes of one.
    size: usize,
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
}

/// Each part is found when it is asked for, so the record need only be in memory from the first such part to its end.
#[derive(Clone, Copy)]
pub struct View<'a> {
    piece: Piece,
    bytes: &'a [u8],
    /// Where the record starts in them. It wraps around if that is before they do.
    start: usize,
    value_size: usize,
    /// The rows of the body, which ascend.
    pub below: &'a [u32],
}

impl<'a> View<'a> {
    /// `bytes` end where the record does, and `below` are the rows under the piece's block.
    #[inline(always)]
    pub fn new(piece: Piece, bytes: &'a [u8], value_size: usize, below: &'a [u32]) -> Self {
        Self { piece, bytes, start: bytes.len().wrapping_sub(piece.bytes(value_size)), value_size, below }
    }

    /// The number of its pivots.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.piece.pivots as usize
    }

    /// L's rows for the pivots, strictly lower, packed by rows.
    #[inline(always)]
    pub fn triangle(&self) -> Values<'a> {
        self.values(0, triangle(self.depth()))
    }

    /// D's diagonal and the entry under it, for each pivot.
    #[inline(always)]
    pub fn d(&self) -> Values<'a> {
        self.values(self.piece.body_offset(self.below.len(), self.value_size), 2 * self.depth())
    }

    /// The columns of the pivots.
    #[inline(always)]
    pub fn pivots(&self) -> &'a [u32] {
        &self.labels()[..self.depth()]
    }

    /// The candidates that it left for later pieces.
    #[inline(always)]
    pub fn loose(&self) -> &'a [u32] {
        &self.labels()[self.depth()..]
    }

    /// The rows of some of those.
    #[inline(always)]
    pub fn loose_tile(&self, places: Range<usize>) -> Tile<'a> {
        let offset = (triangle(self.depth()) + places.start * self.depth()) * self.value_size;
        self.dense_tile(&self.loose()[places], offset)
    }

    /// The tiles of the body, cut down to some `places` in [`below`](Self::below).
    #[inline(always)]
    pub fn tiles(&self, places: Range<usize>) -> impl DoubleEndedIterator<Item = Tile<'a>> {
        let height = self.tile_height();
        let end = if places.is_empty() { 0 } else { places.end.div_ceil(height) };
        (places.start / height..end).map(move |tile| {
            let first = places.start.max(tile * height);
            let rows = &self.below[first..places.end.min((tile + 1) * height)];
            self.dense_tile(rows, self.piece.body_offset(first, self.value_size))
        })
    }

    /// Some `places` of the body as one tile: dense tiles lie end to end.
    #[inline(always)]
    pub fn joined_tiles(&self, places: Range<usize>) -> Tile<'a> {
        let offset = self.piece.body_offset(places.start, self.value_size);
        self.dense_tile(&self.below[places], offset)
    }

    /// Says that the pivots and some `places` of the body will soon be read.
    #[inline]
    pub fn prefetch(&self, places: Range<usize>) {
        /// The hardware sees for itself how a longer read goes on.
        const MOST_BYTES: usize = 1024;
        let length = (places.len() * self.depth() * self.value_size).min(MOST_BYTES);
        prefetch(self.pivots());
        prefetch(self.part(self.piece.body_offset(places.start, self.value_size), length));
    }

    /// The place in [`below`](Self::below) of the first row from `row` on.
    #[inline(always)]
    pub fn place_of(&self, row: u32) -> usize {
        match self.below {
            [.., last] if *last < row => self.below.len(),
            [first, ..] if *first >= row => 0,
            rows => rows.partition_point(|&other| other < row),
        }
    }

    /// The first place from `place` on where a tile starts, or the body ends.
    #[inline(always)]
    pub fn tile_bound(&self, place: usize) -> usize {
        place.next_multiple_of(self.tile_height()).min(self.below.len())
    }

    /// Whether its last pivot starts no pair, and its labels are all in `subtree`, as in any piece that was not forged.
    pub fn is_sound<T: Field>(&self, subtree: Range<u32>) -> bool {
        self.d().at::<T>(2 * self.depth() - 1).is_zero() && self.labels().iter().all(|label| subtree.contains(label))
    }

    #[inline(always)]
    fn tile_height(&self) -> usize {
        TILE_ROWS * (TILE_PIVOTS >> self.depth().next_power_of_two().ilog2()).max(1)
    }

    #[inline(always)]
    fn dense_tile(&self, rows: &'a [u32], offset: usize) -> Tile<'a> {
        Tile { rows, entries: TileEntries::Dense(self.values(offset, rows.len() * self.depth())) }
    }

    #[inline(always)]
    fn labels(&self) -> &'a [u32] {
        let offset = self.piece.body_offset(self.below.len() + 2, self.value_size);
        bytemuck::cast_slice(self.part(offset, (self.depth() + self.piece.loose as usize) * size_of::<u32>()))
    }

    #[inline(always)]
    fn values(&self, offset: usize, count: usize) -> Values<'a> {
        Values { bytes: self.part(offset, count * self.value_size), size: self.value_size }
    }

    #[inline(always)]
    fn part(&self, offset: usize, length: usize) -> &'a [u8] {
        &self.bytes[self.start.wrapping_add(offset)..][..length]
    }
}
