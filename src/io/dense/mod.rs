//! Dense blocks of vectors, streamed from and to files.

mod reader;
mod runs;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use reader::DenseReader;
pub use reader::dense_shape;
pub(crate) use runs::Run;
pub(crate) use writer::DenseWriter;
