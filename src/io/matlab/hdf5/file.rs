//! The bytes of an HDF5 file, handed to the library in rations, so that a damaged length cannot make it spend memory.

use crate::error::Result;
use crate::io::source::{Source, in_file};
use hdf5_reader::error::{Error as Fault, Result as Outcome};
use hdf5_reader::{FileStorage, Hdf5File, OpenOptions, Storage, StorageBuffer};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// What may be read of headers and indices for one purpose. A thousand variables have about half as much.
const METADATA_BYTES: usize = 4 << 20;
/// The most that the format allows the attributes of an object to be, a few times over.
const LONGEST_HEADER: usize = 256 << 10;
const COPY_BYTES: usize = 64 << 10;

pub struct File {
    pub path: PathBuf,
    storage: FileStorage,
    /// How much more may be read.
    ration: AtomicUsize,
}

impl File {
    /// HDF5 is not read in order, so what is packed or in an archive goes to a temporary file first.
    pub fn new(source: &Source) -> Result<Arc<Self>> {
        let failed = |cause: io::Error| source.error(format!("it cannot be copied to a temporary file: {cause}"));
        let file = match &source.plain {
            Some(file) => file.try_clone().map_err(failed)?,
            None => {
                let mut content = Source::open(&source.path)?;
                let mut copy = tempfile::tempfile().map_err(failed)?;
                let mut buffer = vec![0; COPY_BYTES];
                while let count @ 1.. = content.read(&mut buffer)? {
                    copy.write_all(&buffer[..count]).map_err(failed)?;
                }
                copy
            }
        };
        let storage = FileStorage::from_file(file).map_err(|fault| source.error(fault))?;
        Ok(Arc::new(Self { path: source.path.clone(), storage, ration: AtomicUsize::new(0) }))
    }

    /// With no cache of chunks, since each is read once.
    pub fn open(self: &Arc<Self>) -> Result<Hdf5File> {
        let options = OpenOptions::default().with_chunk_cache_bytes(0).with_max_object_header_bytes(LONGEST_HEADER);
        self.allow(0);
        self.checked(Hdf5File::from_storage_with_options(self.clone(), options))
    }

    /// Starts a new ration, with room for so many bytes of values.
    pub fn allow(&self, bytes: usize) {
        self.ration.store(bytes.saturating_add(METADATA_BYTES), Relaxed);
    }

    pub fn checked<R>(&self, outcome: Outcome<R>) -> Result<R> {
        outcome.map_err(|fault| {
            let cause = fault.to_string().escape_debug().to_string();
            let remedy = "copy it again, or save it with -v7";
            in_file(&self.path, format!("the MATLAB 7.3 file is damaged or cannot be read ({cause}): {remedy}"))
        })
    }
}

impl Storage for File {
    fn len(&self) -> u64 {
        self.storage.len()
    }

    fn read_range(&self, offset: u64, len: usize) -> Outcome<StorageBuffer> {
        let left = self.ration.load(Relaxed).checked_sub(len);
        let left = left.ok_or_else(|| Fault::InvalidData("its headers pass the limit of 4 MiB".into()))?;
        self.ration.store(left, Relaxed);
        self.storage.read_range(offset, len)
    }
}
