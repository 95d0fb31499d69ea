//! Blocks of vectors that spill to the store.

mod blocks;
mod rows;
mod shared;

pub use blocks::{Vector, Vectors};
pub use rows::Rows;
