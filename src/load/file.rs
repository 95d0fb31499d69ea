//! Matrices from files.

use crate::error::Result;
use crate::io::{self, ReadLimits};
use crate::{Options, Scalar, SymmetricMatrix};
use std::path::Path;

/// Reads a Matrix Market, Harwell-Boeing or Rutherford-Boeing file, plain or gzip, within the budget and on the threads
/// of `options`. A matrix that is too large for the budget goes to the store.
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
    let (threads, ignore_out_of_range) = (options.thread_count(), options.ignore_out_of_range);
    let limits = ReadLimits { threads, ignore_out_of_range, admit: &|size| super::admit::<T>(size, options) };
    io::read_matrix(path.as_ref(), &limits)
}
