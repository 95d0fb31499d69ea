//! The store with its I/O threads, and buffers that can move there.

use super::{Budget, Buffer, Transfer};
use crate::error::{Error, Result};
use memmap2::MmapOptions;
use oocldl_store::{ALIGNMENT, CHUNK, Folder, Queue, Record, State, Store};
use std::collections::VecDeque;
use std::fs::File;
use std::marker::PhantomData;
use std::ops::{Range, RangeInclusive};
use std::ptr::with_exposed_provenance_mut;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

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

/// A handle on a store. Reads have threads of their own, so that they never wait behind writes.
#[derive(Clone)]
pub struct Disk {
    files: Arc<Files>,
    queues: Arc<Queues>,
}

/// With two threads in a queue, one transfer can be checked while the other waits for the disk. There is one more for
/// every few compute threads, up to what saturates any disk.
const THREADS_PER_QUEUE: RangeInclusive<usize> = 2..=16;
const COMPUTE_THREADS_PER_TRANSFER: usize = 2;

/// Shorter reads than this get much less of a disk's rate.
const LEAST_READ: usize = 512 << 10;

/// A buffer for the store's transfers that is no part of the ledger. It takes [`Budget::cost`] of `bytes`, which its owner
/// must state as its own.
pub fn transfer_buffer(bytes: usize) -> Result<Buffer> {
    Budget::new(Budget::cost(bytes)).aligned_buffer(bytes)
}

/// A buffer that several transfers are filling. Dropping it waits for them, so that its memory is free again.
pub struct Reading<'a> {
    buffer: Option<Arc<Buffer>>,
    /// The transfer that starts the others.
    starter: Option<Transfer<Vec<Transfer<Result<()>>>>>,
    /// The starter holds the queues, and must not be the last to do so: they wait for its thread when they are dropped.
    disk: PhantomData<&'a Disk>,
}

impl Reading<'_> {
    pub fn wait(mut self) -> Result<Buffer> {
        self.finish()?;
        Ok(self.buffer.take().and_then(Arc::into_inner).expect("the transfers have ended"))
    }

    fn finish(&mut self) -> Result<()> {
        let parts = self.starter.take().map_or_else(Vec::new, Transfer::wait);
        // The last is likely to end last, so this thread sleeps only once.
        let outcomes: Vec<Result<()>> = parts.into_iter().rev().map(Transfer::wait).collect();
        outcomes.into_iter().rev().collect()
    }
}

impl Drop for Reading<'_> {
    fn drop(&mut self) {
        drop(self.finish());
    }
}

struct Queues {
    reads: Queue,
    writes: Queue,
    threads: usize,
}

struct Files {
    store: Store,
    /// Whether a manifest may name its records, so that dropping one must not free its space.
    is_lasting: bool,
    /// The bytes read and written by all the stores of one solver.
    moved: Arc<[AtomicU64; 2]>,
}

/// A record. In a temporary store its space is given back when it is dropped.
pub struct Stored {
    files: Arc<Files>,
    record: Option<Record>,
}

impl Disk {
    pub fn new(store: Store, compute_threads: usize) -> Self {
        let threads = (compute_threads / COMPUTE_THREADS_PER_TRANSFER)
            .clamp(*THREADS_PER_QUEUE.start(), *THREADS_PER_QUEUE.end());
        let files = Arc::new(Files { store, is_lasting: false, moved: Arc::default() });
        let queues = Queues { reads: Queue::new(threads), writes: Queue::new(threads), threads };
        Self { files, queues: Arc::new(queues) }
    }

    /// Another temporary store, with the same threads and count of traffic.
    pub fn temporary(&self, store: Store) -> Self {
        self.beside(store, false)
    }

    /// The same for a store from a folder.
    pub fn lasting(&self, store: Store) -> Self {
        self.beside(store, true)
    }

    fn beside(&self, store: Store, is_lasting: bool) -> Self {
        Self {
            files: Arc::new(Files { store, is_lasting, moved: self.files.moved.clone() }),
            queues: self.queues.clone(),
        }
    }

