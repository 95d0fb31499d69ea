//! The store with its I/O threads, and buffers that can move there.

use super::{Budget, Buffer};
use crate::error::{Error, Result};
use oocldl_store::{ALIGNMENT, CHUNK, Queue, Record, Store, Ticket};
use std::ops::Range;
use std::sync::Arc;

impl From<oocldl_store::Error> for Error {
    fn from(error: oocldl_store::Error) -> Self {
        Self::storage(error.to_string())
    }
}

/// Bytes moved to and from the store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Bytes read.
    pub read: u64,
    /// Bytes written.
    pub written: u64,
}

/// A handle on the store. Reads have threads of their own, so that they never wait behind writes.
#[derive(Clone)]
pub struct Disk {
    store: Arc<Store>,
    queues: Arc<(Queue, Queue)>,
}

/// A record whose space is given back when it is dropped.
pub struct Stored {
    store: Arc<Store>,
    record: Option<Record>,
}

impl Disk {
    pub fn new(store: Store) -> Self {
        Self { store: Arc::new(store), queues: Arc::new((Queue::new(2), Queue::new(2))) }
    }

    pub fn traffic(&self) -> Traffic {
        let traffic = self.store.traffic();
        Traffic { read: traffic.read, written: traffic.written }
    }

    /// Fails unless the folders can take `bytes`.
    pub fn check(&self, bytes: u64) -> Result<()> {
        Ok(self.store.check(bytes)?)
    }

    /// Writes the first `bytes` of a buffer.
    pub fn write(&self, buffer: &Buffer, bytes: usize) -> Result<Stored> {
        Stored::write(self.store.clone(), buffer, bytes)
    }

    /// Starts to do that.
    pub fn write_behind(&self, buffer: Arc<Buffer>, bytes: usize) -> Ticket<Result<Stored>> {
        let store = self.store.clone();
        self.queues.1.submit(move || Stored::write(store, &buffer, bytes))
    }

    /// Starts to read ranges from [`Stored::covering`] into `buffer`, one after another.
    pub fn read_ahead(&self, ranges: Vec<(Arc<Stored>, Range<usize>)>, mut buffer: Buffer) -> Ticket<Result<Buffer>> {
        self.queues.0.submit(move || {
            let mut at = 0;
            for (stored, range) in ranges {
                stored.read(range.start, &mut buffer.values_mut()[at..at + range.len()])?;
                at += range.len();
            }
            Ok(buffer)
        })
    }
}

impl Stored {
    /// The most that [`covering`](Self::covering) adds to a range.
    pub const MARGIN: usize = 2 * CHUNK;

    fn write(store: Arc<Store>, buffer: &Buffer, bytes: usize) -> Result<Self> {
        if !buffer.is_aligned() {
            // Only small buffers are unaligned, and the budget's slack covers a copy for each thread that writes.
            let mut copy = Budget::new(usize::MAX).aligned_buffer(bytes)?;
            copy.values_mut::<u8>()[..bytes].copy_from_slice(&buffer.values()[..bytes]);
            return Self::write(store, &copy, bytes);
        }
        let record = Some(store.write(&buffer.values()[..bytes.next_multiple_of(ALIGNMENT)])?);
        Ok(Self { store, record })
    }

    /// The least range around `bytes` that can be read and checked.
    pub fn covering(&self, bytes: Range<usize>) -> Range<usize> {
        bytes.start / CHUNK * CHUNK..bytes.end.next_multiple_of(CHUNK).min(self.record.as_ref().map_or(0, Record::len))
    }

    pub fn read(&self, offset: usize, into: &mut [u8]) -> Result<()> {
        self.record.iter().try_for_each(|record| Ok(self.store.read(record, offset, into)?))
    }
}

impl Drop for Stored {
    fn drop(&mut self) {
        if let Some(record) = self.record.take() {
            self.store.release(record);
        }
    }
}
