//! Stores that last: segments with names, under a manifest that is replaced atomically once they are durable.

use crate::backend::{Backend, FreeSpace, SegmentFile};
use crate::config::Config;
use crate::directory::Directory;
use crate::error::{Cause, Error};
use crate::fork::Owner;
use crate::format::{ALIGNMENT, SegmentName, draft_name, parse_name, segment_name, without_rank_prefix};
use crate::manifest::{Manifest, State};
use crate::of_rank::OfRank;
use crate::platform;
use crate::record::Record;
use crate::segment::{self, Segment};
use crate::space::{Access, Slot};
use crate::store::Store;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::Path;
use std::sync::Arc;

const COPY_BYTES: usize = 256 << 10;

/// A folder with at most one finished store and one checkpoint. Other files there are never touched.
pub struct Folder {
    directory: Arc<dyn Directory>,
    /// For a rank other than the first, the folder with the files of all.
    shared: Option<Arc<dyn Directory>>,
    config: Config,
    /// Only a writer has one.
    lock: Option<Box<dyn Send + Sync>>,
    /// The lock is not a forked child's, so a child changes nothing here.
    owner: Owner,
}

/// The segments of one store, which share a random number in their names.
struct Series {
    directory: Arc<dyn Directory>,
    series: u64,
}

impl Backend for Series {
    fn create(&self, _: &Path, number: usize, direct_io: bool) -> io::Result<Box<dyn SegmentFile>> {
        self.directory.create(&segment_name(self.series, number as u64), direct_io)
    }

    fn probe(&self, _: &Path) -> io::Result<FreeSpace> {
        self.directory.probe()
    }
}

/// A saved store.
pub struct Loaded {
    pub store: Store,
    pub roots: Vec<Record>,
    /// That of the format that its records were written in.
    pub version: u32,
}

impl Folder {
    /// For reading, which changes nothing there. The folders of `config` are ignored.
    pub fn reader(directory: Arc<dyn Directory>, config: &Config) -> Self {
        let config = Config { folders: vec![directory.path().into()], ..*config };
        Self { directory, shared: None, config, lock: None, owner: Owner::this_process() }
    }

    /// For the one writer. It clears away the segments that no manifest names, now and when it is dropped.
    pub fn writer(directory: Arc<dyn Directory>, config: &Config) -> Result<Self, Error> {
        let lock = directory.lock().map_err(|cause| Cause::Folder { folder: directory.path().into(), cause })?;
        let mut folder = Self::reader(directory, config);
        folder.lock = Some(lock);
        // A run that died just after it finished has left its last checkpoint behind.
        let [finished, checkpoint] = [State::Finished, State::Checkpoint]
            .map(|state| Manifest::read(&*folder.directory, state).ok().flatten().map(|manifest| manifest.series));
        if finished.is_some() && finished == checkpoint {
            folder.discard_checkpoint()
        } else {
            folder.remove_strays()
        }?;
        Ok(folder)
    }

    /// For a further rank of the job whose first is the [`writer`](Self::writer). It has a checkpoint of its own.
    pub fn of_rank(shared: Arc<dyn Directory>, rank: usize, config: &Config) -> Result<Self, Error> {
        let mut folder = Self::writer(Arc::new(OfRank::new(shared.clone(), rank)), config)?;
        folder.shared = Some(shared);
        Ok(folder)
    }

    /// A reader of what the first rank writes.
    pub fn of_first_rank(&self) -> Self {
        Self::reader(self.shared.as_ref().unwrap_or(&self.directory).clone(), &self.config)
    }

    pub fn path(&self) -> &Path {
        self.directory.path()
    }

    /// Whether it has that manifest, sound or not. Somebody else's file of that name is an error.
    pub fn has(&self, state: State) -> Result<bool, Error> {
        Manifest::read(&*self.directory, state).map(|found| found.is_some()).or_else(|error| {
            match error.is_unsound_manifest() {
                true => Ok(true),
                false => Err(error),
            }
        })
    }

