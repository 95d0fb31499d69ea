//! Matrices from files.

use crate::error::Result;
use crate::io::{self, ReadLimits};
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Partner};
use crate::scalar::Scalar;
use std::path::Path;

/// Reads a matrix within the budget and on the threads of `options`. One that is too large for it goes to the store.
///
/// The format is told from the content: Matrix Market, Harwell- or Rutherford-Boeing, `.npz`, `.npy`, MATLAB's `.mat`,
/// PETSc's binary, Abaqus's nodes and degrees of freedom, or triplets as text or CSV; packed or not, and alone or in a tar
/// or zip archive. `FILE:NAME` picks one of several matrices in a file, and `-` is standard input.
///
/// ```
/// let a = oocldl::read_matrix::<f64>("matrices/indefinite.mtx", &oocldl::Options::new())?;
/// assert!(a.entries() > a.n());
/// # Ok::<(), oocldl::Error>(())
/// ```
///
/// # Errors
/// An input error, with the file and line, for data that is missing, malformed, not symmetric or not finite. A budget
/// error, as soon as the header is read, if the matrix could not be read and analysed even so. A storage error.
pub fn read_matrix<T: Scalar>(path: impl AsRef<Path>, options: &Options) -> Result<SymmetricMatrix<T>> {
    options.validate()?;
    let limits = ReadLimits { options, admit: &|size| super::admit::<T>(size, options) };
    io::read_matrix(path.as_ref(), &limits)
}

/// Reads only the places of the entries of a file, as a matrix of zeros, such as
/// [`Solver::inverse_entries`](crate::Solver::inverse_entries) takes. Each stands for its mirror image too, so the file need
/// not be symmetric. A list of triplets has order `n`.
///
/// # Errors
/// Those of [`read_matrix`].
pub fn read_pattern<T: Scalar>(path: impl AsRef<Path>, n: usize, options: &Options) -> Result<SymmetricMatrix<T>> {
    let mut options = options.clone();
    options.partner.get_or_insert(Partner { n, counts_from_zero: false, node_files: Vec::new() });
    options.reads_places = true;
    let mut pattern = read_matrix::<T>(path, &options)?;
    pattern.warnings.clear();
    Ok(pattern)
}

impl Options {
    /// Reads a list of triplets, which does not state its order, as the partner of `matrix`. If the triplets end early, as
    /// those of a lumped mass matrix may, they get its order, with a warning. They count from 0 if its triplets did.
    ///
    /// A file of nodes and degrees of freedom gets the unknowns of `matrix` beside its own, for which the file of `matrix`
    /// is read again. If that makes it the larger, read `matrix` once more as its partner.
    pub fn numbered_like<T>(mut self, matrix: &SymmetricMatrix<T>) -> Self {
        let node_files = matrix.nodes.as_ref().map_or_else(Vec::new, |nodes| nodes.files.clone());
        self.partner = Some(Partner { n: matrix.n(), counts_from_zero: matrix.counts_from_zero, node_files });
        self
    }
}
