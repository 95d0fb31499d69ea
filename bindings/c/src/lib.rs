//! The C interface. `include/oocldl.h` is generated from it, and states the rules for pointers that all calls share.

mod analysis;
mod eigen;
mod indices;
mod input;
mod inverse;
/// cbindgen:ignore
mod ma97;
mod matrix;
mod options;
mod pointers;
mod progress;
mod results;
mod schur;
mod solver;
mod solves;
mod status;
#[cfg(test)]
mod tests;
mod transport;
/// cbindgen:ignore
mod typed;

/// The version of the library, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_version() -> *const std::ffi::c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
