//! What the readers of all formats share: the limits, and the way from entries to a matrix.

use super::numbers::COMPLEX_AS_REAL;
use super::source::{Source, in_file};
use crate::error::{ErrorKind, Result};
use crate::matrix::{Assembler, Claim, Spill, SymmetricMatrix, check_order};
use crate::options::{Options, Symmetry};
use crate::scalar::Field;
use std::path::PathBuf;

/// What reading may use.
pub(crate) struct ReadLimits<'a> {
    pub options: &'a Options,
    /// Asked once the header is read, before anything large is allocated. It says whether to spill.
    pub admit: &'a dyn Fn(MatrixSize) -> Result<Option<Spill>>,
}

/// What a file's header announces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MatrixSize {
    pub n: usize,
    /// The entries that are listed, duplicates and mirror images included.
    pub listed: usize,
    /// The memory of the reader beside them.
    pub buffers: usize,
}

/// What a file's entries have for values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Real,
    Complex,
    Pattern,
}

impl Content {
    pub fn complex_if(is_complex: bool) -> Self {
        if is_complex { Self::Complex } else { Self::Real }
    }
}

/// Checks the entries of a file, and makes a matrix of them.
pub struct EntryCollector<'a, T> {
    pub assembler: Assembler<T>,
    size: MatrixSize,
    content: Content,
    path: PathBuf,
    options: &'a Options,
}

impl<'a, T: Field> EntryCollector<'a, T> {
    /// For a matrix of `size.n` rows and these `columns`.
    pub fn new(
        source: &Source,
        size: MatrixSize,
        columns: usize,
        content: Content,
        limits: &ReadLimits<'a>,
    ) -> Result<Self> {
        if size.n != columns {
            return Err(source.error(format!("the matrix is {} × {columns}, but it must be square", size.n)).into());
        }
        check_order(size.n).map_err(|problem| source.error(problem))?;
        if content == Content::Complex && T::PARTS == 1 {
            return Err(source.error(COMPLEX_AS_REAL).into());
        }
        let assembler = Assembler::new(size.n, size.listed, (limits.admit)(size)?)?;
        Ok(Self { assembler, size, content, path: source.path.clone(), options: limits.options })
    }

    /// Adds an entry whose indices, from 0, have not been checked.
    pub fn push(&mut self, i: f64, j: f64, value: T) -> Result<()> {
        let n = self.size.n as f64;
        let is_inside = [i, j].iter().all(|index| (0.0..n).contains(index) && index.fract() == 0.0);
        if !is_inside && !self.options.ignore_out_of_range {
            let problem = "lies outside the matrix: correct it, or leave it out with --ignore-out-of-range";
            return Err(in_file(&self.path, format!("entry ({}, {}), counting from 1, {problem}", i + 1.0, j + 1.0)));
        }
        self.assembler.push(if is_inside { i as u32 } else { u32::MAX }, j as u32, value)
    }

    /// The user's word settles what the file does not state.
    pub fn finish(self, claim: Claim) -> Result<SymmetricMatrix<T>> {
        let claim = match (claim, self.options.symmetry) {
            _ if self.options.reads_places => Claim::Places,
            (Claim::Whole | Claim::Unstated, Some(Symmetry::Symmetric)) => Claim::Symmetric,
            (Claim::Whole | Claim::Unstated, Some(Symmetry::Hermitian)) => Claim::Hermitian,
            (claim, _) => claim,
        };
        let mut matrix = self.assembler.finish(claim, 1).map_err(|error| match error.kind() {
            ErrorKind::Input => in_file(&self.path, error),
            _ => error,
        })?;
        matrix.hermitian |= self.content != Content::Complex;
        matrix.is_pattern = self.content == Content::Pattern && claim != Claim::Places;
        matrix.reader_bytes = self.size.buffers;
        for warning in &mut matrix.warnings {
            *warning = format!("{}: {warning}", self.path.display());
        }
        Ok(matrix)
    }
}

/// A file that lists every entry of its matrix, zeros too.
pub struct DenseMatrix {
    pub rows: usize,
    pub columns: usize,
    pub content: Content,
    /// The memory of its reader.
    pub buffers: usize,
}

/// A matrix that is listed whole. `visit` shows all its entries, and is called twice: first to count those that are not zero.
pub fn from_dense<T: Field>(
    source: &Source,
    dense: DenseMatrix,
    limits: &ReadLimits,
    mut visit: impl FnMut(&mut dyn FnMut(usize, usize, T)) -> Result<()>,
) -> Result<SymmetricMatrix<T>> {
    let DenseMatrix { rows, columns, content, buffers } = dense;
    source.check_rereadable()?;
    let size = MatrixSize { n: rows, listed: 0, buffers };
    let mut listed = 0;
    EntryCollector::<T>::new(source, size, columns, content, limits)?;
    visit(&mut |_, _, value| listed += usize::from(!value.is_zero()))?;
    let mut collector = EntryCollector::new(source, MatrixSize { listed, ..size }, columns, content, limits)?;
    let mut pushed = Ok(());
    visit(&mut |i, j, value| {
        if !value.is_zero() && pushed.is_ok() {
            pushed = collector.assembler.push(i as u32, j as u32, value);
        }
    })?;
    pushed.and_then(|()| collector.finish(Claim::Whole))
}
