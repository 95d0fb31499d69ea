//! Streams pieces from the source in batches, reading ahead.

use super::resident::Resident;
use super::{Batch, Item, PieceSource};
use crate::error::Result;
use crate::resources::{Budget, Buffer, Stored, Transfer};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// A gap this short is cheaper to read than to skip.
const SHORT_GAP: usize = 64 << 10;

/// A piece that is wanted from some byte of its record to the end.
#[derive(Clone, Copy)]
pub struct Request {
    pub piece: u32,
    pub skip: usize,
}

/// The order of the batches; within one, pieces always ascend.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// A batch and the ranges to read for it. Until they are read, their items have no buffer.
struct Plan {
    batch: Batch,
    reads: Vec<(Arc<Stored>, Range<usize>)>,
    bytes: usize,
}

pub struct Reader<'a> {
    /// Gives request number i, for those of `unplanned`.
    request: &'a (dyn Fn(usize) -> Request + Sync),
    unplanned: Range<usize>,
    direction: Direction,
    batch_bytes: usize,
    /// Whether extents in memory count towards a batch, which keeps them from being freed.
    counts_resident: bool,
    planned: Option<Plan>,
    started: VecDeque<(Batch, Option<Transfer<Result<Buffer>>>)>,
}

impl<'a> Reader<'a> {
    /// A reader of `count` requests in ascending order. A batch has at most `batch_bytes`, or one piece.
    pub fn new(
        count: usize,
        request: &'a (dyn Fn(usize) -> Request + Sync),
        direction: Direction,
        batch_bytes: usize,
    ) -> Self {
        let started = VecDeque::new();
        Self { request, unplanned: 0..count, direction, batch_bytes, counts_resident: false, planned: None, started }
    }

    /// For a source that may have to evict while this reads.
    pub fn counting_resident(mut self) -> Self {
        self.counts_resident = true;
        self
    }

    pub fn in_flight(&self) -> usize {
        self.started.len()
    }

    /// The memory that [`start`](Self::start) needs, if anything is left.
    pub fn next_cost(&mut self, source: &PieceSource) -> Option<usize> {
        if self.planned.is_none() && !self.unplanned.is_empty() {
            let requests = self.choose(source);
            self.planned = Some(self.plan(source, requests));
        }
        self.planned.as_ref().map(|plan| if plan.bytes == 0 { 0 } else { Budget::cost(plan.bytes) })
    }

    /// Starts to read the batch that [`next_cost`](Self::next_cost) priced.
    pub fn start(&mut self, source: &PieceSource) -> Result<()> {
        if let Some(Plan { batch, reads, bytes }) = self.planned.take() {
            let buffer = (bytes > 0).then(|| source.budget.aligned_buffer(bytes)).transpose()?;
            self.started.push_back((batch, buffer.map(|buffer| source.disk.read_ahead(reads, buffer))));
        }
        Ok(())
    }

    /// Waits for the oldest batch that was started.
    pub fn take(&mut self) -> Result<Option<Batch>> {
        let Some((mut batch, ticket)) = self.started.pop_front() else { return Ok(None) };
        if let Some(ticket) = ticket {
            let index = batch.buffers.len() as u32;
            batch.buffers.push(Arc::new(ticket.wait()?));
            batch.items.iter_mut().filter(|item| item.buffer == u32::MAX).for_each(|item| item.buffer = index);
        }
        Ok(Some(batch))
    }

    /// An item, and the bytes of its extent that are wanted.
    fn locate(&self, source: &PieceSource, index: usize) -> (Item, Range<usize>) {
        let Request { piece, skip } = (self.request)(index);
        let item = source.items()[piece as usize];
        (item, item.end + skip - item.piece.bytes(source.value_size)..item.end)
    }

    /// Takes the requests of the next batch off one end.
    fn choose(&mut self, source: &PieceSource) -> Range<usize> {
        let Range { start, end } = self.unplanned;
        let mut count = 0;
        let mut bytes = 0;
        let mut last: Option<(u32, Range<usize>)> = None;
        while count < end - start {
            let index = if self.direction == Direction::Forward { start + count } else { end - 1 - count };
            let (item, range) = self.locate(source, index);
            let gap = last
                .filter(|(extent, _)| *extent == item.buffer)
                .map(|(_, last)| last.start.max(range.start) - last.end.min(range.end));
            bytes += match (&source.extents[item.buffer as usize].memory, gap) {
                (Some(buffer), None) if self.counts_resident => buffer.len(),
                (Some(_), _) => 0,
                (None, gap) => range.len() + gap.unwrap_or(usize::MAX).min(SHORT_GAP + Stored::MARGIN),
            };
            if count > 0 && bytes > self.batch_bytes {
                break;
            }
            count += 1;
            last = Some((item.buffer, range));
        }
        let (chosen, rest) = match self.direction {
            Direction::Forward => (start..start + count, start + count..end),
            Direction::Backward => (end - count..end, start..end - count),
        };
        self.unplanned = rest;
        chosen
    }

