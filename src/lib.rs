//! Sparse LDLᵀ factorization under a hard memory budget.

mod error;
mod io;
mod matrix;
mod ordering;
mod resources;
mod scalar;

pub use error::{Error, ErrorKind, Result, Stage};
pub use matrix::SymmetricMatrix;
pub use scalar::Scalar;
