//! The finished pieces, in extents that are in memory, in the store, or both.
//!
//! Extents are written and evicted oldest first, so what stays in memory is the top of the tree.

use super::batch::{Batch, Item};
use crate::error::Result;
use crate::resources::{Budget, Buffer, Disk, Stored, Transfer};
use std::collections::VecDeque;
use std::sync::Arc;

/// Writes that have ended are looked at when their memory is needed, or when there are more than this.
const MOST_UNCOLLECTED: usize = 256;

/// Records that are transferred together.
pub(super) struct Extent {
    pub bytes: usize,
    pub memory: Option<Arc<Buffer>>,
    pub stored: Option<Arc<Stored>>,
}

pub struct PieceSource {
    pub(super) budget: Budget,
    pub disk: Disk,
    /// The bytes of one value.
    pub value_size: usize,
    /// Every piece; its `buffer` is an extent.
    items: Vec<Item>,
    pub(super) extents: Vec<Extent>,
    /// The next extent, which gathers small records, and the bytes it has.
    open: Option<(Buffer, usize)>,
    gather_bytes: usize,
    /// Extents before `evicted` are only in the store; those from `written` on are being written, or only in memory.
    pub(super) evicted: usize,
    pub(super) written: usize,
    writes: VecDeque<Transfer<Result<Stored>>>,
    unwritten_bytes: usize,
    most_pivots: usize,
    largest_piece: usize,
}

impl PieceSource {
    /// Small records are gathered into extents of `gather_bytes`.
    pub fn new(budget: &Budget, disk: &Disk, value_size: usize, pieces: usize, gather_bytes: usize) -> Self {
        Self {
            budget: budget.clone(),
            disk: disk.clone(),
            value_size,
            items: Vec::with_capacity(pieces),
            extents: Vec::new(),
            open: None,
            gather_bytes,
            evicted: 0,
            written: 0,
            writes: VecDeque::new(),
            unwritten_bytes: 0,
            most_pivots: 0,
            largest_piece: 0,
        }
    }

    /// An empty one with the same store.
    pub fn like(&self) -> Self {
        Self::new(&self.budget, &self.disk, self.value_size, 0, self.gather_bytes)
    }

    /// Frees the memory and the store of the extents that have only pieces before this one, which are then lost.
    pub(super) fn discard_before(&mut self, piece: usize) -> Result<()> {
        self.settle()?;
        let end = self.items.get(piece).map_or(self.extents.len(), |item| item.buffer as usize);
        for extent in self.extents[..end].iter_mut().rev().take_while(|extent| extent.bytes > 0) {
            *extent = Extent { bytes: 0, memory: None, stored: None };
        }
        self.evicted = self.evicted.max(end);
        self.written = self.written.max(end);
        Ok(())
    }

    pub fn items(&self) -> &[Item] {
        &self.items
    }

    /// The length of all records.
    pub fn bytes(&self) -> u64 {
        self.items.iter().map(|item| item.piece.bytes(self.value_size) as u64).sum()
    }

    pub fn most_pivots(&self) -> usize {
        self.most_pivots
    }

    /// The bytes of the longest record.
    pub fn largest_piece(&self) -> usize {
        self.largest_piece
    }

    /// Whether any of it has left memory.
    pub fn is_out_of_core(&self) -> bool {
        self.evicted > 0
    }

    /// The bytes that eviction can free.
    pub fn resident_bytes(&self) -> usize {
        self.extents[self.evicted..].iter().flat_map(|extent| &extent.memory).map(|buffer| buffer.len()).sum()
    }

    /// Those that would be left if the oldest extent were evicted.
    pub fn resident_beside_oldest(&self) -> usize {
        self.extents.iter().skip(self.evicted + 1).flat_map(|extent| &extent.memory).map(|buffer| buffer.len()).sum()
    }

    /// Takes in new pieces. Their buffers are shared as they are, but small ones are copied together if it `gathers`.
    pub fn add(&mut self, batch: &Batch, gathers: bool) -> Result<()> {
        for items in batch.items.chunk_by(|a, b| a.buffer == b.buffer) {
            let buffer = &batch.buffers[items[0].buffer as usize];
            let bytes = items[items.len() - 1].end;
            let gathered = gathers && bytes <= self.gather_bytes / 4 && self.open_for(bytes);
            let start = match &mut self.open {
                Some((open, used)) if gathered => {
                    open.values_mut::<u8>()[*used..][..bytes].copy_from_slice(&buffer.values()[..bytes]);
                    std::mem::replace(used, *used + bytes)
                }
                _ => 0,
            };
            if !gathered {
                self.close();
            }
            let extent = self.extents.len() as u32;
            items.iter().for_each(|item| self.note(Item { buffer: extent, end: start + item.end, ..*item }));
            if !gathered {
                self.push(buffer.clone(), bytes);
            }
        }
        self.collect_writes()
    }

