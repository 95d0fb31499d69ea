//! Files in and out: matrices, right-hand sides and solutions.

mod abaqus;
mod binary;
mod boeing;
mod dense;
mod entries;
mod export;
mod listing;
mod lists;
mod loads;
mod market;
mod matlab;
mod matrix;
mod npy;
mod npz;
mod numbers;
mod output;
mod petsc;
mod source;
mod table;
mod text;
mod triplets;

pub(crate) use dense::{ColumnWriter, DenseReader, Run};
pub use dense::{DenseShape, Destination, dense_shape, rhs_shape};
pub(crate) use entries::{MatrixSize, ReadLimits};
pub use lists::{read_ordering, read_scaling, read_variables};
pub(crate) use market::CoordinateWriter;
pub use matrix::{is_complex, write_matrix};
pub(crate) use matrix::{read_matrix, spilling_bytes};
