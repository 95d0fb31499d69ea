//! Pieces that are in memory together.

use super::piece::Piece;
use crate::resources::Buffer;
use std::sync::Arc;

/// A piece, and where its record ends. The start of the record may be absent.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub piece: Piece,
    pub buffer: u32,
    pub end: usize,
    /// About the size of its least pivot, or 0 if that is not known.
    pub least_pivot: f32,
}

/// Pieces in the order of their elimination, with the buffers that hold them.
#[derive(Default)]
pub struct Batch {
    pub buffers: Vec<Arc<Buffer>>,
    pub items: Vec<Item>,
}

impl Batch {
    /// Bytes that end where the item's record does.
    #[inline]
    pub fn bytes(&self, item: &Item) -> &[u8] {
        &self.buffers[item.buffer as usize].values()[..item.end]
    }

    pub fn append(&mut self, later: Batch) {
        let offset = self.buffers.len() as u32;
        self.buffers.extend(later.buffers);
        self.items.extend(later.items.into_iter().map(|item| Item { buffer: item.buffer + offset, ..item }));
    }
}
