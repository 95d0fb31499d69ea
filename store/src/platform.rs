//! The calls that differ between operating systems, each with its fall-back.

use std::fs::File;
use std::io;
use std::path::Path;

pub(crate) use family::*;

/// Whether files in `folder` live in memory (tmpfs or ramfs), so that writing them there frees none.
pub fn is_in_memory(folder: &Path) -> bool {
    kernel::is_in_memory(folder)
}

pub(crate) use kernel::{link, preallocate, set_direct, spare_address_space};

#[cfg(target_os = "linux")]
mod kernel {
    use super::*;
    use rustix::fs::{self, FallocateFlags, OFlags};

    const TMPFS_MAGIC: u32 = 0x0102_1994;
    const RAMFS_MAGIC: u32 = 0x8584_58f6;

    pub fn is_in_memory(folder: &Path) -> bool {
        fs::statfs(folder).is_ok_and(|system| matches!(system.f_type as u32, TMPFS_MAGIC | RAMFS_MAGIC))
    }

    /// The bytes that `ulimit -v` leaves, if it is set.
    pub fn spare_address_space() -> Option<u64> {
        let limit = rustix::process::getrlimit(rustix::process::Resource::As).current?;
        let sizes = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
        let pages = sizes.split(' ').next().and_then(|pages| pages.parse::<u64>().ok()).unwrap_or(0);
        Some(limit.saturating_sub(pages * rustix::param::page_size() as u64))
    }

    pub fn set_direct(file: &File, direct: bool) -> io::Result<()> {
        let mut flags = fs::fcntl_getfl(file)?;
        flags.set(OFlags::DIRECT, direct);
        Ok(fs::fcntl_setfl(file, flags)?)
    }

    /// This works for a file that has never had a name, too.
    pub fn link(file: &File, to: &Path) -> io::Result<()> {
        let from = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file));
        Ok(fs::linkat(fs::CWD, from, fs::CWD, to, fs::AtFlags::SYMLINK_FOLLOW)?)
    }

    pub fn preallocate(file: &File, offset: u64, len: u64) -> io::Result<()> {
        Ok(fs::fallocate(file, FallocateFlags::empty(), offset, len)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod kernel {
    use super::*;

    pub fn is_in_memory(_folder: &Path) -> bool {
        false
    }

    pub fn spare_address_space() -> Option<u64> {
        None
    }

    pub fn set_direct(_file: &File, _direct: bool) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn link(_file: &File, _to: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn preallocate(_file: &File, _offset: u64, _len: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(unix)]
mod family {
    use super::*;
    use crate::backend::FreeSpace;
    use rustix::io::Errno;
    use rustix::process::{Resource, getrlimit};
    use std::os::unix::fs::{FileExt, MetadataExt};

    pub fn read_at(file: &File, into: &mut [u8], offset: u64) -> io::Result<usize> {
        file.read_at(into, offset)
    }

    pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        file.write_at(bytes, offset)
    }

    pub fn free_space(file: &File) -> io::Result<FreeSpace> {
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

    pub fn open_file_limit() -> Option<u64> {
        getrlimit(Resource::Nofile).current
    }

    pub fn is_out_of_descriptors(cause: &io::Error) -> bool {
        matches!(Errno::from_io_error(cause), Some(Errno::MFILE | Errno::NFILE))
    }
}

#[cfg(windows)]
mod family {
    use super::*;
    use crate::backend::FreeSpace;
    use std::os::windows::fs::FileExt;

    pub fn read_at(file: &File, into: &mut [u8], offset: u64) -> io::Result<usize> {
        file.seek_read(into, offset)
    }

    pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        file.seek_write(bytes, offset)
    }

    pub fn free_space(_file: &File) -> io::Result<FreeSpace> {
        Ok(FreeSpace { volume: 0, bytes: u64::MAX })
    }

    pub fn has_path(_file: &File, path: &Path) -> bool {
        path.exists()
    }

    pub fn open_file_limit() -> Option<u64> {
        None
    }

    pub fn is_out_of_descriptors(cause: &io::Error) -> bool {
        const ERROR_TOO_MANY_OPEN_FILES: i32 = 4;
        cause.raw_os_error() == Some(ERROR_TOO_MANY_OPEN_FILES)
    }
}
