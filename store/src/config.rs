//! Where a store puts its files, and whether they will fit there.

use crate::backend::Backend;
use crate::error::{Cause, Error, is_out_of_space};
use crate::format::ALIGNMENT;
use crate::platform;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Just under 2 GiB, which every file system and copying tool can handle.
pub const DEFAULT_MAX_FILE_SIZE: u64 = (2 << 30) - (1 << 20);

/// Descriptors left to the rest of the process when judging the limit on open files.
const OTHER_OPEN_FILES: u64 = 16;

/// The settings of a [`Store`](crate::Store).
#[derive(Clone, Debug)]
pub struct Config {
    /// Segment files are dealt over these in turn, passing over any that has filled up.
    pub folders: Vec<PathBuf>,
    /// No file grows beyond this. At least [`ALIGNMENT`].
    pub max_file_size: u64,
    /// Bypass the page cache, where the file system allows it.
    pub direct_io: bool,
}

impl Config {
    pub(crate) fn segment_capacity(&self) -> u64 {
        self.max_file_size - self.max_file_size % ALIGNMENT as u64
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        if self.folders.is_empty() {
            return Err(Cause::NoFolder.into());
        }
        if self.segment_capacity() == 0 {
            return Err(Cause::FilesTooSmall(self.max_file_size).into());
        }
        Ok(())
    }

    pub(crate) fn check_room(&self, backend: &dyn Backend, needed: u64) -> Result<(), Error> {
        self.validate()?;
        let mut volumes = BTreeMap::new();
        for folder in &self.folders {
            match backend.probe(folder) {
                Ok(space) => drop(volumes.insert(space.volume, space.bytes)),
                Err(cause) if is_out_of_space(&cause) => {}
                Err(cause) => return Err(Cause::Folder { folder: folder.clone(), cause }.into()),
            }
        }
        let free = volumes.into_values().fold(0, u64::saturating_add);
        if free < needed {
            return Err(Cause::TooLittleSpace { folders: self.folders.clone(), needed, free }.into());
        }
        // A file without a name cannot be opened again, so all segments stay open.
        let files = needed.div_ceil(self.segment_capacity());
        match platform::open_file_limit() {
            Some(limit) if files > limit.saturating_sub(OTHER_OPEN_FILES) => {
                Err(Cause::TooManyFiles { folders: self.folders.clone(), files, limit }.into())
            }
            _ => Ok(()),
        }
    }
}
