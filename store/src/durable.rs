//! Makes files and their names outlast a loss of power.

use crate::platform;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

/// Syncs a file that is open for writing. A file system that has no such call is no failure.
pub fn sync_file(file: &File) -> io::Result<()> {
    match platform::sync_by(file, File::sync_all) {
        Err(cause) if matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        outcome => outcome,
    }
}

/// Syncs the names in a folder.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    let outcome = platform::open_folder_to_sync(folder).and_then(|folder| sync_file(&folder));
    // Windows promises nothing of this call, and each file system that lacks it gives another error.
    if cfg!(windows) { Ok(()) } else { outcome }
}
