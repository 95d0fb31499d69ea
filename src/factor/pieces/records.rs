//! The records of new pieces.

use super::batch::{Batch, Item};
use super::piece::{PartsMut, Piece};
use crate::error::Result;
use crate::resources::{Budget, Buffer};
use crate::scalar::Field;
use std::sync::Arc;

/// Records in the making, end to end in as few buffers as may be.
pub struct Records {
    budget: Budget,
    /// The bytes that are still expected.
    expected: usize,
    buffers: Vec<Buffer>,
    items: Vec<Item>,
}

impl Records {
    /// How much a buffer grows by when the records outgrow what was expected.
    const OVERFLOW: usize = 16 << 10;

    pub fn new(budget: &Budget, expected: usize, pieces: usize) -> Self {
        Self { budget: budget.clone(), expected, buffers: Vec::new(), items: Vec::with_capacity(pieces) }
    }

    fn used(&self) -> usize {
        self.items.last().map_or(0, |item| item.end)
    }

    /// Adds a record for the caller to fill.
    pub fn add<S: Field>(&mut self, piece: Piece, least_pivot: f32) -> Result<PartsMut<'_, S>> {
        let bytes = piece.bytes(size_of::<S>());
        let mut start = self.used();
        if self.buffers.last().is_none_or(|buffer| start + bytes > buffer.len()) {
            self.buffers.last_mut().into_iter().for_each(|full| full.truncate(start));
            let least = if self.buffers.is_empty() { bytes } else { bytes.max(Self::OVERFLOW) };
            self.buffers.push(self.budget.buffer(self.expected.max(least))?);
            start = 0;
        }
        self.expected = self.expected.saturating_sub(bytes);
        let index = self.buffers.len() - 1;
        self.items.push(Item { piece, buffer: index as u32, end: start + bytes, least_pivot });
        Ok(piece.parts_mut(&mut self.buffers[index].values_mut()[start..start + bytes]))
    }

    /// Takes back the last record, if any.
    pub fn remove_last<S>(&mut self) {
        let Some(item) = self.items.pop() else { return };
        if self.expected > 0 {
            self.expected += item.piece.bytes(size_of::<S>());
        }
        if self.items.last().is_none_or(|last| last.buffer != item.buffer) {
            self.buffers.pop();
        }
    }

    /// Adds records that were made apart, and whose buffers nothing else holds.
    pub fn append(&mut self, batch: Batch) {
        let used = self.used();
        self.buffers.last_mut().into_iter().for_each(|last| last.truncate(used));
        let offset = self.buffers.len() as u32;
        self.buffers.extend(batch.buffers.into_iter().map(|buffer| Arc::into_inner(buffer).expect("it is not shared")));
        self.items.extend(batch.items.into_iter().map(|item| Item { buffer: item.buffer + offset, ..item }));
    }

    /// The pieces so far.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    /// Bytes that end where the item's record does.
    #[inline]
    pub fn bytes(&self, item: &Item) -> &[u8] {
        &self.buffers[item.buffer as usize].values()[..item.end]
    }

    pub fn finish(mut self) -> Batch {
        let used = self.used();
        self.buffers.last_mut().into_iter().for_each(|last| last.truncate(used));
        Batch { buffers: self.buffers.into_iter().map(Arc::new).collect(), items: self.items }
    }
}
