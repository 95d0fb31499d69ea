//! What can go wrong, and what to do about it.

use crate::format::{ALIGNMENT, CHUNK, FORMAT_VERSION};
use crate::platform;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Arc;

/// A failure of the store. Its message names the folder or file, the cause and the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(Arc<Cause>);

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Self(Arc::new(cause))
    }
}

impl Error {
    /// Whether a manifest is ours, although it cannot be used.
    pub(crate) fn is_unsound_manifest(&self) -> bool {
        matches!(&*self.0, Cause::BadManifest { .. } | Cause::Newer { .. })
    }

    /// Whether another folder might take what this one refused.
    pub(crate) fn is_out_of_space(&self) -> bool {
        matches!(&*self.0, Cause::Io { cause, .. } if is_out_of_space(cause))
    }
}

pub(crate) fn is_out_of_space(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
}

const FEWER_FILES: &str = "raise the maximum file size, or the limit on open files (ulimit -n)";
const MORE_SPACE: &str = "free some space or add a folder on another disk";
const RESTORE: &str = "restore the folder from a copy, or make it again";
const OTHER_DISK: &str = "check the disk or use a folder on another one";

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error("the store has no folder; give it at least one")]
    NoFolder,
    #[error("a maximum file size of {0} bytes is too small for the store; allow at least {ALIGNMENT}")]
    FilesTooSmall(u64),
    #[error("cannot use the store folder {}: {cause}; {}", folder.display(), remedy(cause))]
    Folder { folder: PathBuf, cause: io::Error },
    #[error("the store needs {} but {} is free in {}; {MORE_SPACE}", size(*needed), size(*free), list(folders))]
    TooLittleSpace { folders: Vec<PathBuf>, needed: u64, free: u64 },
    #[error(
        "the store needs {files} open files in {}, too many for the limit of {limit}; {FEWER_FILES}",
        list(folders)
    )]
    TooManyFiles { folders: Vec<PathBuf>, files: u64, limit: u64 },
    #[error("no space is left for the store in {}; {MORE_SPACE}", list(folders))]
    Full { folders: Vec<PathBuf> },
    #[error("cannot {action} {file}: {cause}; {}", remedy(cause))]
    Io { action: &'static str, file: String, cause: io::Error },
    #[error("{file} is damaged: the chunk at byte {offset} fails its checksum; {OTHER_DISK}")]
    Damaged { file: String, offset: u64 },
    #[error("{file} is missing; {RESTORE}")]
    Missing { file: String },
    #[error("{file} is cut short; {RESTORE}")]
    CutShort { file: String },
    #[error("{file} is damaged or cut short; {RESTORE}")]
    BadManifest { file: String },
    #[error("the store in {} describes a record that cannot exist; {RESTORE}", list(folders))]
    BadRecord { folders: Vec<PathBuf> },
    #[error("{file} is damaged, or is not from oocldl; move it away, or use another folder")]
    Foreign { file: String },
    #[error("{file} has format version {version}, and this oocldl reads only up to {FORMAT_VERSION}; use a newer one")]
    Newer { file: String, version: u32 },
    #[error("the store cannot transfer {len} bytes at address {address:#x}; make both multiples of {ALIGNMENT}")]
    Misaligned { address: usize, len: usize },
    #[error("cannot read {len} bytes at {offset} of a record of {record_len}; read whole chunks of {CHUNK} within it")]
    Range { offset: usize, len: usize, record_len: usize },
    #[error("the record belongs to another store; read it from the one that wrote it")]
    ForeignRecord,
    #[error("{} was opened by the parent of this process; open it again to write there", list(folders))]
    Inherited { folders: Vec<PathBuf> },
    #[error("no memory is left for the checksums of a record of {}; free some memory", size(*.0))]
    NoMemory(u64),
}

fn remedy(cause: &io::Error) -> &'static str {
    match cause.kind() {
        ErrorKind::NotFound => "create the folder or choose another",
        ErrorKind::NotADirectory => "give a folder, not a file",
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => "choose a folder that you can write to",
        ErrorKind::ResourceBusy => "another process is writing there; wait for it or choose another folder",
        ErrorKind::FileTooLarge => "lower the maximum file size, or raise the limit on it (ulimit -f)",
        _ if is_out_of_space(cause) => MORE_SPACE,
        _ if platform::is_out_of_descriptors(cause) => FEWER_FILES,
        _ => OTHER_DISK,
    }
}

fn list(folders: &[PathBuf]) -> String {
    folders.iter().map(|folder| folder.display().to_string()).collect::<Vec<_>>().join(", ")
}

fn size(bytes: u64) -> String {
    let unit = [(40, "TiB"), (30, "GiB"), (20, "MiB"), (10, "KiB")].into_iter().find(|(shift, _)| bytes >> shift > 0);
    match unit {
        Some((shift, name)) => format!("{:.1} {name}", bytes as f64 / (1u64 << shift) as f64),
        None => format!("{bytes} B"),
    }
}
