//! Writing, reading and releasing records.

use crate::backend::Backend;
use crate::checksum::ChunkSums;
use crate::config::Config;
use crate::disk::TemporaryFiles;
use crate::error::{Cause, Error};
use crate::fork::Moment;
use crate::format::{ALIGNMENT, CHUNK};
use crate::mutex::lock;
use crate::record::{Extent, Record};
use crate::segment::Segment;
use crate::space::{Claim, Space};
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

/// The bytes that a store has moved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    pub read: u64,
    pub written: u64,
}

/// Records in segment files. Calls from any number of threads run side by side.
///
/// After the first failed transfer or checksum, all further work is refused with that error: the state of
/// the files is unknown. A call with bad arguments and a failed [`check`](Self::check) do no such harm.
pub struct Store {
    pub(crate) identity: u64,
    config: Config,
    backend: Arc<dyn Backend>,
    pub(crate) space: Mutex<Space>,
    failure: OnceLock<Error>,
    read: AtomicU64,
    written: AtomicU64,
}

impl Store {
    /// A store that touches nothing until the first write, and leaves nothing behind even if the process is killed.
    pub fn temporary(config: Config) -> Self {
        Self::with_backend(config, Arc::new(TemporaryFiles))
    }

    /// A store whose files come from `backend`.
    pub fn with_backend(config: Config, backend: Arc<dyn Backend>) -> Self {
        Self::new(Space::new(&config, None, Vec::new()), config, backend)
    }

    pub(crate) fn saved(config: Config, backend: Arc<dyn Backend>, series: u64, segments: Vec<Segment>) -> Self {
        Self::new(Space::new(&config, Some(series), segments), config, backend)
    }

    pub(crate) fn config(&self) -> &Config {
        &self.config
    }

    fn new(space: Space, config: Config, backend: Arc<dyn Backend>) -> Self {
        static STORES_MADE: AtomicU64 = AtomicU64::new(0);
        Self {
            identity: STORES_MADE.fetch_add(1, Relaxed),
            space: Mutex::new(space),
            config,
            backend,
            failure: OnceLock::new(),
            read: AtomicU64::new(0),
            written: AtomicU64::new(0),
        }
    }

    /// Checks that every folder exists and is writable, that together they have `bytes` free, and that the
    /// process may open the files for that many. Leaves no file.
    pub fn check(&self, bytes: u64) -> Result<(), Error> {
        self.check_health()?;
        self.config.check_room(&*self.backend, bytes)
    }

    /// Stores `bytes`, whose address and length are multiples of [`ALIGNMENT`].
    pub fn write(&self, bytes: &[u8]) -> Result<Record, Error> {
        self.check_health()?;
        self.config.validate()?;
        check_alignment(bytes)?;
        if lock(&self.space).has_inherited_names() {
            return Err(Cause::Inherited { folders: self.config.folders.clone() }.into());
        }
        let written = Moment::now();
        let mut checksums = Vec::new();
        checksums.try_reserve_exact(bytes.len().div_ceil(CHUNK)).map_err(|_| Cause::NoMemory(bytes.len() as u64))?;
        let mut sums = ChunkSums::new(0, bytes.len());
        let extents = self.write_extents(bytes, |written| sums.feed(written, |_, sum| checksums.push(sum)));
        let extents = extents.map_err(|error| self.fail(error))?;
        Ok(Record {
            store: self.identity,
            written,
            len: bytes.len(),
            extents: extents.into(),
            checksums: checksums.into(),
        })
    }

    /// Fills `into` from `offset` bytes into `record`, and verifies every chunk.
    ///
    /// `offset` is a multiple of [`CHUNK`]. `into` starts at a multiple of [`ALIGNMENT`], and the range ends at a
    /// multiple of [`CHUNK`] or at the end of the record. After an error, `into` holds nothing of use.
    pub fn read(&self, record: &Record, offset: usize, into: &mut [u8]) -> Result<(), Error> {
        self.check_health()?;
        if record.store != self.identity {
            return Err(Cause::ForeignRecord.into());
        }
        check_alignment(into)?;
        let end = offset.saturating_add(into.len());
        if !offset.is_multiple_of(CHUNK) || end > record.len || (end < record.len && !end.is_multiple_of(CHUNK)) {
            return Err(Cause::Range { offset, len: into.len(), record_len: record.len }.into());
        }
        self.read_verified(record, offset, into).map_err(|error| self.fail(error))
    }

