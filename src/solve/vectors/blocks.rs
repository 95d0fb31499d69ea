//! Where the rows of the blocks are, and work on them by one thread.
//!
//! A block lies by rows, in chunks of consecutive rows. All blocks of one solve share a quota of buffers, and the
//! chunk that was used longest ago gives up its own.

use crate::error::{Error, ErrorKind, Result};
use crate::resources::{Budget, Buffer, Disk, Stored};
use crate::scalar::Field;
use oocldl_store::ALIGNMENT;
use std::marker::PhantomData;
use std::ops::Range;

/// Names one block of a [`Vectors`], by its first chunk.
#[derive(Debug)]
pub struct Vector(pub(super) usize);

/// With neither a buffer nor a record, it is zero. A record is dropped as soon as it is out of date.
#[derive(Default)]
pub(super) struct Chunk {
    pub memory: Option<Buffer>,
    pub stored: Option<Stored>,
    last_use: u64,
}

/// The buffer of a chunk, while tasks write to it.
pub(super) struct TakenChunk {
    pub buffer: Buffer,
    /// Whether it stands for zeros and has yet to be filled with them.
    pub is_new: bool,
}

/// Blocks of `n` rows and `width` columns.
pub struct Vectors<T> {
    n: usize,
    width: usize,
    /// A chunk has 2^shift rows.
    pub(super) shift: u32,
    pub(super) chunks: Vec<Chunk>,
    released: Vec<Vector>,
    idle: Vec<Buffer>,
    quota: usize,
    clock: u64,
    scans_back: bool,
    budget: Budget,
    disk: Disk,
    values: PhantomData<T>,
}

impl<T: Field> Vectors<T> {
    /// Chunks have at most `chunk_bytes`, or one row. The quota starts at nothing.
    pub fn new(n: usize, width: usize, chunk_bytes: usize, budget: &Budget, disk: &Disk) -> Self {
        let shift = (chunk_bytes / (width * size_of::<T>())).max(1).ilog2();
        Self {
            n,
            width,
            shift,
            chunks: Vec::new(),
            released: Vec::new(),
            idle: Vec::new(),
            quota: 0,
            clock: 0,
            scans_back: false,
            budget: budget.clone(),
            disk: disk.clone(),
            values: PhantomData,
        }
    }

