//! What a store asks of a file system.

use std::io;
use std::path::Path;

/// The source of segment files. Tests put their own in place of [`TemporaryFiles`](crate::TemporaryFiles).
pub trait Backend: Send + Sync {
    /// Makes the empty file of a segment. No two segments of a store have the same `number`.
    fn create(&self, folder: &Path, number: usize, direct_io: bool) -> io::Result<Box<dyn SegmentFile>>;

    /// Fails unless files can be made in `folder`. Leaves none there.
    fn probe(&self, folder: &Path) -> io::Result<FreeSpace>;
}

/// An open file. Calls for disjoint ranges may run at the same time.
pub trait SegmentFile: Send + Sync {
    /// Reads some bytes and says how many: 0 at the end of the file.
    fn read_at(&self, into: &mut [u8], offset: u64) -> io::Result<usize>;

    /// Writes some bytes and says how many.
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize>;

    /// A hint that this range is about to be written for the first time.
    fn preallocate(&self, _offset: u64, _len: u64) {}

    /// Makes all that was written durable. Only the files of a [`Folder`](crate::Folder) are asked.
    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    /// The system's file behind it, if there is one.
    fn as_file(&self) -> Option<&std::fs::File> {
        None
    }

    /// Whether transfers bypass the page cache.
    fn is_direct(&self) -> bool {
        false
    }
}

/// The room in a folder.
#[derive(Clone, Copy, Debug)]
pub struct FreeSpace {
    /// Folders with the same volume share their room.
    pub volume: u64,
    /// `u64::MAX` if unknown.
    pub bytes: u64,
}
