//! Files on Linux, macOS and their kin.

use crate::backend::FreeSpace;
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};
use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

pub fn read_at(file: &File, into: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(into, offset)
}

pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
    file.write_at(bytes, offset)
}

pub fn free_space(file: &File, _folder: &Path) -> io::Result<FreeSpace> {
    // Some network and FUSE file systems do not answer, or report no blocks at all.
    let known = rustix::fs::fstatvfs(file).ok().filter(|system| system.f_blocks > 0);
    let bytes = known.map_or(u64::MAX, |system| system.f_bavail.saturating_mul(system.f_frsize));
    Ok(FreeSpace { volume: file.metadata()?.dev(), bytes })
}

/// Whether `path` still leads to this file.
pub fn has_path(file: &File, path: &Path) -> bool {
    let identity = |found: io::Result<std::fs::Metadata>| found.ok().map(|found| (found.dev(), found.ino()));
    identity(file.metadata()).is_some_and(|own| identity(path.metadata()) == Some(own))
}

pub fn open_folder_to_sync(folder: &Path) -> io::Result<File> {
    File::open(folder)
}

/// On macOS `sync` also empties the drive's cache. Network file systems refuse that, and take the plain call.
pub fn sync_by(file: &File, sync: fn(&File) -> io::Result<()>) -> io::Result<()> {
    let is_refusal = |cause: &io::Error| {
        Errno::from_io_error(cause).is_some_and(|code| [Errno::NOTSUP, Errno::NOTTY, Errno::INVAL].contains(&code))
    };
    match sync(file) {
        Err(cause) if cfg!(target_vendor = "apple") && is_refusal(&cause) => Ok(rustix::fs::fsync(file)?),
        outcome => outcome,
    }
}

/// Whether a file could not be removed because it is open somewhere.
pub fn is_in_use(_cause: &io::Error) -> bool {
    false
}

pub fn open_file_limit() -> Option<u64> {
    getrlimit(Resource::Nofile).current
}

pub fn is_out_of_descriptors(cause: &io::Error) -> bool {
    matches!(Errno::from_io_error(cause), Some(Errno::MFILE | Errno::NFILE))
}
