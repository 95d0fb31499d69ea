//! Keeps all writers but one out of a folder.

use crate::fork::Owner;
use crate::format::LOCK_NAME;
use crate::platform;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// Each further try means that another writer has come and gone within microseconds.
const MOST_TRIES: usize = 16;

/// The locks end when it is dropped, or with the process.
pub(crate) struct WriterLock {
    owner: Owner,
    path: PathBuf,
    /// NFS passes a lock on to other machines only for a file that is open for writing.
    file: Option<File>,
    /// The folder itself, since older releases lock nothing else.
    folder: Option<File>,
}

impl WriterLock {
    pub fn new(folder: &Path) -> io::Result<Self> {
        // The working directory may change before the file is removed.
        let path = std::path::absolute(folder)?.join(LOCK_NAME);
        let mut lock = Self { owner: Owner::this_process(), path, file: None, folder: None };
        // Some systems cannot open a folder.
        lock.folder = File::open(folder).ok().map(locked).transpose()?;
        for _ in 0..MOST_TRIES {
            let file = match open(&lock.path)? {
                Some(file) => file,
                // Windows also denies access to a file that the last writer is removing, and has no lock on the folder.
                None if cfg!(windows) && tempfile::tempfile_in(folder).is_ok() => continue,
                None => return Ok(lock),
            };
            let file = locked(file)?;
            // The last writer may have removed the file between our opening and locking it.
            if platform::has_path(&file, &lock.path) {
                lock.file = Some(file);
                return Ok(lock);
            }
        }
        Err(ErrorKind::ResourceBusy.into())
    }
}

/// Nothing if the folder takes no new file. A writer can then still find its work done there, or clear space.
fn open(path: &Path) -> io::Result<Option<File>> {
    use ErrorKind::{PermissionDenied, QuotaExceeded, ReadOnlyFilesystem, StorageFull};
    if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        return Err(io::Error::other(format!("{LOCK_NAME} there is not a plain file")));
    }
    match File::options().read(true).write(true).create(true).truncate(false).open(path) {
        Err(cause) if matches!(cause.kind(), PermissionDenied | ReadOnlyFilesystem | StorageFull | QuotaExceeded) => {
            // It may be another user's.
            Ok(File::open(path).ok())
        }
        outcome => outcome.map(Some),
    }
}

/// A file system that has no locks is used without them.
fn locked(file: File) -> io::Result<File> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(ErrorKind::ResourceBusy.into()),
        _ => Ok(file),
    }
}

impl Drop for WriterLock {
    fn drop(&mut self) {
        if !self.owner.is_this_process() {
            return;
        }
        // One with content is not ours. One that stays does no harm.
        if self.file.as_ref().is_some_and(|file| file.metadata().is_ok_and(|found| found.len() == 0)) {
            let _ = fs::remove_file(&self.path);
        }
        // Closing would not end a lock that a forked child shares.
        for file in self.file.iter().chain(&self.folder) {
            let _ = file.unlock();
        }
    }
}
