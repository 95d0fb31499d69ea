//! Checksummed records in segment files.
//!
//! A [`Store`] takes runs of bytes and hands back a [`Record`] for each, by which all or part of it is read
//! again. Every byte read is verified. A [`Queue`] runs such transfers behind the caller's own work.
//! A temporary store leaves nothing behind; one from a [`Folder`] lasts.
//!
//! After a `fork`, parent and child may each go on with a temporary store and a queue that were at rest, and neither
//! disturbs the other. A child only reads the stores of a folder that its parent opened.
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

#![deny(unsafe_code)]

mod backend;
mod checksum;
mod config;
mod directory;
mod disk;
mod durable;
mod error;
mod folder;
mod fork;
mod format;
mod free_list;
mod manifest;
mod mutex;
mod of_rank;
mod platform;
mod queue;
mod record;
mod saving;
mod segment;
mod space;
mod store;
mod writer_lock;

pub use backend::{Backend, FreeSpace, SegmentFile};
pub use config::{Config, DEFAULT_MAX_FILE_SIZE};
pub use directory::{Directory, NamedFiles};
pub use disk::TemporaryFiles;
pub use durable::{sync_file, sync_folder};
pub use error::Error;
pub use folder::{Folder, Loaded};
pub use format::{ALIGNMENT, CHUNK, FORMAT_VERSION};
pub use manifest::{Manifest, State};
pub use platform::is_in_memory;
pub use queue::{Queue, Ticket};
pub use record::Record;
pub use saving::renumbered;
pub use store::{Store, Traffic};
