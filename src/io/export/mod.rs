//! Writes the files of MATLAB and SciPy as streams, so that no result need fit in memory.

mod matlab;
mod npz;
#[cfg(test)]
mod tests;

pub(super) use matlab::{DenseMatlab, write as write_matlab};
pub(super) use npz::{NpzWriter, write as write_npz};
