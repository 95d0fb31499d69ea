//! Output files: the formats that their names ask for, and how they are put in place.

mod draft;
mod file;
mod name;

pub(super) use file::Output;
pub(super) use name::{FOR_COLUMNS, FOR_SPARSE, Format, check_matlab_size, format_of};
