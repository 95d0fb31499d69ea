//! The library as its users call it.

mod accuracy;
mod complex;
mod errors;
mod grids;
mod precision;
mod problems;
mod torture;
