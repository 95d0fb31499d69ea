//! Reads a sparse matrix from a file of any known format, and writes one.

use super::entries::{Content, ReadLimits};
use super::listing::Listing;
use super::source::Source;
use super::text::Text;
use super::{abaqus, boeing, dense, export, market, matlab, npy, npz, petsc, triplets};
use crate::error::{Error, Result};
use crate::matrix::{Assembler, SymmetricMatrix};
use crate::scalar::{Field, Scalar};
use oocldl_output::{self as output, FOR_SPARSE, format_of};
use std::path::Path;

/// A file, opened as what its content shows it to be.
enum Format {
    Market(Text),
    Boeing(Text),
    Abaqus(Text),
    Table(Text),
    Npy(Source),
    /// One of the binary formats that can hold any array.
    Listed(Source, Listing),
}

impl Format {
    fn of(path: &Path) -> Result<Self> {
        let source = Source::open(path)?;
        if source.is_sparse_npz {
            return npz::listing(&source).map(|listing| Self::Listed(source, listing));
        } else if npy::recognizes(&source.head) {
            return Ok(Self::Npy(source));
        } else if petsc::recognizes(&source.head) {
            return petsc::matrix(&source).map(|listing| Self::Listed(source, listing));
        } else if matlab::recognizes(&source.head) {
            return matlab::matrix(&source).map(|listing| Self::Listed(source, listing));
        }
        let mut text = Text::new(source)?;
        Ok(if market::recognizes(&mut text)? {
            Self::Market(text)
        } else if boeing::recognizes(&mut text)? {
            Self::Boeing(text)
        } else if abaqus::recognizes(&mut text)? {
            Self::Abaqus(text)
        } else {
            Self::Table(text)
        })
    }
}

/// The least memory in which a matrix is read into the store, by its own reader or that of a Matrix Market file.
pub(crate) fn spilling_bytes<T: Field>(a: &SymmetricMatrix<T>) -> usize {
    let listed = 2 * a.entries() + a.duplicates();
    Assembler::<T>::spilling_bytes(a.n(), listed) + market::buffer_bytes::<T>(listed).max(a.reader_bytes)
}

pub(crate) fn read_matrix<T: Field>(path: &Path, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    match Format::of(path)? {
        Format::Market(text) => market::read(text, limits),
        Format::Boeing(text) => boeing::read(text, limits),
        Format::Abaqus(text) => abaqus::read(text, limits),
        Format::Table(text) => triplets::read(text, limits),
        Format::Npy(source) => dense::read_matrix(&source, limits),
        Format::Listed(source, listing) => listing.read_matrix(&source, limits),
    }
}

/// Whether the file of a matrix holds complex numbers. Of most formats only the start is read.
///
/// # Errors
/// An input error if the file cannot be read, or its header is malformed.
pub fn is_complex(path: impl AsRef<Path>) -> Result<bool> {
    Ok(match Format::of(path.as_ref())? {
        Format::Market(mut text) => market::Header::read(&mut text)?.content == Content::Complex,
        Format::Boeing(mut text) => boeing::Header::read(&mut text)?.content == Content::Complex,
        Format::Abaqus(_) => false,
        Format::Table(text) => triplets::is_complex(text)?,
        Format::Npy(mut source) => npy::Header::read(&mut source)?.encoding.is_complex(),
        Format::Listed(_, listing) => listing.outline.content == Content::Complex,
    })
}

/// Writes a sparse matrix: for SciPy if the name ends in `.npz`, as MATLAB's variable `A` for `.mat`, and otherwise its
/// lower triangle as a Matrix Market file. A further `.gz` packs the file, and `-` is standard output.
///
/// The values read back exactly. A file of that name is replaced only once the new one is complete.
///
/// # Errors
/// An input error for a pattern without values, a usage error for a name that promises another format, and a storage
/// error if the file cannot be written.
pub fn write_matrix<T: Scalar>(path: impl AsRef<Path>, matrix: &SymmetricMatrix<T>) -> Result<()> {
    let path = path.as_ref();
    matrix.check_values()?;
    matrix.fixed.refuse("a file of one triangle")?;
    match format_of(path, FOR_SPARSE).map_err(Error::usage)? {
        #[cfg(feature = "codecs")]
        output::Format::Npz => export::write_npz(path, matrix),
        output::Format::Matlab => export::write_matlab(path, matrix),
        _ => market::write(path, matrix),
    }
}
