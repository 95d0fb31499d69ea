//! The list of a piece's low-rank tiles. The rows between them are dense, and all lie in the order of the rows.

use super::piece::{Entry, Piece, Savings};
use crate::analysis::{Structure, Tiling};
use std::ops::Range;

/// A low-rank tile, or all the dense rows between two.
pub struct Segment<'a> {
    pub places: Range<usize>,
    /// The values of the body before it.
    pub offset: usize,
    pub tile: Option<&'a Entry>,
}

#[derive(Clone, Copy)]
pub struct Directory<'a> {
    pub entries: &'a [Entry],
    /// The pivots and the rows of the body.
    pub depth: usize,
    pub below: usize,
}

impl<'a> Directory<'a> {
    /// The segment that has the row at `place`.
    #[inline]
    pub fn segment_at(&self, place: usize) -> Segment<'a> {
        let index = self.entries.partition_point(|entry| entry.places().end <= place);
        let next = self.entries.get(index);
        if let Some(tile) = next.filter(|tile| tile.places().start <= place) {
            return Segment { places: tile.places(), offset: tile.offset as usize, tile: Some(tile) };
        }
        let before = self.entries[..index].last();
        Segment {
            places: before.map_or(0, |tile| tile.places().end)..next.map_or(self.below, |tile| tile.places().start),
            offset: before.map_or(0, |tile| tile.values(self.depth).end),
            tile: None,
        }
    }

    pub fn savings(&self) -> Savings {
        let saved = |tile: &Entry| tile.height as usize * self.depth - tile.values(self.depth).len();
        let saved: usize = self.entries.iter().map(saved).sum();
        let values = self.below * self.depth - saved;
        let mark = |eighth: usize| {
            let place = eighth * self.below / 8;
            let Segment { places, offset, tile } = self.segment_at(place);
            let start = if tile.is_some() { offset } else { offset + (place - places.start) * self.depth };
            (256 * start / values.max(1)).min(255) as u8
        };
        Savings { tiles: self.entries.len() as u32, values: saved as u32, marks: std::array::from_fn(mark) }
    }

    /// Whether it is one that compressing a piece could have given. One from a folder may hold anything.
    pub fn is_sound(&self, piece: &Piece, structure: &Structure, tiling: &Tiling) -> bool {
        let rows = structure.below(piece.block as usize);
        let owner = |place: usize| structure.block_of[rows[place] as usize];
        let is_cut = |place: usize| place == 0 || place == rows.len() || owner(place - 1) != owner(place);
        let mut place = 0;
        let mut offset = 0;
        for tile in self.entries {
            let places = tile.places();
            let has_shape = (1..=tiling.most_height).contains(&places.len()) && tile.rank as usize <= tiling.most_rank;
            if !has_shape || places.start < place || places.end > self.below {
                return false;
            }
            let values = tile.values(self.depth);
            let follows = values.start == offset + (places.start - place) * self.depth;
            if !follows || values.len() > places.len() * self.depth || !is_cut(places.start) || !is_cut(places.end) {
                return false;
            }
            place = places.end;
            offset = values.end;
        }
        self.savings() == piece.savings
    }
}