    pub(super) fn note(&mut self, item: Item) {
        self.most_pivots = self.most_pivots.max(item.piece.pivots as usize);
        self.largest_piece = self.largest_piece.max(item.piece.bytes(self.value_size));
        self.items.push(item);
    }

    /// Whether there is now an open extent with room for `bytes`.
    fn open_for(&mut self, bytes: usize) -> bool {
        if self.open.as_ref().is_none_or(|(open, used)| used + bytes > open.len()) {
            self.close();
            self.open = self.budget.aligned_buffer(self.gather_bytes).ok().map(|buffer| (buffer, 0));
        }
        self.open.is_some()
    }

    /// Ends the open extent, which makes all pieces readable.
    pub fn close(&mut self) {
        if let Some((mut buffer, bytes)) = self.open.take() {
            buffer.truncate(bytes);
            self.push(Arc::new(buffer), bytes);
        }
    }

    fn push(&mut self, buffer: Arc<Buffer>, bytes: usize) {
        self.unwritten_bytes += bytes;
        self.extents.push(Extent { bytes, memory: Some(buffer), stored: None });
    }

    /// Starts to write the oldest extents, until at most `kept` bytes are only in memory.
    pub fn write_behind(&mut self, kept: usize) {
        while self.unwritten_bytes > kept {
            self.start_write();
        }
    }

    fn start_write(&mut self) {
        if let Some(Extent { bytes, memory: Some(buffer), .. }) = self.extents.get(self.written + self.writes.len()) {
            self.unwritten_bytes -= bytes;
            self.writes.push_back(self.disk.write_behind(buffer.clone(), *bytes));
        }
    }

    fn collect_writes(&mut self) -> Result<()> {
        while self.writes.len() > MOST_UNCOLLECTED && self.writes.front().is_some_and(Transfer::is_ready) {
            self.await_write()?;
        }
        Ok(())
    }

    fn await_write(&mut self) -> Result<()> {
        if let Some(ticket) = self.writes.pop_front() {
            let outcome = ticket.wait();
            // After a failure the extents stay in memory, and the store refuses them again.
            let stored = outcome.inspect_err(|_| self.abandon_writes())?;
            self.extents[self.written].stored = Some(Arc::new(stored));
            self.written += 1;
        }
        Ok(())
    }

    fn abandon_writes(&mut self) {
        self.writes.drain(..).for_each(|ticket| drop(ticket.wait()));
        self.unwritten_bytes = self.extents[self.written..].iter().map(|extent| extent.bytes).sum();
    }

    /// Waits for all writes, so that a failure is known.
    pub fn settle(&mut self) -> Result<()> {
        self.close();
        while !self.writes.is_empty() {
            self.await_write()?;
        }
        Ok(())
    }

    /// Gets all of it into the store; it stays in memory too.
    pub fn write_all(&mut self) -> Result<()> {
        self.close();
        self.write_behind(0);
        self.settle()
    }

    /// The bytes that are only in memory.
    pub fn unwritten_bytes(&self) -> usize {
        self.unwritten_bytes
    }

    /// Evicts extents until the budget has `bytes`. Returns whether it has.
    pub fn make_room(&mut self, bytes: usize) -> Result<bool> {
        while self.budget.available() < bytes {
            if self.evicted == self.extents.len() {
                if self.open.is_none() {
                    return Ok(false);
                }
                self.close();
            }
            self.evict_oldest()?;
        }
        Ok(true)
    }

    /// Frees the oldest extent that is in memory, once it is in the store. There must be one.
    pub fn evict_oldest(&mut self) -> Result<()> {
        if self.evicted == self.written {
            if self.writes.is_empty() {
                self.start_write();
            }
            self.await_write()?;
        }
        self.extents[self.evicted].memory = None;
        self.evicted += 1;
        Ok(())
    }
}
