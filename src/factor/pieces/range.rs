//! Consecutive pieces, brought into memory together.

use super::batch::{Batch, Item};
use super::reader::{Direction, Reader, Request};
use super::source::PieceSource;
use crate::error::Result;
use crate::resources::{Budget, Stored};
use std::ops::Range;

/// Fewer bytes are not worth a transfer of their own.
const LEAST_TRANSFER: usize = 2 << 20;

impl PieceSource {
    /// The most memory that [`read`](Self::read) takes for some `pieces`, which are not none.
    pub fn cost_to_read(&self, pieces: Range<usize>) -> usize {
        let first = self.items()[pieces.start];
        let last = self.items()[pieces.end - 1];
        let wanted = |extent: u32| {
            let whole = &self.extents[extent as usize];
            let stored = whole.stored.as_deref().filter(|_| whole.memory.is_none());
            let start = if extent == first.buffer { first.end - first.piece.bytes(self.value_size) } else { 0 };
            stored.map_or(0, |stored| if extent == last.buffer { last.end } else { stored.len() } - start)
        };
        match (first.buffer..=last.buffer).map(wanted).sum() {
            0 => 0,
            bytes => {
                let margins = bytes / LEAST_TRANSFER * 2 * Stored::MARGIN;
                Budget::cost(bytes + Stored::MARGIN) + margins + (pieces.len() - 1) * size_of::<Item>()
            }
        }
    }

    /// Those that are in memory are shared, and the others are read by several transfers.
    pub fn read(&self, pieces: Range<usize>) -> Result<Batch> {
        let request = |index: usize| Request { piece: index as u32, skip: 0 };
        let mut shares: Vec<Range<usize>> = Vec::new();
        let mut bytes = LEAST_TRANSFER;
        for (index, item) in self.items()[pieces.clone()].iter().enumerate() {
            if bytes >= LEAST_TRANSFER {
                shares.push(pieces.start + index..pieces.start + index);
                bytes = 0;
            }
            shares.last_mut().into_iter().for_each(|share| share.end += 1);
            let is_stored = self.extents[item.buffer as usize].memory.is_none();
            bytes += if is_stored { item.piece.bytes(self.value_size) } else { 0 };
        }
        let requests: Vec<_> = shares.iter().map(|share| move |index: usize| request(share.start + index)).collect();
        let mut readers = Vec::with_capacity(shares.len());
        for (share, request) in shares.iter().zip(&requests) {
            let mut reader = Reader::new(share.len(), request, Direction::Forward, usize::MAX);
            reader.next_cost(self);
            reader.start(self)?;
            readers.push(reader);
        }
        let mut batches = readers.iter_mut().map(|reader| reader.take().map(Option::unwrap_or_default));
        let mut batch = batches.next().transpose()?.unwrap_or_default();
        batch.items.reserve_exact(pieces.len() - batch.items.len());
        batches.try_for_each(|later| later.map(|later| batch.append(later)))?;
        Ok(batch)
    }
}
