//! The Matrix Market exchange format.

mod coordinates;
mod header;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub(super) use header::{Header, Symmetry, recognizes};
pub(super) use read::{buffer_bytes, read, visit_array, visit_coordinates};
pub(crate) use write::CoordinateWriter;
pub(super) use write::{field_name, write};
