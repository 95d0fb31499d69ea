//! The backend of real files.

use crate::backend::{Backend, FreeSpace, SegmentFile};
use crate::mutex::lock;
use crate::platform;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// Below this length, preallocating costs more than it saves.
const MIN_PREALLOCATION: u64 = 128 * 1024;

/// Files without names, which the system removes when they are closed, however the process ends.
#[derive(Clone, Copy, Debug, Default)]
pub struct TemporaryFiles;

impl Backend for TemporaryFiles {
    fn create(&self, folder: &Path, _number: usize, direct_io: bool) -> io::Result<Box<dyn SegmentFile>> {
        Ok(DiskFile::for_writing(tempfile::tempfile_in(folder)?, direct_io))
    }

    fn probe(&self, folder: &Path) -> io::Result<FreeSpace> {
        // Asked first so that a missing folder is reported without the random name of a file in it.
        folder.metadata()?;
        platform::free_space(&tempfile::tempfile_in(folder)?, folder)
    }
}

pub(crate) struct DiskFile {
    file: File,
    is_writable: bool,
    direct: AtomicBool,
    /// The system lets one buffered write into a file at a time, and the others spin. Here they sleep.
    writing: Mutex<()>,
}

impl DiskFile {
    pub fn for_writing(file: File, direct_io: bool) -> Box<dyn SegmentFile> {
        Box::new(Self { is_writable: true, ..Self::new(file, direct_io) })
    }

    pub fn for_reading(file: File, direct_io: bool) -> Box<dyn SegmentFile> {
        Box::new(Self::new(file, direct_io))
    }

    fn new(file: File, direct_io: bool) -> Self {
        let direct = direct_io && platform::set_direct(&file, true).is_ok();
        Self { file, is_writable: false, direct: AtomicBool::new(direct), writing: Mutex::default() }
    }

    /// Some file systems accept the flag for direct I/O and then refuse the transfers.
    fn falling_back(&self, mut transfer: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
        let was_direct = self.is_direct();
        match transfer() {
            Err(cause) if was_direct && cause.kind() == io::ErrorKind::InvalidInput => {
                platform::set_direct(&self.file, false)?;
                self.direct.store(false, SeqCst);
                transfer()
            }
            outcome => outcome,
        }
    }
}

impl SegmentFile for DiskFile {
    fn read_at(&self, into: &mut [u8], offset: u64) -> io::Result<usize> {
        self.falling_back(|| platform::read_at(&self.file, into, offset))
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        let _turn = (!self.is_direct()).then(|| lock(&self.writing));
        self.falling_back(|| platform::write_at(&self.file, bytes, offset))
    }

    /// Saves a third or more of the CPU time of buffered writes on ext4, and nothing of direct ones.
    fn preallocate(&self, offset: u64, len: u64) {
        if len >= MIN_PREALLOCATION && !self.is_direct() {
            let _turn = lock(&self.writing);
            // Any failure that matters comes again from the write.
            let _ = platform::preallocate(&self.file, offset, len);
        }
    }

    fn sync(&self) -> io::Result<()> {
        // Windows cannot sync through a handle that only reads. Nor need it: only a link gives a name to what has not
        // been synced, and none is made there.
        if cfg!(windows) && !self.is_writable {
            return Ok(());
        }
        platform::sync_by(&self.file, File::sync_data)
    }

    fn as_file(&self) -> Option<&File> {
        Some(&self.file)
    }

    fn is_direct(&self) -> bool {
        self.direct.load(SeqCst)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transfer_that_direct_io_refuses_goes_through_the_cache() {
        let file = TemporaryFiles.create(&std::env::temp_dir(), 0, true).unwrap();
        assert_eq!(file.write_at(b"odd", 5).unwrap(), 3);
        let mut bytes = [0; 3];
        assert_eq!(file.read_at(&mut bytes, 5).unwrap(), 3);
        assert_eq!(&bytes, b"odd");
    }
}
