//! The C interface. `include/oocldl.h` is generated from it, and states the rules for pointers that all calls share.

/// cbindgen:ignore
mod ma97;
mod matrix;
mod options;
mod pointers;
mod solver;
mod status;
#[cfg(test)]
mod tests;
mod transport;
