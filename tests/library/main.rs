//! The library as its users call it.

mod accuracy;
mod errors;
mod grids;
mod problems;
mod torture;
