//! Input files, whose failures are the library's errors.

pub(super) use oocldl_unpack::Source;

use crate::error::Error;
use std::fmt::Display;
use std::path::Path;

#[doc(hidden)]
impl From<oocldl_unpack::Error> for Error {
    fn from(error: oocldl_unpack::Error) -> Self {
        Self::input(error.to_string())
    }
}

/// An input error about a whole file.
pub(super) fn in_file(path: &Path, problem: impl Display) -> Error {
    oocldl_unpack::Error::in_file(path, problem).into()
}
