//! The matrix type.

/// The largest order of a matrix.
pub(crate) const MAX_ORDER: usize = i32::MAX as usize;

/// The positions of a lower triangle, by columns. Rows ascend within a column, and none repeats.
/// A diagonal entry may be absent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Pattern {
    /// Column `j` is `rows[starts[j]..starts[j + 1]]`.
    pub starts: Vec<usize>,
    pub rows: Vec<u32>,
}

impl Pattern {
    #[inline]
    pub fn n(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where column `j` lies in `rows`.
    #[inline]
    pub fn span(&self, j: usize) -> std::ops::Range<usize> {
        self.starts[j]..self.starts[j + 1]
    }

    #[inline]
    pub fn column(&self, j: usize) -> &[u32] {
        &self.rows[self.span(j)]
    }
}

/// A sparse symmetric or Hermitian matrix with finite entries, held as its lower triangle by columns.
#[derive(Clone, Debug, PartialEq)]
pub struct SymmetricMatrix<T> {
    pub(crate) pattern: Pattern,
    pub(crate) values: Vec<T>,
    /// Whether the upper triangle is the conjugate of the lower. True for real types.
    pub(crate) hermitian: bool,
    pub(crate) warnings: Vec<String>,
}

impl<T> SymmetricMatrix<T> {
    /// The number of rows, and of columns.
    #[inline]
    pub fn n(&self) -> usize {
        self.pattern.n()
    }

    /// The number of entries stored in the lower triangle.
    pub fn entries(&self) -> usize {
        self.values.len()
    }

    /// Whether it equals its conjugate transpose, as every real one does, rather than being complex symmetric.
    pub fn is_hermitian(&self) -> bool {
        self.hermitian
    }

    /// What was doubtful about the data that it was built from, such as asymmetry at rounding level.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        Self::bytes_for(self.n(), self.entries())
    }

    pub(crate) fn bytes_for(n: usize, entries: usize) -> usize {
        entries.saturating_mul(size_of::<u32>() + size_of::<T>()).saturating_add((n + 1) * size_of::<usize>())
    }

    /// The rows and values of column `j` of the lower triangle.
    #[inline]
    pub(crate) fn column(&self, j: usize) -> (&[u32], &[T]) {
        (self.pattern.column(j), &self.values[self.pattern.span(j)])
    }
}
