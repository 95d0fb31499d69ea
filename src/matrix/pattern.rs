//! Where a matrix has entries.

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
}
