//! Whole pages from the system, kept for reuse.
//!
//! A fault on a fresh page costs as much as thousands of multiply-adds, so freed ranges stay
//! mapped and are split and joined as needed. Any part of a mapping can be given back, so
//! fragmentation costs faults but never room.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod mapping;

use super::huge_pages::Advisor;
use mapping::{map, unmap};
use std::collections::{BTreeMap, BTreeSet};

/// Ranges are multiples of this, which is itself a multiple of the page size and of the store's alignment.
pub fn page() -> usize {
    if cfg!(target_arch = "x86_64") { 4096 } else { mapping::page_size().max(4096) }
}

/// Ranges that are mapped but not in use.
#[derive(Debug, Default)]
pub struct Spare {
    by_address: BTreeMap<usize, usize>,
    by_length: BTreeSet<(usize, usize)>,
    bytes: usize,
    pub advisor: Advisor,
}

impl Spare {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The address of `length` bytes from the smallest range that has them.
    pub fn take(&mut self, length: usize) -> Option<usize> {
        let &(found, address) = self.by_length.range((length, 0)..).next()?;
        self.remove(address, found);
        self.insert(address + length, found - length);
        Some(address)
    }

    /// Takes back a range, and joins it to its neighbours.
    pub fn give(&mut self, mut address: usize, mut length: usize) {
        if let Some((&before, &size)) = self.by_address.range(..address).next_back()
            && before + size == address
        {
            self.remove(before, size);
            address = before;
            length += size;
        }
        if let Some(&size) = self.by_address.get(&(address + length)) {
            self.remove(address + length, size);
            length += size;
        }
        self.insert(address, length);
    }

    /// Maps `length` more bytes. Returns whether the system gave them.
    pub fn grow(&mut self, length: usize) -> bool {
        let Some(address) = map(length) else { return false };
        self.advisor.adopt(address..address + length);
        self.give(address, length);
        true
    }

    /// Gives ranges back to the system, the smallest first, until at most `bytes` are left.
    pub fn shrink_to(&mut self, bytes: usize) {
        while self.bytes > bytes {
            let Some(&(length, address)) = self.by_length.first() else { return };
            let kept = length - (self.bytes - bytes).next_multiple_of(page()).min(length);
            self.remove(address, length);
            self.insert(address, kept);
            self.advisor.forget(address + kept..address + length);
            unmap(address + kept, length - kept);
        }
    }

    fn insert(&mut self, address: usize, length: usize) {
        if length > 0 {
            self.by_address.insert(address, length);
            self.by_length.insert((length, address));
            self.bytes += length;
        }
    }

    fn remove(&mut self, address: usize, length: usize) {
        self.by_address.remove(&address);
        self.by_length.remove(&(length, address));
        self.bytes -= length;
    }
}

impl Drop for Spare {
    fn drop(&mut self) {
        self.shrink_to(0);
    }
}
