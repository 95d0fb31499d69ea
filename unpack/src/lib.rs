//! An input file as a stream of bytes: unpacked, taken out of its archive and recoded as plain text if need be.
//!
//! What a file is, is told from its first bytes. The memory of unpacking is known before any is taken, and what a file
//! may unpack to is bounded. This crate serves the library `oocldl`, and changes with it.

mod error;
mod limits;
mod magic;
mod open;
#[cfg(feature = "codecs")]
mod packed;
mod raw;
mod recode;
#[cfg(not(feature = "codecs"))]
mod refusal;
mod source;

pub use error::Error;
pub use limits::most_unpacked;
pub use source::Source;
