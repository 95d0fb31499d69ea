//! The fall-backs for what only Linux offers.

use std::fs::File;
use std::io;
use std::path::Path;

pub fn is_in_memory(_folder: &Path) -> bool {
    false
}

pub fn spare_address_space() -> Option<u64> {
    None
}

#[cfg(target_vendor = "apple")]
pub fn set_direct(file: &File, direct: bool) -> io::Result<()> {
    Ok(rustix::fs::fcntl_nocache(file, direct)?)
}

#[cfg(not(target_vendor = "apple"))]
pub fn set_direct(_file: &File, _direct: bool) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn link(_file: &File, _to: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn preallocate(_file: &File, _offset: u64, _len: u64) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