    /// The store under that manifest, if there is one, and its root records. Later writes go to new segments.
    pub fn load(&self, state: State) -> Result<Option<Loaded>, Error> {
        let Some(manifest) = Manifest::read(&*self.directory, state)? else { return Ok(None) };
        let store = self.store(manifest.series, manifest.segments)?;
        let roots = manifest.roots.iter().map(|root| store.record_from_bytes(root)).collect::<Result<_, _>>()?;
        Ok(Some(Loaded { store, roots, version: manifest.version }))
    }

    /// An empty store.
    pub fn new_store(&self) -> Result<Store, Error> {
        self.check_owner()?;
        self.store(Self::new_series(), 0)
    }

    /// A store that starts with the segments of `source`, linked or else copied, so that the same bytes describe
    /// their records in both. `source` must not be writing, and never writes to those segments again.
    pub fn store_like(&self, source: &Store) -> Result<Store, Error> {
        self.check_owner()?;
        let series = Self::new_series();
        self.store(series, self.link_or_copy(source, series, 0)?)
    }

    /// Makes the segments of `source` a durable part of a `series` that several ranks add to, from number `first` on.
    pub fn add_to_series(&self, source: &Store, series: u64, first: u64) -> Result<(), Error> {
        self.check_owner()?;
        let shared = self.of_first_rank();
        let count = shared.link_or_copy(source, series, first)?;
        source.sync(count as usize)?;
        Ok(shared.directory.sync().map_err(|cause| Cause::Folder { folder: self.path().into(), cause })?)
    }

    /// Returns the number of segments. Copies are synced, and links are as durable as their source.
    fn link_or_copy(&self, source: &Store, series: u64, first: u64) -> Result<u64, Error> {
        let slots = source.seal();
        for (number, Slot { segment, access, .. }) in (first..).zip(&slots) {
            let name = segment_name(series, number);
            // A file that the parent of this process goes on writing must not become part of a saved store.
            let at_rest = segment.file().filter(|_| *access != Access::Inherited);
            if at_rest.is_none_or(|file| self.directory.link(file, &name).is_err()) {
                self.copy(segment, source, &name)?;
            }
        }
        Ok(slots.len() as u64)
    }

    fn copy(&self, from: &Segment, source: &Store, name: &str) -> Result<(), Error> {
        let to = self.directory.create(name, false).map_err(|cause| self.error("create", name, cause))?;
        let mut padded = vec![0; COPY_BYTES + ALIGNMENT];
        let mut offset = 0;
        let start = padded.as_ptr().align_offset(ALIGNMENT);
        let buffer = &mut padded[start..][..COPY_BYTES];
        while let Some(file) = from.file() {
            let read = segment::uninterrupted(|| file.read_at(buffer, offset));
            match read.map_err(|cause| from.error(source.config(), "read", cause))? {
                0 => break,
                len => {
                    segment::write_all(&*to, &buffer[..len], offset)
                        .map_err(|(_, cause)| self.error("write", name, cause))?;
                    offset += len as u64;
                }
            }
        }
        to.sync().map_err(|cause| self.error("sync", name, cause))
    }

    /// A number for a series that no other has.
    pub fn new_series() -> u64 {
        // Forked children share the keys of the hash.
        RandomState::new().hash_one((std::time::SystemTime::now(), std::process::id()))
    }

    /// The store that has the first `segments` of a series. Later writes go to new ones.
    pub fn store(&self, series: u64, segments: u64) -> Result<Store, Error> {
        let open = |number: u64| {
            let name = segment_name(series, number);
            let (file, len) =
                self.directory.open(&name, self.config.direct_io).map_err(|cause| match cause.kind() {
                    io::ErrorKind::NotFound => {
                        Cause::Missing { file: self.path().join(&name).display().to_string() }.into()
                    }
                    _ => self.error("open", &name, cause),
                })?;
            Ok(Segment::saved(number as usize, series, file, len))
        };
        let segments = (0..segments).map(open).collect::<Result<_, Error>>()?;
        Ok(Store::saved(
            self.config.clone(),
            Arc::new(Series { directory: self.directory.clone(), series }),
            series,
            segments,
        ))
    }

