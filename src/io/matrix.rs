//! Reads a sparse matrix from a file of any known format, and writes one.

use super::source::{Source, in_file};
use super::text::Text;
use super::{boeing, market};
use crate::error::{ErrorKind, Result};
use crate::matrix::{Assembler, Claim, Spill, SymmetricMatrix};
use crate::scalar::{Field, Scalar};
use std::path::Path;

/// What reading may use.
pub(crate) struct ReadLimits<'a> {
    pub threads: usize,
    pub ignore_out_of_range: bool,
    /// Asked once the header is read, before anything large is allocated. It says whether to spill.
    pub admit: &'a dyn Fn(MatrixSize) -> Result<Option<Spill>>,
}

/// What a file's header announces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MatrixSize {
    pub n: usize,
    /// The entries that are listed, duplicates and mirror images included.
    pub listed: usize,
    /// The memory of the reader beside them, mapped pages included.
    pub buffers: usize,
}

impl ReadLimits<'_> {
    pub(super) fn assembler<T: Field>(&self, size: MatrixSize) -> Result<Assembler<T>> {
        Assembler::new(size.n, size.listed, (self.admit)(size)?)
    }
}

/// The least memory in which a file of any format is read into the store.
pub(crate) fn spilling_bytes<T: Field>(n: usize, listed: usize) -> usize {
    Assembler::<T>::spilling_bytes(n, listed) + market::buffer_bytes::<T>(listed).max(boeing::buffer_bytes(n))
}

/// The matrix of all that a file has listed.
pub(super) fn assembled<T: Field>(
    assembler: Assembler<T>,
    claim: Claim,
    is_complex: bool,
    path: &Path,
) -> Result<SymmetricMatrix<T>> {
    let mut matrix = assembler.finish(claim, 1).map_err(|error| match error.kind() {
        ErrorKind::Input => in_file(path, error),
        _ => error,
    })?;
    matrix.hermitian |= !is_complex;
    for warning in &mut matrix.warnings {
        *warning = format!("{}: {warning}", path.display());
    }
    Ok(matrix)
}

/// Tells the format from the content.
pub(crate) fn read_matrix<T: Field>(path: &Path, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    let source = Source::open(path)?;
    if super::npy::recognizes(&source.head) {
        return Err(source.error("it is a NumPy array: save the matrix as Matrix Market, with scipy.io.mmwrite"));
    }
    let mut text = Text::new(source)?;
    if boeing::recognizes(&mut text)? { boeing::read(text, limits) } else { market::read(text, limits) }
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
    if boeing::recognizes(&mut text)? {
        return Ok(boeing::Header::read(&mut text)?.complex);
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