    /// How many reads, and how many writes, can be under way at once.
    pub fn transfers(&self) -> usize {
        self.queues.threads
    }

    pub fn is_lasting(&self) -> bool {
        self.files.is_lasting
    }

    /// A store in `folder` that has all records of this one.
    pub fn copy_into(&self, folder: &Folder) -> Result<Self> {
        Ok(self.lasting(folder.store_like(&self.files.store)?))
    }

    pub fn segment_count(&self) -> u64 {
        self.files.store.segment_count()
    }

    /// [`Folder::add_to_series`] for its segments.
    pub fn add_to_series(&self, folder: &Folder, series: u64, first: u64) -> Result<()> {
        Ok(folder.add_to_series(&self.files.store, series, first)?)
    }

    pub fn traffic(&self) -> Traffic {
        let [read, written] = self.files.moved.each_ref().map(|bytes| bytes.load(Relaxed));
        Traffic { read, written }
    }

    /// Fails unless the folders can take `bytes`.
    pub fn check(&self, bytes: u64) -> Result<()> {
        Ok(self.files.store.check(bytes)?)
    }

    pub fn stored(&self, record: Record) -> Stored {
        Stored { files: self.files.clone(), record: Some(record) }
    }

    pub fn stored_from_bytes(&self, description: &[u8]) -> Result<Stored> {
        Ok(self.stored(self.files.store.record_from_bytes(description)?))
    }

    /// Writes the first `bytes` of a buffer.
    pub fn write(&self, buffer: &Buffer, bytes: usize) -> Result<Stored> {
        Stored::write(self.files.clone(), buffer, bytes)
    }

    /// Starts to do that.
    pub fn write_behind(&self, buffer: Arc<Buffer>, bytes: usize) -> Transfer<Result<Stored>> {
        let files = self.files.clone();
        Transfer::start(&self.queues.writes, "write", move || Stored::write(files, &buffer, bytes))
    }

    /// Starts to make all that has been written durable, under a manifest that names `roots`.
    pub fn commit_behind(&self, folder: Arc<Folder>, state: State, roots: &[Stored]) -> Transfer<Result<()>> {
        let files = self.files.clone();
        let manifest = self.files.store.manifest(roots.iter().flat_map(|root| &root.record));
        Transfer::start(&self.queues.writes, "sync", move || Ok(folder.commit(state, &files.store, &manifest)?))
    }

    /// Starts to read ranges from [`Stored::covering`] into `buffer`, one after another.
    pub fn read_ahead(&self, ranges: Vec<(Arc<Stored>, Range<usize>)>, mut buffer: Buffer) -> Transfer<Result<Buffer>> {
        Transfer::start(&self.queues.reads, "read", move || {
            let mut at = 0;
            for (stored, range) in ranges {
                stored.read(range.start, &mut buffer.values_mut()[at..at + range.len()])?;
                at += range.len();
            }
            Ok(buffer)
        })
    }

    /// The same by as many transfers as can be under way at once.
    pub fn read_in_parts(&self, ranges: &[(Arc<Stored>, Range<usize>)], mut buffer: Buffer) -> Reading<'_> {
        let total: usize = ranges.iter().map(|(_, range)| range.len()).sum();
        let part_bytes = total.div_ceil((total / LEAST_READ).clamp(1, self.transfers()));
        let mut address = buffer.values_mut::<u8>()[..total].as_mut_ptr().expose_provenance();
        let buffer = Arc::new(buffer);
        let mut parts = Vec::new();
        let mut unread: VecDeque<_> = ranges.iter().cloned().collect();
        while !unread.is_empty() {
            let mut reads = Vec::new();
            let mut bytes = 0;
            while bytes < part_bytes
                && let Some((stored, range)) = unread.pop_front()
            {
                let end = range.end.min(range.start + (part_bytes - bytes).next_multiple_of(CHUNK));
                if end < range.end {
                    unread.push_front((stored.clone(), end..range.end));
                }
                bytes += end - range.start;
                reads.push((stored, range.start..end));
            }
            let owner = buffer.clone();
            parts.push(move || {
                let _owner = owner;
                // SAFETY: the buffer lives as long as `_owner`, the parts lie end to end in its first `total` bytes, and
                // nothing looks into it until they have all ended.
                let mut into = unsafe { std::slice::from_raw_parts_mut(with_exposed_provenance_mut(address), bytes) };
                reads.into_iter().try_for_each(|(stored, range)| {
                    stored.read(range.start, into.split_off_mut(..range.len()).unwrap_or_default())
                })
            });
            address += bytes;
        }
        // Waking a thread for each part takes long enough to hold up the caller.
        let queues = self.queues.clone();
        let start_all = move || parts.into_iter().map(|part| Transfer::start(&queues.reads, "read", part)).collect();
        let starter = Transfer::start(&self.queues.reads, "read", start_all);
        Reading { buffer: Some(buffer), starter: Some(starter), disk: PhantomData }
    }
}

