//! A piece: the pivots that one pass over a block eliminated, and their columns of L.
//!
//! A block gives one piece, none if all of it is delayed, or several if it takes its delayed
//! columns in windows. The record of a piece with K pivots holds, in this order:
//!
//! | part | contents |
//! |---|---|
//! | triangle | L's rows for the pivots, strictly lower, packed by rows |
//! | loose rows | K values for each candidate that is not yet eliminated; only solves read them |
//! | body | K values for each of the block's rows below |
//! | D | K [`Pivot`]s |
//! | labels | the column numbers of the pivots, then of the loose rows |
//!
//! An update needs a suffix of the body and D, which is one contiguous read up to the record's end.

use crate::dense::{Pivot, triangle};
use crate::scalar::Field;

const ALIGNMENT: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub block: u32,
    pub pivots: u32,
    pub loose: u32,
    pub below: u32,
}

/// The parts of a whole record. `rows` holds the loose rows, then the body.
pub struct Parts<L, D, I> {
    pub triangle: L,
    pub rows: L,
    pub pivots: D,
    pub labels: I,
}

pub type PartsMut<'a, S> = Parts<&'a mut [S], &'a mut [Pivot<S>], &'a mut [u32]>;

impl Piece {
    #[inline]
    fn values(&self) -> usize {
        let pivots = self.pivots as usize;
        triangle(pivots) + pivots * (self.loose as usize + self.below as usize + 2)
    }

    #[inline]
    fn label_count(&self) -> usize {
        self.pivots as usize + self.loose as usize
    }

    /// The length of the record, for values of `size` bytes.
    #[inline]
    pub fn bytes(&self, size: usize) -> usize {
        (self.values() * size + self.label_count() * size_of::<u32>()).next_multiple_of(ALIGNMENT)
    }

    /// Where row `row` of the body starts in the record.
    #[inline]
    pub fn body_offset(&self, row: usize, size: usize) -> usize {
        (triangle(self.pivots as usize) + self.pivots as usize * (self.loose as usize + row)) * size
    }

    /// The parts, out of bytes that end where the record does.
    pub fn parts<'a, S: Field>(&self, bytes: &'a [u8]) -> Parts<&'a [S], &'a [Pivot<S>], &'a [u32]> {
        let (values, labels) =
            bytes[bytes.len() - self.bytes(size_of::<S>())..].split_at(self.values() * size_of::<S>());
        let (l, pivots) = bytemuck::cast_slice::<u8, S>(values).split_at(self.values() - 2 * self.pivots as usize);
        let (triangle, rows) = l.split_at(triangle(self.pivots as usize));
        Parts {
            triangle,
            rows,
            pivots: bytemuck::cast_slice(pivots),
            labels: &bytemuck::cast_slice(labels)[..self.label_count()],
        }
    }

    pub(super) fn parts_mut<'a, S: Field>(&self, record: &'a mut [u8]) -> PartsMut<'a, S> {
        let (values, labels) = record.split_at_mut(self.values() * size_of::<S>());
        let (l, pivots) =
            bytemuck::cast_slice_mut::<u8, S>(values).split_at_mut(self.values() - 2 * self.pivots as usize);
        let (triangle, rows) = l.split_at_mut(triangle(self.pivots as usize));
        let labels = &mut bytemuck::cast_slice_mut(labels)[..self.label_count()];
        Parts { triangle, rows, pivots: bytemuck::cast_slice_mut(pivots), labels }
    }
}

/// About the bytes of the records of some blocks, for values of `size` bytes.
pub fn record_bytes(entries: u64, columns: usize, blocks: usize, size: usize) -> usize {
    (entries as usize).saturating_mul(size).saturating_add(columns * (size + size_of::<u32>()) + ALIGNMENT * blocks)
}
