//! Memory and threads, which every stage draws on.

pub(crate) mod fallible;
mod workers;

pub(crate) use workers::Workers;