    fn plan(&self, source: &PieceSource, requests: Range<usize>) -> Plan {
        let batch = Batch { buffers: Vec::new(), items: Vec::with_capacity(requests.len()) };
        let mut plan = Plan { batch, reads: Vec::new(), bytes: 0 };
        for (item, range) in requests.map(|index| self.locate(source, index)) {
            let extent = &source.extents[item.buffer as usize];
            if let Some(buffer) = &extent.memory {
                if plan.batch.buffers.last().is_none_or(|last| !Arc::ptr_eq(last, buffer)) {
                    plan.batch.buffers.push(buffer.clone());
                }
                plan.batch.items.push(Item { buffer: plan.batch.buffers.len() as u32 - 1, ..item });
            } else if let Some(stored) = &extent.stored {
                let covering = stored.covering(range);
                match plan.reads.last_mut() {
                    Some((last, read)) if Arc::ptr_eq(last, stored) && follows(read, &covering) => {
                        plan.bytes += covering.end - std::mem::replace(&mut read.end, covering.end);
                    }
                    _ => {
                        plan.bytes += covering.len();
                        plan.reads.push((stored.clone(), covering.clone()));
                    }
                }
                plan.batch.items.push(Item { buffer: u32::MAX, end: plan.bytes - (covering.end - item.end), ..item });
            }
        }
        plan
    }
}

/// Whether one read had better take both ranges of a record. A rank that has opened a factor may go back in one.
fn follows(earlier: &Range<usize>, later: &Range<usize>) -> bool {
    (earlier.start..=earlier.end + SHORT_GAP).contains(&later.start) && later.end >= earlier.end
}

impl PieceSource {
    /// Batches in memory at once: one in hand, and the others being read.
    pub const BATCHES: usize = 3;

    /// The most in a batch: a part for each transfer that can be under way, and enough work for the threads that go with it.
    pub fn batch_bytes(&self) -> usize {
        const LEAST_BYTES: usize = 4 << 20;
        const BYTES_PER_TRANSFER: usize = 2 << 20;
        LEAST_BYTES.max(self.disk.transfers() * BYTES_PER_TRANSFER)
    }

    /// The memory that reading its longest record takes.
    pub fn least_to_stream(&self) -> usize {
        Budget::cost(self.largest_piece() + Stored::MARGIN)
    }

    /// Frees `bytes` and what [`stream`](Self::stream) needs beside them. Returns the size of a batch.
    pub fn room_to_stream(&mut self, bytes: usize) -> Result<usize> {
        if self.is_out_of_core() || self.budget.available() < bytes {
            let piece = self.least_to_stream();
            let ahead = (self.budget.available() + self.resident_bytes()).saturating_sub(bytes) / 4;
            self.make_room(bytes + ahead.min((Self::BATCHES + 1) * piece.max(self.batch_bytes())).max(piece))?;
        }
        Ok((self.budget.available().saturating_sub(bytes) / (Self::BATCHES + 1)).min(self.batch_bytes()))
    }

    /// Gives `work` the batches of `count` requests.
    pub fn stream(
        &self,
        count: usize,
        request: &(dyn Fn(usize) -> Request + Sync),
        direction: Direction,
        batch_bytes: usize,
        mut work: impl FnMut(&Resident) -> Result<()>,
    ) -> Result<()> {
        let mut reader = Reader::new(count, request, direction, batch_bytes);
        loop {
            while reader.in_flight() < Self::BATCHES
                && let Some(cost) = reader.next_cost(self)
                && (reader.in_flight() == 0 || cost <= self.budget.available())
            {
                reader.start(self)?;
            }
            let Some(batch) = reader.take()? else { return Ok(()) };
            work(&Resident::of_batch(&batch, self.value_size))?;
        }
    }
}

impl Drop for Reader<'_> {
    /// Waits for the reads in flight, so that their memory is free again.
    fn drop(&mut self) {
        self.started.drain(..).flat_map(|(_, ticket)| ticket).for_each(|ticket| drop(ticket.wait()));
    }
}
