//! What a saved store asks of a file system.

use crate::backend::{Backend, FreeSpace, SegmentFile};
use crate::disk::{DiskFile, TemporaryFiles};
use crate::durable::sync_folder;
use crate::platform;
use crate::writer_lock::WriterLock;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// One folder of named files. Tests put their own in place of [`NamedFiles`].
///
/// Neither a file's content nor a change of names is durable until it is synced.
pub trait Directory: Send + Sync {
    /// For messages.
    fn path(&self) -> &Path;

    /// Makes the folder if need be, and keeps other writers out until the result is dropped.
    fn lock(&self) -> io::Result<Box<dyn Send + Sync>>;

    fn list(&self) -> io::Result<Vec<String>>;

    /// Fails if the name is taken.
    fn create(&self, name: &str, direct_io: bool) -> io::Result<Box<dyn SegmentFile>>;

    /// The file, for reading only, and its length.
    fn open(&self, name: &str, direct_io: bool) -> io::Result<(Box<dyn SegmentFile>, u64)>;

    /// Gives an open file one more name, which works only within a file system.
    fn link(&self, file: &dyn SegmentFile, name: &str) -> io::Result<()>;

    /// Replaces `to` atomically.
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;

    fn remove(&self, name: &str) -> io::Result<()>;

    /// Makes the names durable.
    fn sync(&self) -> io::Result<()>;

    /// Fails unless files can be made here.
    fn probe(&self) -> io::Result<FreeSpace>;
}

/// A real folder.
#[derive(Clone, Debug)]
pub struct NamedFiles(pub PathBuf);

impl Directory for NamedFiles {
    fn path(&self) -> &Path {
        &self.0
    }

    fn lock(&self) -> io::Result<Box<dyn Send + Sync>> {
        if self.0.is_file() {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        fs::create_dir_all(&self.0)?;
        // The folder's own name must last too. Its parent need not be readable.
        let _ = Self(self.0.join("..")).sync();
        Ok(Box::new(WriterLock::new(&self.0)?))
    }

    fn list(&self) -> io::Result<Vec<String>> {
        fs::read_dir(&self.0)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }

    fn create(&self, name: &str, direct_io: bool) -> io::Result<Box<dyn SegmentFile>> {
        Ok(DiskFile::for_writing(File::create_new(self.0.join(name))?, direct_io))
    }

    fn open(&self, name: &str, direct_io: bool) -> io::Result<(Box<dyn SegmentFile>, u64)> {
        // Opening a pipe would wait for a writer.
        if !self.0.join(name).metadata()?.is_file() {
            return Err(io::Error::other("it is not a plain file"));
        }
        let file = File::open(self.0.join(name))?;
        let len = file.metadata()?.len();
        Ok((DiskFile::for_reading(file, direct_io), len))
    }

    fn link(&self, file: &dyn SegmentFile, name: &str) -> io::Result<()> {
        platform::link(file.as_file().ok_or(io::ErrorKind::Unsupported)?, &self.0.join(name))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.0.join(from), self.0.join(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.0.join(name))
    }

    fn sync(&self) -> io::Result<()> {
        sync_folder(&self.0)
    }

    fn probe(&self) -> io::Result<FreeSpace> {
        TemporaryFiles.probe(&self.0)
    }
}
