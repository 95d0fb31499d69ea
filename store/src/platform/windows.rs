//! Files on Windows.
#![expect(unsafe_code, reason = "the standard library tells neither the free space nor the identity of a file")]

use crate::backend::FreeSpace;
use std::fs::File;
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::ptr::null_mut;
use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_DELETE_PENDING, ERROR_SHARING_VIOLATION, ERROR_TOO_MANY_OPEN_FILES, WIN32_ERROR,
};
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_FLAG_BACKUP_SEMANTICS, GetDiskFreeSpaceExW, GetFileInformationByHandle,
};

#[derive(PartialEq)]
struct Identity {
    volume: u32,
    index: [u32; 2],
}

fn identity(file: &File) -> Option<Identity> {
    let mut found = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and `found` is valid for the write.
    let is_known = unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut found) } != 0;
    is_known
        .then_some(Identity { volume: found.dwVolumeSerialNumber, index: [found.nFileIndexHigh, found.nFileIndexLow] })
}

fn is_one_of(cause: &io::Error, codes: &[WIN32_ERROR]) -> bool {
    cause.raw_os_error().is_some_and(|code| codes.contains(&code.cast_unsigned()))
}

pub fn read_at(file: &File, into: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(into, offset)
}

pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
    file.seek_write(bytes, offset)
}

pub fn free_space(file: &File, folder: &Path) -> io::Result<FreeSpace> {
    // The name of a network share must end in a backslash, which joining adds.
    let name: Vec<u16> = std::path::absolute(folder)?.join("").as_os_str().encode_wide().chain([0]).collect();
    let mut bytes = 0;
    // SAFETY: the name ends in a zero, `bytes` is valid for the write, and the other results may be left out.
    let is_known = unsafe { GetDiskFreeSpaceExW(name.as_ptr(), &mut bytes, null_mut(), null_mut()) } != 0;
    let volume = identity(file).map_or(0, |own| own.volume.into());
    Ok(FreeSpace { volume, bytes: if is_known { bytes } else { u64::MAX } })
}

/// Whether `path` still leads to this file.
pub fn has_path(file: &File, path: &Path) -> bool {
    File::open(path).is_ok_and(|named| identity(&named) == identity(file))
}

/// Only this flag opens a folder, and only a handle that may write can be synced.
pub fn open_folder_to_sync(folder: &Path) -> io::Result<File> {
    File::options().write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(folder)
}

pub fn sync_by(file: &File, sync: fn(&File) -> io::Result<()>) -> io::Result<()> {
    sync(file)
}

/// Whether a file could not be removed because it is open somewhere. Except on NTFS, a file that has been removed keeps
/// its name until it is closed, and all access to it is denied.
pub fn is_in_use(cause: &io::Error) -> bool {
    is_one_of(cause, &[ERROR_SHARING_VIOLATION, ERROR_DELETE_PENDING, ERROR_ACCESS_DENIED])
}

pub fn open_file_limit() -> Option<u64> {
    None
}

pub fn is_out_of_descriptors(cause: &io::Error) -> bool {
    is_one_of(cause, &[ERROR_TOO_MANY_OPEN_FILES])
}
