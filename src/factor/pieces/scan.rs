//! Streams all pieces of a source, whole. It plans by extents, so its own work does not grow with the pieces.

use super::batch::Item;
use super::reader::{Direction, Request};
use super::resident::{Resident, Span};
use super::source::PieceSource;
use crate::error::{Error, Result};
use crate::resources::{Budget, Buffer, Executor, Reading, Stored, trace};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// A batch that is taken in turn stays in the cache, and is still a long read for a disk.
const TURN_BYTES: usize = 1 << 20;
/// Reading and checking take about three times as long as the sweep of one column, so more threads would wait.
const MOST_THREADS_FOR_TURNS: usize = 4;

/// Consecutive pieces in the store, and the range of each of their extents that holds them.
struct StoredBatch<'a> {
    items: &'a [Item],
    reads: Vec<(Arc<Stored>, Range<usize>)>,
}

impl StoredBatch<'_> {
    /// Once it has been read into `buffer`.
    fn resident<'a>(&'a self, buffer: &'a Buffer, value_size: usize) -> Resident<'a> {
        let mut rest = buffer.values::<u8>();
        let span = |(_, range): &(_, Range<usize>)| Span {
            offset: range.start,
            bytes: rest.split_off(..range.len()).unwrap_or_default(),
        };
        let spans = self.reads.iter().map(span).collect();
        Resident { items: self.items, spans, first_buffer: self.items[0].buffer, value_size }
    }

    fn bytes(&self) -> usize {
        self.reads.iter().map(|(_, range)| range.len()).sum()
    }
}

/// The batches of one scan, on their way from the store.
struct ReadAhead<'a> {
    source: &'a PieceSource,
    batch_bytes: usize,
    unread: VecDeque<&'a [Item]>,
    started: VecDeque<(StoredBatch<'a>, Reading<'a>)>,
}

impl PieceSource {
    /// Gives `work` all that is in memory at once, and the rest in batches of up to `batch_bytes`, or one piece.
    pub fn scan(
        &self,
        direction: Direction,
        batch_bytes: usize,
        mut work: impl FnMut(&Resident) -> Result<()>,
    ) -> Result<()> {
        let (stored, in_memory) = self.split_items();
        let unread = self.batches(stored, direction, batch_bytes);
        let mut ahead = ReadAhead { source: self, batch_bytes, unread, started: VecDeque::new() };
        ahead.start_more(None)?;
        if direction == Direction::Backward && !in_memory.is_empty() {
            work(&self.resident(in_memory))?;
        }
        while let Some((batch, reading)) = ahead.started.pop_front() {
            let buffer = reading.wait()?;
            work(&batch.resident(&buffer, self.value_size))?;
            ahead.start_more(Some(buffer))?;
        }
        if direction == Direction::Forward && !in_memory.is_empty() {
            work(&self.resident(in_memory))?;
        }
        Ok(())
    }

    /// The same for work that is bound by memory: the threads of the `executor` each read and check a short batch, and
    /// give it to `work` in their turn, while it is in their cache. `work` is told the threads that it may use. Where
    /// that would not pay or does not fit, this is a plain scan.
    pub fn scan_in_turns(
        &self,
        direction: Direction,
        batch_bytes: usize,
        executor: &Executor,
        mut work: impl FnMut(&Resident, &Executor) -> Result<()> + Send,
    ) -> Result<()> {
        let (stored, in_memory) = self.split_items();
        let turn_bytes = TURN_BYTES.min(batch_bytes);
        let lane_bytes = turn_bytes.max(self.largest_piece() + Stored::MARGIN);
        let lanes = executor.count().min(self.budget.available() / Budget::cost(lane_bytes));
        if stored.is_empty() || lanes < 2 || executor.count() > MOST_THREADS_FOR_TURNS {
            return self.scan(direction, batch_bytes, |resident| work(resident, executor));
        }
        if direction == Direction::Backward && !in_memory.is_empty() {
            work(&self.resident(in_memory), executor)?;
        }
        let batches = self.batches(stored, direction, turn_bytes);
        let read = |buffer: &mut Buffer, index: usize| {
            trace::step("read");
            let mut rest = buffer.values_mut::<u8>();
            self.locate(batches[index])?.reads.iter().try_for_each(|(stored, range)| {
                stored.read(range.start, rest.split_off_mut(..range.len()).unwrap_or_default())
            })
        };
        let buffers: Result<Vec<Buffer>> = (0..lanes).map(|_| self.budget.aligned_buffer(lane_bytes)).collect();
        executor.in_turns(&mut buffers?, batches.len(), read, |buffer, index| {
            trace::step("sweep");
            work(&self.locate(batches[index])?.resident(buffer, self.value_size), Executor::serial())
        })?;
        if direction == Direction::Forward && !in_memory.is_empty() {
            work(&self.resident(in_memory), executor)?;
        }
        Ok(())
    }

