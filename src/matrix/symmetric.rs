//! The matrix type.

use super::compressed::{Compressed, Cursor};
use super::fixed::Fixed;
use super::pattern::Pattern;
use crate::error::{Error, Result};
use crate::scalar::Field;
use std::sync::Arc;

/// The largest order of a matrix.
pub(crate) const MAX_ORDER: usize = i32::MAX as usize;

/// Which pairs of a node and a degree of freedom the rows stand for. Their list is not kept, to spare the budget.
#[derive(Clone, Debug)]
pub(crate) struct NodeNumbering {
    /// The pairs are all that these files mention.
    pub files: Vec<std::path::PathBuf>,
    /// A hash of the list.
    pub fingerprint: u64,
}

/// A sparse symmetric or Hermitian matrix with finite entries, held as its lower triangle by columns.
///
/// It is in memory or, if it is too large for the budget, in temporary files, which its clones share. Every call
/// takes either kind, and gives the same bits.
#[derive(Clone)]
pub struct SymmetricMatrix<T> {
    pub(crate) columns: Compressed<T>,
    /// Whether the upper triangle is the conjugate of the lower. True for real types.
    pub(crate) hermitian: bool,
    pub(crate) fixed: Arc<Fixed>,
    pub(crate) duplicates: usize,
    pub(crate) warnings: Vec<String>,
    /// Whether its file had no values, so that these are only ones.
    pub(crate) is_pattern: bool,
    /// Whether its file was a list of entries that counts from 0.
    pub(crate) counts_from_zero: bool,
    /// If its file named nodes and degrees of freedom, and not rows.
    pub(crate) nodes: Option<NodeNumbering>,
    /// The buffers that reading its file took.
    pub(crate) reader_bytes: usize,
}

impl<T> SymmetricMatrix<T> {
    /// The number of rows, and of columns.
    #[inline]
    pub fn n(&self) -> usize {
        self.columns.n()
    }

    /// The number of entries in the lower triangle.
    pub fn entries(&self) -> usize {
        self.columns.entries()
    }

    /// The number of entries that were added to an earlier one at the same place when it was built.
    pub fn duplicates(&self) -> usize {
        self.duplicates
    }

    /// Whether it equals its conjugate transpose, as every real one does, rather than being complex symmetric.
    pub fn is_hermitian(&self) -> bool {
        self.hermitian
    }

    /// The number of rows that are zero but for their diagonal, while their columns are not. That is what PETSc's
    /// `MatZeroRows` leaves, and the one way in which the matrix may depart from symmetry.
    ///
    /// Whole solves and [`multiply`](Self::multiply) are for the matrix as it was given, and so are its inertia, rank,
    /// determinant and null space. Its entries and its factor are those with the columns zeroed too. Calls that would
    /// differ between the two refuse it.
    pub fn fixed_rows(&self) -> usize {
        self.fixed.rows()
    }

    /// Whether its entries are in the store rather than in memory.
    pub fn is_stored(&self) -> bool {
        self.columns.disk().is_some()
    }

    /// What was doubtful about the data that it was built from, such as asymmetry at rounding level.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The memory that it holds, or, if it is stored, takes to read.
    pub fn bytes(&self) -> usize {
        self.columns.bytes()
    }

    /// Other entries of the same origin.
    pub(crate) fn with_columns<U>(&self, columns: Compressed<U>) -> SymmetricMatrix<U> {
        let Self { hermitian, duplicates, is_pattern, counts_from_zero, reader_bytes, .. } = *self;
        SymmetricMatrix {
            columns,
            hermitian,
            fixed: self.fixed.clone(),
            duplicates,
            warnings: self.warnings.clone(),
            is_pattern,
            counts_from_zero,
            nodes: self.nodes.clone(),
            reader_bytes,
        }
    }

    pub(super) fn new(columns: Compressed<T>, hermitian: bool, warnings: Vec<String>) -> Self {
        Self {
            columns,
            hermitian,
            fixed: Arc::default(),
            duplicates: 0,
            warnings,
            is_pattern: false,
            counts_from_zero: false,
            nodes: None,
            reader_bytes: 0,
        }
    }

    pub(crate) fn check_values(&self) -> Result<()> {
        let refusal = || {
            Error::input("the file holds only a pattern, which can be analysed but not factored: give one with values")
        };
        (!self.is_pattern).then_some(()).ok_or_else(refusal)
    }

    /// Takes the entries away, and leaves a matrix of order 0.
    pub(crate) fn take(&mut self) -> Self {
        let empty = self.with_columns(Compressed::Memory(Pattern { starts: vec![0], rows: Vec::new() }, Vec::new()));
        std::mem::replace(self, empty)
    }
}

/// Matrices are equal if they have the same symmetry, pattern and values. One that cannot be read equals none.
impl<T: Field> PartialEq for SymmetricMatrix<T> {
    fn eq(&self, other: &Self) -> bool {
        let mut cursor = Cursor::default();
        let mut is_same = (self.n(), self.hermitian, &self.fixed) == (other.n(), other.hermitian, &other.fixed);
        let compared = self.columns.for_each(|j, rows, values| {
            is_same = is_same && other.columns.band(j, &mut cursor).is_ok_and(|band| band.column(j) == (rows, values));
        });
        is_same && compared.is_ok()
    }
}

impl<T> std::fmt::Debug for SymmetricMatrix<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("SymmetricMatrix");
        fields.field("n", &self.n()).field("entries", &self.entries()).field("is_stored", &self.is_stored());
        fields.finish_non_exhaustive()
    }
}
