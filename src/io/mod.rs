//! Files in and out: matrices, right-hand sides and solutions.

mod dense;
mod lists;
mod market;
mod matrix;
mod npy;
mod numbers;
mod output;
mod source;
mod text;

pub use dense::dense_shape;
pub(crate) use dense::{DenseReader, DenseWriter, Run};
pub use lists::{read_ordering, read_scaling};
pub(crate) use matrix::{MatrixSize, ReadLimits, read_matrix, reading_bytes};
pub use matrix::{is_complex, write_matrix};
