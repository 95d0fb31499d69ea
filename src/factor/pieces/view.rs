//! A finished piece as its readers see it: a triangle, D, and the rows under its pivots as a list of tiles.

use super::directory::{Directory, Segment};
use super::piece::{Entry, Piece};
use super::tile::{Factors, Tile, TileEntries, Values};
use crate::analysis::{Structure, Tiling};
use crate::dense::{LowRank, Side, prefetch, triangle};
use crate::scalar::Field;
use std::ops::Range;

/// The rows of a dense tile of a piece with at least [`TILE_PIVOTS`]: whole strips for every kernel. Narrower pieces have
/// taller tiles, of about the same length.
const TILE_ROWS: usize = 48;
const TILE_PIVOTS: usize = 128;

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
        self.values(self.piece.ending_offset(self.value_size), 2 * self.depth())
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
    pub fn tiles(&self, places: Range<usize>) -> Tiles<'_, 'a> {
        Tiles { view: self, places }
    }

    /// Some `places` of the body of a piece that is not compressed.
    #[inline(always)]
    pub fn dense_rows<S: Field>(&self, places: Range<usize>) -> &'a [S] {
        self.body(places.start * self.depth()..places.end * self.depth()).stored()
    }

    /// The loose rows, and after them the body unless it is compressed.
    #[inline]
    pub fn leading_dense_rows<S: Field>(&self) -> &'a [S] {
        let rows = self.piece.loose as usize + if self.piece.is_compressed() { 0 } else { self.below.len() };
        self.values(triangle(self.depth()) * self.value_size, rows * self.depth()).stored()
    }

    /// The first of some `places`, as far as they lie in one low-rank tile or are all dense. It takes those off.
    #[inline]
    pub fn next_side<S: Field>(&self, places: &mut Range<usize>) -> Side<'a, S> {
        let depth = self.depth();
        let Segment { places: whole, offset, tile } = self.directory().segment_at(places.start);
        let rows = places.start - whole.start..places.end.min(whole.end) - whole.start;
        places.start += rows.len();
        match tile {
            None => Side::Dense(self.body(offset + rows.start * depth..offset + rows.end * depth).stored()),
            Some(entry) => {
                let values = self.body(entry.values(depth)).stored();
                Side::LowRank { tile: LowRank::new(values, whole.len(), entry.rank as usize), rows }
            }
        }
    }

    /// Says that the pivots and some `places` of the body will soon be read.
    #[inline]
    pub fn prefetch(&self, places: Range<usize>) {
        /// The hardware sees for itself how a longer read goes on.
        const MOST_BYTES: usize = 1024;
        prefetch(self.pivots());
        let bytes = match self.tiles(places).next().map(|tile| tile.entries) {
            Some(TileEntries::Dense(values) | TileEntries::LowRank(Factors { y: values, .. })) => values.bytes,
            None => &[],
        };
        prefetch(&bytes[..bytes.len().min(MOST_BYTES)]);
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
        if place == 0 { 0 } else { self.whole_tile_at(place - 1).places.end }
    }

    /// Whether its last pivot starts no pair, its labels are all in the subtree of its block, and its directory
    /// describes its body, as in any piece that was not forged.
    pub fn is_sound<T: Field>(&self, structure: &Structure, tiling: &Tiling) -> bool {
        let subtree = structure.subtree_columns(self.piece.block as usize);
        self.d().at::<T>(2 * self.depth() - 1).is_zero()
            && self.labels().iter().all(|label| subtree.contains(label))
            && (!self.piece.is_compressed() || self.directory().is_sound(&self.piece, structure, tiling))
    }

    #[inline(always)]
    fn directory(&self) -> Directory<'a> {
        let bytes = self.piece.savings.tiles as usize * size_of::<Entry>();
        let entries = bytemuck::cast_slice(self.part(self.piece.directory_offset(self.value_size), bytes));
        Directory { entries, depth: self.depth(), below: self.below.len() }
    }

    /// The tile that has the row at `place`.
    #[inline(always)]
    fn whole_tile_at(&self, place: usize) -> Segment<'a> {
        let segment = match self.piece.is_compressed() {
            true => self.directory().segment_at(place),
            false => Segment { places: 0..self.below.len(), offset: 0, tile: None },
        };
        if segment.tile.is_some() {
            return segment;
        }
        let height = self.tile_height();
        let first = if place < height { 0 } else { place / height * height };
        let places = first.max(segment.places.start)..(first + height).min(segment.places.end);
        Segment { offset: segment.offset + (places.start - segment.places.start) * self.depth(), places, tile: None }
    }

    /// Some `places` of a `whole` tile.
    #[inline(always)]
    fn cut_down(&self, whole: &Segment, places: Range<usize>) -> Tile<'a> {
        let depth = self.depth();
        let first = places.start - whole.places.start;
        let rows = &self.below[places];
        let Some(entry) = whole.tile else {
            return self.dense_tile(rows, self.piece.body_offset(whole.offset + first * depth, self.value_size));
        };
        let rank = entry.rank as usize;
        let height = entry.height as usize;
        let y = whole.offset..whole.offset + rank * depth;
        let x = y.end..y.end + rank * height;
        Tile { rows, entries: TileEntries::LowRank(Factors { rank, height, first, x: self.body(x), y: self.body(y) }) }
    }

    #[inline(always)]
    fn body(&self, values: Range<usize>) -> Values<'a> {
        self.values(self.piece.body_offset(values.start, self.value_size), values.len())
    }

    #[inline(always)]
    fn tile_height(&self) -> usize {
        TILE_ROWS * (TILE_PIVOTS >> self.depth().next_power_of_two().ilog2()).max(1)
    }

    #[inline(always)]
    fn dense_tile(&self, rows: &'a [u32], offset: usize) -> Tile<'a> {
        Tile { rows, entries: TileEntries::Dense(self.values(offset, rows.len() * self.depth())) }
    }

    /// Those of the pivots, and then of the loose rows.
    #[inline(always)]
    pub fn labels(&self) -> &'a [u32] {
        let offset = self.piece.ending_offset(self.value_size) + 2 * self.depth() * self.value_size;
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

/// The tiles of a body that have some `places`, cut down to those.
pub struct Tiles<'v, 'a> {
    view: &'v View<'a>,
    places: Range<usize>,
}

impl<'a> Iterator for Tiles<'_, 'a> {
    type Item = Tile<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Tile<'a>> {
        let whole = self.view.whole_tile_at(self.places.clone().next()?);
        let places = self.places.start..self.places.end.min(whole.places.end);
        self.places.start = places.end;
        Some(self.view.cut_down(&whole, places))
    }
}

impl DoubleEndedIterator for Tiles<'_, '_> {
    #[inline(always)]
    fn next_back(&mut self) -> Option<Self::Item> {
        let whole = self.view.whole_tile_at(self.places.clone().next_back()?);
        let places = self.places.start.max(whole.places.start)..self.places.end;
        self.places.end = places.start;
        Some(self.view.cut_down(&whole, places))
    }
}