    /// Makes the segments of `store` durable, and then `manifest`, which is from [`Store::manifest`].
    /// A finished one replaces all that was there.
    pub fn commit(&self, state: State, store: &Store, manifest: &Manifest) -> Result<(), Error> {
        self.check_owner()?;
        store.sync(manifest.segments as usize)?;
        let draft = draft_name(manifest.series);
        let name = state.file_name();
        let write = || {
            let file = self.directory.create(&draft, false)?;
            segment::write_all(&*file, &manifest.to_bytes()?, 0).map_err(|(_, cause)| cause)?;
            file.sync()?;
            self.directory.sync()?;
            self.directory.rename(&draft, name)?;
            self.directory.sync()
        };
        write().map_err(|cause| self.error("write", name, cause))?;
        if state == State::Finished { self.discard_checkpoint() } else { Ok(()) }
    }

    /// Removes the checkpoint, and every segment that is not part of the finished store.
    pub fn discard_checkpoint(&self) -> Result<(), Error> {
        self.check_owner()?;
        if self.has(State::Checkpoint)? {
            let name = State::Checkpoint.file_name();
            self.directory
                .remove(name)
                .and_then(|()| self.directory.sync())
                .map_err(|cause| self.error("remove", name, cause))?;
        }
        self.remove_strays()
    }

    /// Removes all that further ranks have left, checkpoints first. Only the first rank's writer does anything.
    pub fn remove_files_of_ranks(&self) -> Result<(), Error> {
        self.check_owner()?;
        let names = self.directory.list().map_err(|cause| Cause::Folder { folder: self.path().into(), cause })?;
        for name in names.iter().filter(|name| without_rank_prefix(name) == Some(State::Checkpoint.file_name())) {
            self.directory.remove(name).map_err(|cause| self.error("remove", name, cause))?;
        }
        let mut segments = names.iter().filter(|name| without_rank_prefix(name).and_then(parse_name).is_some());
        segments.try_for_each(|name| self.remove_segment(name))
    }

    /// One that no manifest names. If it is in use, a later writer tries again.
    fn remove_segment(&self, name: &str) -> Result<(), Error> {
        match self.directory.remove(name) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound || platform::is_in_use(&cause) => Ok(()),
            outcome => outcome.map_err(|cause| self.error("remove", name, cause)),
        }
    }

    fn remove_strays(&self) -> Result<(), Error> {
        let manifests = [State::Finished, State::Checkpoint].map(|state| Manifest::read(&*self.directory, state));
        // What an unreadable manifest names may yet be rescued.
        let [Ok(finished), Ok(checkpoint)] = manifests else { return Ok(()) };
        let is_named = |SegmentName { series, number }| {
            finished.iter().chain(&checkpoint).any(|kept| kept.series == series && number < kept.segments)
        };
        let unusable = |cause| Cause::Folder { folder: self.path().into(), cause };
        let mut strays = self.directory.list().map_err(unusable)?;
        strays.retain(|name| parse_name(name).is_some_and(|parsed| !is_named(parsed)));
        // The manifests that were just read must last before anything older goes.
        if !strays.is_empty() {
            self.directory.sync().map_err(unusable)?;
        }
        strays.iter().try_for_each(|name| self.remove_segment(name))
    }

    fn check_owner(&self) -> Result<(), Error> {
        match self.owner.is_this_process() {
            true => Ok(()),
            false => Err(Cause::Inherited { folders: self.config.folders.clone() }.into()),
        }
    }

    fn error(&self, action: &'static str, name: &str, cause: io::Error) -> Error {
        Cause::Io { action, file: self.path().join(name).display().to_string(), cause }.into()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if self.lock.is_some() && self.owner.is_this_process() {
            // The next writer tries again.
            let _ = self.remove_strays();
        }
    }
}
