//! The sparse symmetric matrix, and the ways to build one.

mod assembler;
mod columns;
mod convert;
mod mirror;
mod operations;
mod saved;
mod symmetric;
#[cfg(test)]
mod tests;

pub(crate) use assembler::{Assembler, check_order};
pub(crate) use mirror::Claim;
pub(crate) use symmetric::Pattern;
pub use symmetric::SymmetricMatrix;