    /// Gives the space of `record` to later writes. A record of another store is just dropped.
    pub fn release(&self, record: Record) {
        if record.store == self.identity {
            let closed = lock(&self.space).release(&record);
            drop(closed);
        }
    }

    /// The bytes moved so far.
    pub fn traffic(&self) -> Traffic {
        Traffic { read: self.read.load(Relaxed), written: self.written.load(Relaxed) }
    }

    /// Shows `on_written` each slice in turn, while it is still in the cache.
    fn write_extents(&self, mut bytes: &[u8], mut on_written: impl FnMut(&[u8])) -> Result<Vec<Extent>, Error> {
        let mut extents = Vec::<Extent>::with_capacity(1);
        while !bytes.is_empty() {
            let claim = lock(&self.space).claim(bytes.len() as u64, &self.config);
            let claim = claim.ok_or_else(|| Cause::Full { folders: self.config.folders.clone() })?;
            let mut len = 0;
            let outcome = self.fill(&claim, &bytes[..claim.extent.len as usize], |written| {
                len += written.len();
                self.written.fetch_add(written.len() as u64, Relaxed);
                on_written(written);
            });
            match outcome {
                // The rest of the claim is given up for good, which is why this loop ends.
                Err(error) if error.is_out_of_space() => lock(&self.space).mark_full(&claim.segment),
                outcome => outcome?,
            }
            if len > 0 {
                extents.push(claim.extent.split(len as u64).0);
                bytes = &bytes[len..];
            }
        }
        Ok(extents)
    }

    /// Writes `bytes` to `claim`. If that fails part way, `on_written` has seen the whole pages that arrived.
    fn fill(&self, claim: &Claim, bytes: &[u8], mut on_written: impl FnMut(&[u8])) -> Result<(), Error> {
        let segment = claim.segment.open(&*self.backend, &self.config)?;
        let mut offset = claim.extent.offset;
        if claim.is_fresh {
            segment.file.preallocate(offset, claim.extent.len);
        }
        for slice in bytes.chunks(segment.transfer_len()) {
            self.check_health()?;
            if let Err((done, error)) = segment.write(slice, offset) {
                on_written(&slice[..done - done % ALIGNMENT]);
                return Err(error);
            }
            on_written(slice);
            offset += slice.len() as u64;
        }
        Ok(())
    }

    fn read_verified(&self, record: &Record, start: usize, mut into: &mut [u8]) -> Result<(), Error> {
        let mut sums = ChunkSums::new(start, record.len);
        for extent in record.locate(start..start + into.len()) {
            let segment = lock(&self.space).segment(extent.segment);
            let segment = segment.open(&*self.backend, &self.config)?;
            let (part, rest) = into.split_at_mut(extent.len as usize);
            into = rest;
            let mut offset = extent.offset;
            for slice in part.chunks_mut(segment.transfer_len()) {
                self.check_health()?;
                segment.read(slice, offset)?;
                offset += slice.len() as u64;
                self.read.fetch_add(slice.len() as u64, Relaxed);
                let mut damaged = None;
                sums.feed(slice, |chunk, sum| damaged = damaged.or((sum != record.checksums[chunk]).then_some(chunk)));
                if let Some(chunk) = damaged {
                    return Err(self.damage(record, chunk, extent));
                }
            }
        }
        Ok(())
    }

    /// `chunk` ends in `last`, but may start in an earlier extent.
    pub(crate) fn damage(&self, record: &Record, chunk: usize, last: Extent) -> Error {
        let first = record.locate(chunk * CHUNK..record.len).next().unwrap_or(last);
        let name = |extent: Extent| lock(&self.space).segment(extent.segment).name(&self.config);
        let file = match first.segment == last.segment {
            true => name(first),
            false => format!("{} (or a file after it, up to {})", name(first), name(last)),
        };
        Cause::Damaged { file, offset: first.offset }.into()
    }

    fn check_health(&self) -> Result<(), Error> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    /// Keeps the first failure, and returns it.
    fn fail(&self, error: Error) -> Error {
        self.failure.get_or_init(|| error).clone()
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("config", &self.config).field("traffic", &self.traffic()).finish_non_exhaustive()
    }
}

fn check_alignment(bytes: &[u8]) -> Result<(), Error> {
    let address = bytes.as_ptr().addr();
    let len = bytes.len();
    if len > 0 && !(address | len).is_multiple_of(ALIGNMENT) {
        return Err(Cause::Misaligned { address, len }.into());
    }
    Ok(())
}
