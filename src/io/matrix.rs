//! Reads a sparse matrix from a file of any known format, and writes one.

use super::market;
use super::source::Source;
use super::text::Text;
use crate::error::Result;
use crate::matrix::{Assembler, SymmetricMatrix};
use crate::scalar::{Field, Scalar};
use std::path::Path;

/// What reading may use.
pub(crate) struct ReadLimits<'a> {
    pub threads: usize,
    /// Asked once the header is read, before anything large is allocated.
    pub admit: &'a dyn Fn(MatrixSize) -> Result<()>,
}

/// What a file's header announces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MatrixSize {
    pub n: usize,
    /// A bound on the entries of the lower triangle.
    pub entries: usize,
    /// The peak memory of reading it, the result included.
    pub reading: usize,
}

/// The peak memory of reading a file that lists `entries` entries, mapped pages and the result included.
pub(crate) fn reading_bytes<T: Field>(n: usize, entries: usize) -> usize {
    Assembler::<T>::peak_bytes(n, entries).saturating_add(market::buffer_bytes::<T>(entries))
}

/// Tells the format from the content.
pub(crate) fn read_matrix<T: Field>(path: &Path, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    let source = Source::open(path)?;
    if super::npy::recognizes(&source.head) {
        return Err(source.error("it is a NumPy array: save the matrix as Matrix Market, with scipy.io.mmwrite"));
    }
    let mut matrix = market::read(Text::new(source)?, limits)?;
    for warning in &mut matrix.warnings {
        *warning = format!("{}: {warning}", path.display());
    }
    Ok(matrix)
}

/// Whether a file of a matrix or of right-hand sides holds complex numbers. Only its start is read.
///
/// # Errors
/// An input error if the file cannot be read, or its header is malformed.
pub fn is_complex(path: impl AsRef<Path>) -> Result<bool> {
    let mut source = Source::open(path.as_ref())?;
    if super::npy::recognizes(&source.head) {
        return Ok(super::npy::Header::read(&mut source)?.is_complex());
    }
    let mut text = Text::new(source)?;
    if market::recognizes(&mut text)? {
        return Ok(market::Header::read(&mut text)?.complex);
    }
    Ok(text.next_data_line()?.is_some_and(|line| line.iter().any(|byte| b"ijJ".contains(byte))))
}

/// Writes the lower triangle as a Matrix Market file, packed with gzip if the name ends in `.gz`.
///
/// The values read back exactly. A file of that name is replaced only once the new one is complete.
///
/// # Errors
/// A storage error if the file cannot be written.
pub fn write_matrix<T: Scalar>(path: impl AsRef<Path>, matrix: &SymmetricMatrix<T>) -> Result<()> {
    market::write(path.as_ref(), matrix)
}
