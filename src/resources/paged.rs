//! An endless array of bytes, at first all zero, of which only some pages are in memory.

use super::{Budget, Buffer, Disk, Stored};
use crate::error::Result;
use bytemuck::Pod;
use std::collections::VecDeque;
use std::ops::Range;

const PAGE_BYTES: usize = 64 << 10;

/// Its record is dropped as soon as it is out of date.
#[derive(Default)]
struct Page {
    memory: Option<Buffer>,
    stored: Option<Stored>,
}

pub struct Paged {
    pages: Vec<Page>,
    /// Those in memory, oldest first.
    resident: VecDeque<usize>,
    quota: usize,
    budget: Budget,
    disk: Disk,
}

impl Paged {
    /// It keeps about `bytes` in memory, and at least two pages.
    pub fn new(disk: &Disk, bytes: usize) -> Self {
        let quota = (bytes / PAGE_BYTES).max(2);
        let budget = Budget::new(quota * PAGE_BYTES);
        Self { pages: Vec::new(), resident: VecDeque::new(), quota, budget, disk: disk.clone() }
    }

    /// The most memory that reading all that has been written takes.
    pub fn most_bytes(&self) -> usize {
        self.quota.min(self.pages.len() + 1) * PAGE_BYTES + self.pages.len() * 384
    }

    pub fn read<T: Pod>(&mut self, at: usize, values: &mut [T]) -> Result<()> {
        let bytes = bytemuck::cast_slice_mut::<T, u8>(values);
        self.access(at..at + bytes.len(), false, |page, done| bytes[done..][..page.len()].copy_from_slice(page))
    }

    pub fn write<T: Pod>(&mut self, at: usize, values: &[T]) -> Result<()> {
        let bytes = bytemuck::cast_slice::<T, u8>(values);
        self.access(at..at + bytes.len(), true, |page, done| page.copy_from_slice(&bytes[done..][..page.len()]))
    }

    /// Gives all memory back.
    pub fn evict_all(&mut self) -> Result<()> {
        (0..self.resident.len()).try_for_each(|_| self.evict())?;
        self.budget = Budget::new(self.quota * PAGE_BYTES);
        Ok(())
    }

    /// Shows `work` each page's share of `range`, with the number of bytes before it.
    fn access(&mut self, range: Range<usize>, changes: bool, mut work: impl FnMut(&mut [u8], usize)) -> Result<()> {
        let mut at = range.start;
        while at < range.end {
            let index = at / PAGE_BYTES;
            let offset = at % PAGE_BYTES;
            let length = (range.end - at).min(PAGE_BYTES - offset);
            if self.pages.get(index).is_none_or(|page| page.memory.is_none()) {
                self.fetch(index)?;
            }
            let Page { memory, stored } = &mut self.pages[index];
            memory.iter_mut().for_each(|buffer| work(&mut buffer.values_mut()[offset..][..length], at - range.start));
            stored.take_if(|_| changes);
            at += length;
        }
        Ok(())
    }

    fn fetch(&mut self, index: usize) -> Result<()> {
        if self.resident.len() == self.quota {
            self.evict()?;
        }
        self.pages.resize_with(self.pages.len().max(index + 1), Page::default);
        let mut buffer = self.budget.aligned_buffer(PAGE_BYTES)?;
        match &self.pages[index].stored {
            Some(stored) => stored.read(0, buffer.values_mut())?,
            None => buffer.values_mut().fill(0u8),
        }
        self.pages[index].memory = Some(buffer);
        self.resident.push_back(index);
        Ok(())
    }

    fn evict(&mut self) -> Result<()> {
        let Some(page) = self.resident.front().map(|&index| &mut self.pages[index]) else { return Ok(()) };
        if let Page { memory: Some(buffer), stored: None } = page {
            page.stored = Some(self.disk.write(buffer, PAGE_BYTES)?);
        }
        page.memory = None;
        self.resident.pop_front();
        Ok(())
    }
}
