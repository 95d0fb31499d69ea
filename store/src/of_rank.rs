//! The files of one rank in a folder that several write to. They lie beside the others, since some file systems link
//! files only within a folder.

use crate::backend::{FreeSpace, SegmentFile};
use crate::directory::Directory;
use crate::format::{LOCK_NAME, rank_prefix};
use std::io;
use std::path::Path;
use std::sync::Arc;

pub(crate) struct OfRank {
    shared: Arc<dyn Directory>,
    prefix: String,
}

impl OfRank {
    pub fn new(shared: Arc<dyn Directory>, rank: usize) -> Self {
        Self { shared, prefix: rank_prefix(rank) }
    }

    fn prefixed(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }
}

impl Directory for OfRank {
    fn path(&self) -> &Path {
        self.shared.path()
    }

    /// Rank 0 holds the lock for all.
    fn lock(&self) -> io::Result<Box<dyn Send + Sync>> {
        match self.shared.open(LOCK_NAME, false) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                Err(io::Error::other("it is not the folder that rank 0 writes to, and all ranks must share one"))
            }
            _ => Ok(Box::new(())),
        }
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.shared.list()?.iter().filter_map(|name| name.strip_prefix(&self.prefix)).map(String::from).collect())
    }

    fn create(&self, name: &str, direct_io: bool) -> io::Result<Box<dyn SegmentFile>> {
        self.shared.create(&self.prefixed(name), direct_io)
    }

    fn open(&self, name: &str, direct_io: bool) -> io::Result<(Box<dyn SegmentFile>, u64)> {
        self.shared.open(&self.prefixed(name), direct_io)
    }

    fn link(&self, file: &dyn SegmentFile, name: &str) -> io::Result<()> {
        self.shared.link(file, &self.prefixed(name))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.shared.rename(&self.prefixed(from), &self.prefixed(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.shared.remove(&self.prefixed(name))
    }

    fn sync(&self) -> io::Result<()> {
        self.shared.sync()
    }

    fn probe(&self) -> io::Result<FreeSpace> {
        self.shared.probe()
    }
}
