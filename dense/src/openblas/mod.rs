//! Large updates by the system's OpenBLAS.

pub mod gemm;
mod update;

pub use update::{GemmUpdater, is_large};