    pub(super) fn n(&self) -> usize {
        self.n
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn quota(&self) -> usize {
        self.quota
    }

    /// The chunks of one block.
    pub fn chunk_count(&self) -> usize {
        self.n.div_ceil(1 << self.shift)
    }

    /// Whether so many whole blocks fit in memory together.
    pub fn can_hold(&self, blocks: usize) -> bool {
        blocks * self.chunk_count() <= self.quota
    }

    /// The chunks of all blocks that are in use.
    pub fn live_chunks(&self) -> usize {
        self.chunks.len() - self.released.len() * self.chunk_count()
    }

    fn chunk_bytes(&self) -> usize {
        (self.n.min(1 << self.shift) * self.width * size_of::<T>()).next_multiple_of(ALIGNMENT)
    }

    /// What each unit of the quota takes from the budget.
    pub fn chunk_cost(&self) -> usize {
        Budget::cost(self.chunk_bytes())
    }

    pub(super) fn rows_of(&self, chunk: usize) -> Range<usize> {
        chunk << self.shift..self.n.min((chunk + 1) << self.shift)
    }

    /// Takes buffers from the budget, or gives them back.
    pub fn set_quota(&mut self, quota: usize) -> Result<()> {
        self.clock += 1;
        while self.quota > quota {
            drop(self.free_buffer()?);
            self.quota -= 1;
        }
        self.budget.expect((quota - self.quota) * self.chunk_cost());
        while self.quota < quota {
            self.idle.push(self.budget.aligned_buffer(self.chunk_bytes())?);
            self.quota += 1;
        }
        self.budget.expect(0);
        Ok(())
    }

    pub fn zeros(&mut self) -> Vector {
        self.released.pop().unwrap_or_else(|| {
            let first = self.chunks.len();
            self.chunks.resize_with(first + self.chunk_count(), Chunk::default);
            Vector(first)
        })
    }

    pub fn release(&mut self, vector: Vector) {
        let count = self.chunk_count();
        self.idle.extend(self.chunks[vector.0..][..count].iter_mut().filter_map(|chunk| std::mem::take(chunk).memory));
        self.released.push(vector);
    }

    pub fn copy_of(&mut self, from: &Vector) -> Result<Vector> {
        let copy = self.zeros();
        self.update(&copy, [from], |_, to, [from]| to.copy_from_slice(from))?;
        Ok(copy)
    }

    /// Shows `work` the same rows of each block, chunk by chunk and in order.
    pub fn inspect<const N: usize>(
        &mut self,
        blocks: [&Vector; N],
        mut work: impl FnMut(Range<usize>, [&[T]; N]),
    ) -> Result<()> {
        for chunk in 0..self.chunk_count() {
            self.fetch(blocks.iter().map(|block| block.0 + chunk))?;
            work(self.rows_of(chunk), blocks.map(|block| self.values(block, chunk)));
        }
        Ok(())
    }

    /// As [`inspect`](Self::inspect), with one more block that `work` may change.
    pub fn update<const N: usize>(
        &mut self,
        target: &Vector,
        sources: [&Vector; N],
        mut work: impl FnMut(Range<usize>, &mut [T], [&[T]; N]),
    ) -> Result<()> {
        for chunk in 0..self.chunk_count() {
            self.fetch(sources.iter().chain([&target]).map(|block| block.0 + chunk))?;
            let rows = self.rows_of(chunk);
            let mut taken = std::mem::take(&mut self.chunks[target.0 + chunk]);
            if let Some(buffer) = &mut taken.memory {
                let values = &mut buffer.values_mut()[..rows.len() * self.width];
                work(rows, values, sources.map(|block| self.values(block, chunk)));
            }
            self.chunks[target.0 + chunk] = Chunk { stored: None, ..taken };
        }
        Ok(())
    }

    /// Shows `work` each chunk of a block beside those of many `others`: as many as fit at a time, with the place of the
    /// first.
    pub fn inspect_beside(
        &mut self,
        block: &Vector,
        others: &[&Vector],
        mut work: impl FnMut(&[T], usize, &[&[T]]),
    ) -> Result<()> {
        self.for_each_group(block, others, |vectors, chunk, first, group| {
            let group: Vec<_> = group.iter().map(|other| vectors.values(other, chunk)).collect();
            work(vectors.values(block, chunk), first, &group);
        })
    }

    /// The same for a block that `work` may change, which must not be among the others.
    pub fn update_beside(
        &mut self,
        block: &Vector,
        others: &[&Vector],
        mut work: impl FnMut(&mut [T], usize, &[&[T]]),
    ) -> Result<()> {
        self.for_each_group(block, others, |vectors, chunk, first, group| {
            let len = vectors.rows_of(chunk).len() * vectors.width;
            let mut taken = std::mem::take(&mut vectors.chunks[block.0 + chunk]);
            let group: Vec<_> = group.iter().map(|other| vectors.values(other, chunk)).collect();
            taken.memory.iter_mut().for_each(|buffer| work(&mut buffer.values_mut()[..len], first, &group));
            vectors.chunks[block.0 + chunk] = Chunk { stored: None, ..taken };
        })
    }

    fn for_each_group(
        &mut self,
        block: &Vector,
        others: &[&Vector],
        mut work: impl FnMut(&mut Self, usize, usize, &[&Vector]),
    ) -> Result<()> {
        let step = self.quota.saturating_sub(1).max(1);
        // Every other scan runs backwards, and so starts with the chunks that are still in memory.
        self.scans_back = !self.scans_back;
        let count = self.chunk_count();
        let scans_back = self.scans_back;
        for chunk in (0..count).map(|chunk| if scans_back { count - 1 - chunk } else { chunk }) {
            for (index, group) in others.chunks(step).enumerate() {
                self.fetch(group.iter().chain([&block]).map(|block| block.0 + chunk))?;
                work(self, chunk, index * step, group);
            }
        }
        Ok(())
    }

    pub(super) fn values(&self, block: &Vector, chunk: usize) -> &[T] {
        self.chunks[block.0 + chunk]
            .memory
            .as_ref()
            .map_or(&[], |buffer| &buffer.values()[..self.rows_of(chunk).len() * self.width])
    }

    /// Brings whole blocks into memory together.
    pub(super) fn fetch_whole(&mut self, blocks: &[&Vector]) -> Result<()> {
        let count = self.chunk_count();
        self.fetch(blocks.iter().flat_map(|block| block.0..block.0 + count))
    }

    /// The same for `sources` and a `target`, whose buffers are taken out until [`put_chunks`](Self::put_chunks).
    pub(super) fn take_chunks(&mut self, target: &Vector, sources: &[&Vector]) -> Result<Vec<TakenChunk>> {
        let count = self.chunk_count();
        let own = target.0..target.0 + count;
        let has_values = |&index: &usize| self.chunks[index].memory.is_some() || self.chunks[index].stored.is_some();
        let wanted: Vec<usize> = own.clone().filter(has_values).collect();
        self.fetch(wanted.iter().copied().chain(sources.iter().flat_map(|block| block.0..block.0 + count)))?;
        let new: Vec<Buffer> = (wanted.len()..count).map(|_| self.free_buffer()).collect::<Result<_>>()?;
        let mut new = new.into_iter().map(|buffer| TakenChunk { buffer, is_new: true });
        let taken = self.chunks[own].iter_mut().map(|chunk| std::mem::take(chunk).memory);
        Ok(taken
            .filter_map(|old| old.map(|buffer| TakenChunk { buffer, is_new: false }).or_else(|| new.next()))
            .collect())
    }

    pub(super) fn put_chunks(&mut self, target: &Vector, taken: Vec<TakenChunk>) {
        for (chunk, TakenChunk { buffer, .. }) in self.chunks[target.0..].iter_mut().zip(taken) {
            *chunk = Chunk { memory: Some(buffer), stored: None, last_use: self.clock };
        }
    }

    /// Brings chunks into memory together.
    pub(super) fn fetch(&mut self, wanted: impl Iterator<Item = usize> + Clone) -> Result<()> {
        self.clock += 1;
        wanted.clone().for_each(|index| self.chunks[index].last_use = self.clock);
        for index in wanted {
            if self.chunks[index].memory.is_none() {
                let mut buffer = self.free_buffer()?;
                let bytes = &mut buffer.values_mut()[..self.chunk_bytes()];
                match &self.chunks[index].stored {
                    Some(stored) => stored.read(0, bytes)?,
                    None => bytes.fill(0),
                }
                self.chunks[index].memory = Some(buffer);
            }
        }
        Ok(())
    }

    fn free_buffer(&mut self) -> Result<Buffer> {
        if let Some(buffer) = self.idle.pop() {
            return Ok(buffer);
        }
        let bytes = self.chunk_bytes();
        let clock = self.clock;
        let movable = self.chunks.iter_mut().filter(|chunk| chunk.memory.is_some() && chunk.last_use < clock);
        let cramped =
            || Error::new(ErrorKind::Budget, "the memory budget has no room for the vectors of a solve: raise it");
        let oldest = movable.min_by_key(|chunk| chunk.last_use).ok_or_else(cramped)?;
        let buffer = oldest.memory.take().ok_or_else(cramped)?;
        if oldest.stored.is_none() {
            oldest.stored = Some(self.disk.write(&buffer, bytes)?);
        }
        Ok(buffer)
    }
}
