//! The records of new pieces.

use super::batch::{Batch, Item};
use super::directory::Directory;
use super::piece::{Entry, PartsMut, Piece};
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

    /// The parts of the last record, which must be dense.
    pub fn last_mut<S: Field>(&mut self) -> Option<PartsMut<'_, S>> {
        let Item { piece, buffer, end, .. } = *self.items.last()?;
        Some(piece.parts_mut(&mut self.buffers[buffer as usize].values_mut()[end - piece.bytes(size_of::<S>())..end]))
    }

    /// Closes up the last record, in which each of these tiles now starts with its low-rank form. Their offsets are
    /// those in the dense body before, and those in the new one after.
    pub fn close_up_last<S>(&mut self, tiles: &mut [Entry]) {
        let Some(item) = self.items.last_mut() else { return };
        let size = size_of::<S>();
        let dense = item.piece;
        let depth = dense.pivots as usize;
        let start = item.end - dense.bytes(size);
        let record = &mut self.buffers[item.buffer as usize].values_mut::<u8>()[start..item.end];
        let mut from = 0;
        let mut to = 0;
        for tile in tiles.iter_mut() {
            let kept = from..tile.values(depth).end;
            let bytes = dense.body_offset(kept.start, size)..dense.body_offset(kept.end, size);
            record.copy_within(bytes, dense.body_offset(to, size));
            tile.offset -= (from - to) as u32;
            from = tile.places().end * depth;
            to += kept.len();
        }
        record.copy_within(dense.body_offset(from, size)..dense.directory_offset(size), dense.body_offset(to, size));

        item.piece.savings = Directory { entries: tiles, depth, below: dense.below as usize }.savings();
        item.end = start + item.piece.bytes(size);
        let ending = &mut record[item.piece.directory_offset(size)..item.piece.bytes(size)];
        let (directory, padding) = ending.split_at_mut(size_of_val(tiles));
        directory.copy_from_slice(bytemuck::cast_slice(tiles));
        padding.fill(0);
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
