//! Dense blocks of vectors, streamed from and to files.

mod destination;
mod reader;
mod runs;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use destination::ColumnWriter;
pub use destination::Destination;
pub(crate) use reader::DenseReader;
pub(super) use reader::read_matrix;
pub use reader::{DenseShape, dense_shape, rhs_shape};
pub(crate) use runs::Run;
use writer::DenseWriter;
