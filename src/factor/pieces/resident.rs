//! Whole pieces that are in memory together, borrowed from wherever they lie.

use super::batch::{Batch, Item};
use super::view::View;
use crate::analysis::Structure;
use crate::dense::prefetch;

/// What is asked for ahead of a piece: the end of its record, which is read first, and all of a short one.
const PREFETCHED_BYTES: usize = 4096;

/// What is in memory of one buffer or extent.
pub(super) struct Span<'a> {
    pub offset: usize,
    pub bytes: &'a [u8],
}

pub struct Resident<'a> {
    /// In the order of their elimination.
    pub items: &'a [Item],
    /// For the buffers that they name, from `first_buffer` on.
    pub(super) spans: Vec<Span<'a>>,
    pub(super) first_buffer: u32,
    pub(super) value_size: usize,
}

impl<'a> Resident<'a> {
    /// For a batch with values of `value_size` bytes.
    pub fn of_batch(batch: &'a Batch, value_size: usize) -> Self {
        let spans = batch.buffers.iter().map(|buffer| Span { offset: 0, bytes: buffer.values() }).collect();
        Self { items: &batch.items, spans, first_buffer: 0, value_size }
    }

    #[inline(always)]
    pub fn view(&self, structure: &'a Structure, item: &Item) -> View<'a> {
        View::new(item.piece, self.bytes(item), self.value_size, structure.below(item.piece.block as usize))
    }

    /// Says that a piece will soon be read.
    #[inline]
    pub fn prefetch(&self, item: &Item) {
        let bytes = self.bytes(item);
        prefetch(&bytes[bytes.len() - item.piece.bytes(self.value_size).min(PREFETCHED_BYTES)..]);
    }

    /// Bytes that end where the item's record does.
    #[inline(always)]
    pub fn bytes(&self, item: &Item) -> &'a [u8] {
        let span = &self.spans[(item.buffer - self.first_buffer) as usize];
        &span.bytes[..item.end - span.offset]
    }
}
