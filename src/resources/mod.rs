//! Memory and threads, which every stage draws on.

pub(crate) mod fallible;
pub(crate) mod system;
mod workers;

pub(crate) use workers::Workers;
