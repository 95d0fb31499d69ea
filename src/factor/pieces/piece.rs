//! A piece: the pivots that one pass over a block eliminated, and their columns of L.
//!
//! A block gives one piece, none if all of it is delayed, or several if it takes its delayed
//! columns in windows. The record of a piece with K pivots holds, in this order:
//!
//! | part | contents |
//! |---|---|
//! | triangle | L's rows for the pivots, strictly lower, packed by rows |
//! | loose rows | K values for each candidate that is not yet eliminated; only solves read them |
//! | body | K values for each of the block's rows below, or fewer for the rows of a low-rank tile |
//! | D | K [`Pivot`]s |
//! | labels | the column numbers of the pivots, then of the loose rows |
//! | directory | an [`Entry`] for each low-rank tile |
//!
//! An update needs a suffix of the body and D, which is one contiguous read up to the record's end.

use crate::analysis::Structure;
use crate::dense::{Pivot, triangle};
use crate::scalar::Field;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

const ALIGNMENT: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub block: u32,
    pub pivots: u32,
    pub loose: u32,
    pub below: u32,
    pub savings: Savings,
}

/// What compression has done to the body of a piece. All is zero if it is dense.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Savings {
    pub tiles: u32,
    /// By how many values it is shorter.
    pub values: u32,
    /// The rows from each eighth of it on lie after this many 256ths of its values.
    pub marks: [u8; 8],
}

/// One low-rank tile. Its layout is part of the format.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    /// The place of its first row in the body.
    pub first: u32,
    pub height: u32,
    pub rank: u32,
    /// The values of the body before it.
    pub offset: u32,
}

impl Entry {
    #[inline]
    pub fn places(&self) -> Range<usize> {
        self.first as usize..self.first as usize + self.height as usize
    }

    /// Its values in the body of a piece with `depth` pivots.
    #[inline]
    pub fn values(&self, depth: usize) -> Range<usize> {
        let start = self.offset as usize;
        start..start + self.rank as usize * (self.height as usize + depth)
    }
}

/// The parts of a whole record that is dense. `rows` holds the loose rows, then the body.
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
        triangle(pivots) + pivots * (self.loose as usize + 2) + self.body_values()
    }

    #[inline]
    pub fn body_values(&self) -> usize {
        self.pivots as usize * self.below as usize - self.savings.values as usize
    }

    #[inline]
    pub fn is_compressed(&self) -> bool {
        self.savings.tiles > 0
    }

    /// The length that the record would have without compression.
    pub fn dense_bytes(&self, size: usize) -> usize {
        Self { savings: Savings::default(), ..*self }.bytes(size)
    }

    #[inline]
    fn label_count(&self) -> usize {
        self.pivots as usize + self.loose as usize
    }

    /// The length of the record, for values of `size` bytes.
    #[inline]
    pub fn bytes(&self, size: usize) -> usize {
        let directory = self.savings.tiles as usize * size_of::<Entry>();
        (self.directory_offset(size) + directory).next_multiple_of(ALIGNMENT)
    }

    /// Where value `index` of the body lies in the record.
    #[inline]
    pub fn body_offset(&self, index: usize, size: usize) -> usize {
        (triangle(self.pivots as usize) + self.pivots as usize * self.loose as usize + index) * size
    }

    /// Where D starts, and with it all that follows the body.
    #[inline]
    pub fn ending_offset(&self, size: usize) -> usize {
        self.body_offset(self.body_values(), size)
    }

    #[inline]
    pub(super) fn directory_offset(&self, size: usize) -> usize {
        self.values() * size + self.label_count() * size_of::<u32>()
    }

    /// A place in the record after which lie all rows of the body from `row` on.
    pub fn suffix_offset(&self, row: usize, size: usize) -> usize {
        let Savings { marks, .. } = self.savings;
        let index = match self.is_compressed() {
            true => self.body_values() * usize::from(marks[row * marks.len() / self.below as usize]) / 256,
            false => row * self.pivots as usize,
        };
        self.body_offset(index, size)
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

/// About the bytes of the records of some `blocks`, for values of `size` bytes.
pub fn record_bytes(structure: &Structure, blocks: Range<usize>, size: usize) -> usize {
    let columns = structure.first_column(blocks.end) - structure.first_column(blocks.start);
    records_bytes(structure.entries(blocks.clone()), columns as usize, blocks.len(), size)
}

/// The same from their counts.
pub fn records_bytes(entries: u64, columns: usize, blocks: usize, size: usize) -> usize {
    (entries as usize).saturating_mul(size).saturating_add(columns * (size + size_of::<u32>()) + ALIGNMENT * blocks)
}
