//! The command's own output files, and the checks on all outputs that come before the work.

use super::failure::{Failure, Outcome};
use oocldl_output::{Draft, FOR_COLUMNS, Format, check_matlab_size, failure_message, format_of, is_stream};
use std::io::{self, Write};
use std::path::Path;

/// Fails now if `path` could not be written later. Only rank 0 will try.
pub fn check_writable(path: &Path) -> Outcome {
    // Opening a pipe would wait for its reader, and closing it would send that away.
    if is_stream(path) || super::ranks::rank() > 0 { Ok(()) } else { checked(path, Draft::create(path).map(drop)) }
}

/// Fails now if columns of so many `bytes` would be too much for their format.
pub fn check_size(path: &Path, bytes: usize) -> Outcome {
    match format_of(path, FOR_COLUMNS) {
        Ok(Format::Matlab) => check_matlab_size(path, bytes).map_err(Failure::usage),
        _ => Ok(()),
    }
}

/// Writes what `content` produces, packed if the name ends in `.gz`.
pub fn write(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    checked(path, Draft::create(path).and_then(|mut draft| content(&mut draft).and_then(|()| draft.commit())))
}

fn checked(path: &Path, outcome: io::Result<()>) -> Outcome {
    outcome
        .err()
        .and_then(|cause| failure_message(path, &cause))
        .map_or(Ok(()), |message| Err(Failure::storage(message)))
}
