//! Scratch memory with a fixed bound: one allocation, handed out like a stack.

use crate::error::{Error, Result};
use crate::vectors::zeroed;
use bytemuck::Pod;
use oocldl_executor::Executor;

pub(crate) const WORD: usize = size_of::<u64>();

/// The memory behind an [`Arena`]. Pages that are never used are never touched.
pub(crate) struct Reserve(Vec<u64>);

impl Reserve {
    pub fn new(bytes: usize) -> Result<Self> {
        zeroed(bytes / WORD).map(Self)
    }

    pub fn free(self, executor: &Executor) {
        executor.free(self.0);
    }

    pub fn arena(&mut self) -> Arena<'_> {
        Arena { free: &mut self.0 }
    }
}

pub(crate) struct Arena<'a> {
    free: &'a mut [u64],
}

impl<'a> Arena<'a> {
    /// The bytes that are left.
    pub fn room(&self) -> usize {
        self.free.len() * WORD
    }

    /// An arena over what is left. All that is taken from it comes back when it is dropped.
    pub fn scope(&mut self) -> Arena<'_> {
        Arena { free: self.free }
    }

    /// The next `len` items, holding whatever was last written there.
    pub fn take<T: Pod>(&mut self, len: usize) -> Result<&'a mut [T]> {
        let bytes = len * size_of::<T>();
        let (taken, free) = std::mem::take(&mut self.free)
            .split_at_mut_checked(bytes.div_ceil(WORD))
            .ok_or(Error::Allocation(bytes))?;
        self.free = free;
        Ok(bytemuck::cast_slice_mut(&mut bytemuck::cast_slice_mut::<u64, u8>(taken)[..bytes]))
    }

    pub fn filled<T: Pod>(&mut self, len: usize, value: T) -> Result<&'a mut [T]> {
        let items = self.take(len)?;
        items.fill(value);
        Ok(items)
    }

    /// Takes `len` items that were written, in a scope, after a first array of `skipped` bytes, and closes the gap.
    pub fn take_from<T: Pod>(&mut self, skipped: usize, len: usize) -> Result<&'a mut [T]> {
        let first = skipped.div_ceil(WORD);
        self.free.copy_within(first..first + (len * size_of::<T>()).div_ceil(WORD), 0);
        self.take(len)
    }

    /// An arena of its first `bytes`, or of all that it has.
    pub fn split_off(&mut self, bytes: usize) -> Self {
        let words = (bytes / WORD).min(self.free.len());
        let (taken, free) = std::mem::take(&mut self.free).split_at_mut(words);
        self.free = free;
        Self { free: taken }
    }
}