    /// Streams some `pieces`, which ascend, for work that needs only D and the labels.
    pub fn stream_endings(
        &self,
        pieces: &[u32],
        batch_bytes: usize,
        work: impl FnMut(&Resident) -> Result<()>,
    ) -> Result<()> {
        let ending = |index: usize| self.ending_of(pieces[index]);
        self.stream(pieces.len(), &ending, Direction::Forward, batch_bytes, work)
    }

    /// The same for all pieces.
    pub fn scan_endings(&self, batch_bytes: usize, mut work: impl FnMut(&Resident) -> Result<()>) -> Result<()> {
        let (stored, in_memory) = self.split_items();
        let ending = |index: usize| self.ending_of(index as u32);
        self.stream(stored.len(), &ending, Direction::Forward, batch_bytes, &mut work)?;
        if in_memory.is_empty() { Ok(()) } else { work(&self.resident(in_memory)) }
    }

    fn ending_of(&self, piece: u32) -> Request {
        Request { piece, skip: self.items()[piece as usize].piece.ending_offset(self.value_size) }
    }

    /// Those that are only in the store, and the others.
    fn split_items(&self) -> (&[Item], &[Item]) {
        let evicted = self.items().partition_point(|item| self.extents[item.buffer as usize].memory.is_none());
        self.items().split_at(evicted)
    }

    fn resident<'a>(&'a self, items: &'a [Item]) -> Resident<'a> {
        let first_buffer = items[0].buffer;
        let buffers = self.extents[first_buffer as usize..].iter().map(|extent| extent.memory.as_deref());
        let spans = buffers.map(|buffer| Span { offset: 0, bytes: buffer.map_or(&[], Buffer::values) }).collect();
        Resident { items, spans, first_buffer, value_size: self.value_size }
    }

    /// Cuts the first pieces into batches, in the order in which they are wanted.
    fn batches<'a>(&self, mut items: &'a [Item], direction: Direction, batch_bytes: usize) -> VecDeque<&'a [Item]> {
        let extents = &self.extents[..items.last().map_or(0, |last| last.buffer as usize + 1)];
        let lengths = extents.iter().map(|extent| extent.stored.as_deref().map_or(0, Stored::len));
        let starts: Vec<usize> = lengths.scan(0, |end, length| Some(std::mem::replace(end, *end + length))).collect();
        let end_of = |item: &Item| starts[item.buffer as usize] + item.end;
        let mut batches = VecDeque::new();
        while let Some(first) = items.first() {
            let limit = end_of(first) - first.piece.bytes(self.value_size) + batch_bytes.saturating_sub(Stored::MARGIN);
            let count = items.partition_point(|item| end_of(item) <= limit).max(1);
            batches.extend(items.split_off(..count));
        }
        if direction == Direction::Backward {
            batches.make_contiguous().reverse();
        }
        batches
    }

    fn locate<'a>(&self, items: &'a [Item]) -> Result<StoredBatch<'a>> {
        let first = items[0];
        let last = items[items.len() - 1];
        let read = |extent: u32| {
            let lost = || Error::storage("a part of the factor was lost in an earlier failure");
            let stored = self.extents[extent as usize].stored.clone().ok_or_else(lost)?;
            let start = if extent == first.buffer { first.end - first.piece.bytes(self.value_size) } else { 0 };
            let end = if extent == last.buffer { last.end } else { stored.len() };
            let range = stored.covering(start..end);
            Ok((stored, range))
        };
        Ok(StoredBatch { items, reads: (first.buffer..=last.buffer).map(read).collect::<Result<_>>()? })
    }
}

impl ReadAhead<'_> {
    /// Starts as many batches as the budget has room for, and one at least. The first may go to a `used` buffer.
    fn start_more(&mut self, mut used: Option<Buffer>) -> Result<()> {
        let PieceSource { budget, disk, .. } = self.source;
        while self.started.len() < PieceSource::BATCHES
            && let Some(&items) = self.unread.front()
        {
            let batch = self.source.locate(items)?;
            let fits = |bytes: usize| Budget::cost(bytes) <= budget.available();
            // Buffers of one size serve again and again, without page faults.
            let usual = batch.bytes().max(self.batch_bytes);
            let buffer = match used.take().filter(|buffer| buffer.len() >= batch.bytes()) {
                Some(buffer) => buffer,
                None if fits(usual) => budget.aligned_buffer(usual)?,
                None if self.started.is_empty() || fits(batch.bytes()) => budget.aligned_buffer(batch.bytes())?,
                None => break,
            };
            let reading = disk.read_in_parts(&batch.reads, buffer);
            self.unread.pop_front();
            self.started.push_back((batch, reading));
        }
        Ok(())
    }
}
