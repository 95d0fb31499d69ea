//! Output files: the formats that their names ask for, and how they are put in place.
//!
//! This crate serves the library `oocldl` and its command, and changes with them.

mod draft;
mod name;

pub use draft::{Draft, failure_message, folder_of, is_stream, without_links};
pub use name::{FOR_COLUMNS, FOR_SPARSE, Format, check_matlab_size, format_of, is_standard_output};
