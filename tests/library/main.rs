//! The library as its users call it.

mod accuracy;
mod complex;
mod damage;
mod errors;
mod grids;
mod precision;
mod problems;
mod saving;
mod torture;
