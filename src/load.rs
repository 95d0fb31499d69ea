//! Reads a matrix only if the budget will also do for its analysis.

use crate::analysis::analysis_bytes;
use crate::error::{Error, Result, Stage};
use crate::io::{self, MatrixSize, ReadLimits};
use crate::{Options, Scalar, SymmetricMatrix};
use std::path::Path;

/// Reads a Matrix Market file, plain or gzip, within the budget and on the threads of `options`.
///
/// ```
/// let a = oocldl::read_matrix::<f64>("matrices/indefinite.mtx", &oocldl::Options::new())?;
/// assert!(a.entries() > a.n());
/// # Ok::<(), oocldl::Error>(())
/// ```
///
/// # Errors
/// An input error, with the file and line, for data that is missing, malformed, not symmetric or not finite. A budget
/// error, as soon as the header is read, if the matrix could not be read and analysed.
pub fn read_matrix<T: Scalar>(path: impl AsRef<Path>, options: &Options) -> Result<SymmetricMatrix<T>> {
    options.validate()?;
    let admit = |MatrixSize { n, entries, reading }| {
        let needed = analysis_bytes::<T>(n, entries, options).max(reading.saturating_add(options.reserved));
        let budget = options.memory_budget();
        if needed > budget { Err(Error::budget(Stage::Analyse, budget, needed)) } else { Ok(()) }
    };
    io::read_matrix(path.as_ref(), &ReadLimits { threads: options.thread_count(), admit: &admit })
}
