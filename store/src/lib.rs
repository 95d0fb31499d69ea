//! Checksummed records in segment files.
//!
//! A [`Store`] takes runs of bytes and hands back a [`Record`] for each, by which all or part of it is read
//! again. Every byte read is verified. A [`Queue`] runs such transfers behind the caller's own work.
//! A temporary store leaves nothing behind; one from a [`Folder`] lasts.
//!
//! This crate is a part of oocldl, which names its exact version. Its own interface may change in any release.
//!
//! ```
//! use oocldl_store::{ALIGNMENT, Config, DEFAULT_MAX_FILE_SIZE, Store};
//!
//! #[repr(align(4096))]
//! struct Page([u8; ALIGNMENT]);
//!
//! let folders = vec![std::env::temp_dir()];
//! let store = Store::temporary(Config { folders, max_file_size: DEFAULT_MAX_FILE_SIZE, direct_io: false });
//! let record = store.write(&Page([7; ALIGNMENT]).0)?;
//!
//! let mut page = Page([0; ALIGNMENT]);
//! store.read(&record, 0, &mut page.0)?;
//! assert_eq!(page.0, [7; ALIGNMENT]);
//! store.release(record);
//! # Ok::<(), oocldl_store::Error>(())
//! ```

#![forbid(unsafe_code)]

mod backend;
mod checksum;
mod config;
mod directory;
mod disk;
mod error;
mod folder;
mod free_list;
mod manifest;
mod platform;
mod queue;
mod record;
mod saving;
mod segment;
mod space;
mod store;

pub use backend::{Backend, FreeSpace, SegmentFile};
pub use config::{Config, DEFAULT_MAX_FILE_SIZE};
pub use directory::{Directory, NamedFiles};
pub use disk::TemporaryFiles;
pub use error::Error;
pub use folder::Folder;
pub use manifest::{FORMAT_VERSION, Manifest, State};
pub use platform::is_in_memory;
pub use queue::{Queue, Ticket};
pub use record::Record;
pub use store::{Store, Traffic};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Buffer addresses and lengths are multiples of this, so that direct I/O works.
pub const ALIGNMENT: usize = 4096;

/// One 32-bit checksum covers this much of a record.
pub const CHUNK: usize = 32 * 1024;

/// No caller's code runs under this crate's locks, so poisoning says nothing about their data.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
