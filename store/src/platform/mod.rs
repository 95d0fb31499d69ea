//! The calls that differ between operating systems, each with its fall-back.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "not_linux.rs")]
mod kernel;

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod family;

use std::path::Path;

pub(crate) use family::*;
pub(crate) use kernel::{link, preallocate, set_direct, spare_address_space};

/// Whether files in `folder` live in memory (tmpfs or ramfs), so that writing them there frees none.
pub fn is_in_memory(folder: &Path) -> bool {
    kernel::is_in_memory(folder)
}
