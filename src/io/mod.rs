//! Files in and out: matrices, right-hand sides and solutions.

mod boeing;
mod dense;
mod lists;
mod market;
mod matrix;
mod npy;
mod numbers;
mod output;
mod source;
mod text;

pub(crate) use dense::{DenseReader, Outlet, Run};
pub use dense::{Destination, dense_shape};
pub use lists::{read_ordering, read_scaling, read_variables};
pub(crate) use market::CoordinateWriter;
pub(crate) use matrix::{MatrixSize, ReadLimits, read_matrix, spilling_bytes};
pub use matrix::{is_complex, write_matrix};