impl Stored {
    /// The most that [`covering`](Self::covering) adds to a range.
    pub const MARGIN: usize = 2 * CHUNK;

    fn write(files: Arc<Files>, buffer: &Buffer, bytes: usize) -> Result<Self> {
        if !buffer.is_aligned() {
            // Only small buffers are unaligned, and the budget's slack covers a copy for each thread that writes.
            let mut copy = transfer_buffer(bytes)?;
            copy.values_mut::<u8>()[..bytes].copy_from_slice(&buffer.values()[..bytes]);
            return Self::write(files, &copy, bytes);
        }
        let record = files.store.write(&buffer.values()[..bytes.next_multiple_of(ALIGNMENT)])?;
        files.moved[1].fetch_add(record.len() as u64, Relaxed);
        Ok(Self { files, record: Some(record) })
    }

    pub fn len(&self) -> usize {
        self.record.as_ref().map_or(0, Record::len)
    }

    /// Its description, for [`Disk::stored_from_bytes`].
    pub fn to_bytes(&self) -> Vec<u8> {
        self.record.as_ref().map(Record::to_bytes).unwrap_or_default()
    }

    /// The least range around `bytes` that can be read and checked.
    pub fn covering(&self, bytes: Range<usize>) -> Range<usize> {
        bytes.start / CHUNK * CHUNK..bytes.end.next_multiple_of(CHUNK).min(self.len())
    }

    pub fn read(&self, offset: usize, into: &mut [u8]) -> Result<()> {
        self.files.moved[0].fetch_add(into.len() as u64, Relaxed);
        self.record.iter().try_for_each(|record| Ok(self.files.store.read(record, offset, into)?))
    }

    /// All of it, checked: mapped if that can be done, and otherwise read.
    pub fn in_memory(&self, budget: &Budget) -> Result<Buffer> {
        let len = self.len();
        let lease = budget.lease(Budget::cost(self.len()))?;
        let map = |file: &File, offset: u64| {
            // SAFETY: the records of a saved store are never written again, and its files are only ever unlinked.
            let mapped = unsafe { MmapOptions::new().offset(offset).len(len).map(file) }.ok()?;
            // Here a failed read is an error and not a signal; the plain read then reports it.
            #[cfg(target_os = "linux")]
            mapped.advise(memmap2::Advice::PopulateRead).ok()?;
            Some(mapped)
        };
        // Windows would not let a writer remove a file that is mapped.
        if cfg!(unix)
            && let Some(record) = &self.record
            && let Some(mapped) = self.files.store.map(record, map)?
        {
            self.files.moved[0].fetch_add(len as u64, Relaxed);
            return Ok(Buffer::mapped(mapped, lease));
        }
        drop(lease);
        let mut buffer = budget.aligned_buffer(len)?;
        self.read(0, &mut buffer.values_mut()[..len]).map(|()| buffer)
    }

    /// Frees its space, in a lasting store too.
    pub fn release(mut self) {
        self.record.take().into_iter().for_each(|record| self.files.store.release(record));
    }
}

impl Drop for Stored {
    fn drop(&mut self) {
        if let Some(record) = self.record.take().filter(|_| !self.files.is_lasting) {
            self.files.store.release(record);
        }
    }
}
