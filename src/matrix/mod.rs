//! The sparse symmetric matrix, and the ways to build one.

mod symmetric;

pub(crate) use symmetric::Pattern;
pub use symmetric::SymmetricMatrix;
