//! An output whose failures are the library's errors.

use crate::error::{Error, Result};
use oocldl_output::{Draft, failure_message};
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Dropping it before [`finish`](Self::finish) leaves the target as it was.
pub struct Output {
    path: PathBuf,
    draft: Draft,
}

impl Output {
    pub fn create(path: &Path) -> Result<Self> {
        let draft = Draft::create(path).map_err(|cause| unwritable(path, &cause))?;
        Ok(Self { path: path.into(), draft })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        checked(&self.path, self.draft.write_all(bytes))
    }

    /// A file without a name, on the target's disk if it has one.
    pub fn scratch_file(&self) -> Result<File> {
        self.draft.folder().map_or_else(tempfile::tempfile, tempfile::tempfile_in).map_err(|cause| self.error(&cause))
    }

    pub fn finish(self) -> Result<()> {
        checked(&self.path, self.draft.commit())
    }

    pub fn error(&self, cause: &io::Error) -> Error {
        unwritable(&self.path, cause)
    }
}

fn checked(path: &Path, outcome: io::Result<()>) -> Result<()> {
    outcome.err().and_then(|cause| failure_message(path, &cause)).map_or(Ok(()), |message| Err(Error::storage(message)))
}

fn unwritable(path: &Path, cause: &io::Error) -> Error {
    Error::storage(failure_message(path, cause).unwrap_or_else(|| cause.to_string()))
}
