//! Writes the files of MATLAB and SciPy as streams, so that no result need fit in memory.

mod matlab;
#[cfg(feature = "codecs")]
mod npz;
#[cfg(all(test, feature = "codecs"))]
mod tests;

pub(super) use matlab::{DenseMatlab, write as write_matlab};
#[cfg(feature = "codecs")]
pub(super) use npz::{NpzWriter, write as write_npz};
