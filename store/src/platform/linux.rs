//! What only Linux offers.

use rustix::fs::{self, FallocateFlags, OFlags};
use std::fs::File;
use std::io;
use std::path::Path;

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
