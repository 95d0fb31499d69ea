//! Matrices from triplets, compressed columns and nalgebra's types.

use super::{Assembler, Claim, SymmetricMatrix, check_order};
use crate::error::{Error, Result};
use crate::scalar::{Field, Scalar};
use nalgebra::DMatrix;
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};

impl<T: Scalar> SymmetricMatrix<T> {
    /// Builds a matrix of order `n` from `(row, column, value)`, counted from 0 and in any order.
    ///
    /// Give either triangle, or both if they mirror each other to rounding, [fixed rows](Self::fixed_rows) aside. Duplicates are summed, and explicit
    /// zeros stay in the pattern.
    ///
    /// ```
    /// let a = oocldl::SymmetricMatrix::from_triplets(2, [(0, 0, 2.0), (1, 0, -1.0)])?;
    /// assert_eq!(a.multiply(&[1.0, 1.0])?, [1.0, -1.0]);
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// An input error if `n` is above 2³¹ − 1, an index is out of range, a value is not finite, or the
    /// triangles differ.
    pub fn from_triplets(n: usize, triplets: impl IntoIterator<Item = (usize, usize, T)>) -> Result<Self> {
        let triplets = triplets.into_iter();
        assemble(n, triplets.size_hint().0, triplets, Claim::Unstated)
    }

    /// As [`from_triplets`](Self::from_triplets), but each entry stands for its *conjugate* mirror image too. There,
    /// one complex triangle makes a complex symmetric matrix, and two make whichever kind they are.
    ///
    /// # Errors
    /// Those of `from_triplets`, and an input error if the diagonal is not real.
    pub fn hermitian_from_triplets(n: usize, triplets: impl IntoIterator<Item = (usize, usize, T)>) -> Result<Self> {
        let triplets = triplets.into_iter();
        assemble(n, triplets.size_hint().0, triplets, Claim::Hermitian)
    }

    /// As [`from_triplets`](Self::from_triplets), but the entries are the whole matrix, so that none is ever mirrored. It
    /// is Hermitian if all are real.
    ///
    /// # Errors
    /// Those of `from_triplets`.
    pub fn whole_from_triplets(n: usize, triplets: impl IntoIterator<Item = (usize, usize, T)>) -> Result<Self> {
        let mut is_real = true;
        let triplets = triplets.into_iter().inspect(|entry| is_real &= entry.2.parts().1 == 0.0);
        let matrix = assemble(n, triplets.size_hint().0, triplets, Claim::Whole)?;
        Ok(Self { hermitian: matrix.hermitian || is_real, ..matrix })
    }

    /// Builds a matrix of order `n` from compressed columns, with indices of any integer type.
    ///
    /// Column `j` is `rows[starts[j]..starts[j + 1]]`, counted from 0 and in any order. Triangles, duplicates and
    /// zeros are treated as by [`from_triplets`](Self::from_triplets).
    ///
    /// ```
    /// let a = oocldl::SymmetricMatrix::from_csc(2, &[0, 2, 3], &[0, 1, 1], &[2.0, -1.0, 3.0])?;
    /// assert_eq!(a.multiply(&[1.0, 1.0])?, [1.0, 2.0]);
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of `from_triplets`, and an input error if the slices do not fit together.
    pub fn from_csc<S, R>(n: usize, starts: &[S], rows: &[R], values: &[T]) -> Result<Self>
    where
        S: Copy + TryInto<usize>,
        R: Copy + TryInto<usize>,
    {
        Self::from_compressed(n, starts, rows, values, false)
    }

    /// The same from compressed rows. The two differ only for a Hermitian matrix, and for one with
    /// [fixed rows](Self::fixed_rows).
    ///
    /// # Errors
    /// Those of [`from_csc`](Self::from_csc).
    pub fn from_csr<S, C>(n: usize, starts: &[S], columns: &[C], values: &[T]) -> Result<Self>
    where
        S: Copy + TryInto<usize>,
        C: Copy + TryInto<usize>,
    {
        Self::from_compressed(n, starts, columns, values, true)
    }

    fn from_compressed<S, R>(n: usize, starts: &[S], rows: &[R], values: &[T], is_transposed: bool) -> Result<Self>
    where
        S: Copy + TryInto<usize>,
        R: Copy + TryInto<usize>,
    {
        let [outer, inner] = if is_transposed { ["row", "column"] } else { ["column", "row"] };
        check_order(n)?;
        let start = |j: usize| starts[j].try_into().unwrap_or(usize::MAX);
        if starts.len() != n + 1 || rows.len() != values.len() {
            return Err(Error::input(format!(
                "a matrix of order {n} needs {} {outer} starts and a {inner} for each value, \
                 not {} starts, {} {inner}s and {} values",
                n + 1,
                starts.len(),
                rows.len(),
                values.len()
            )));
        }
        if start(0) != 0 || start(n) != rows.len() || !(0..=n).map(start).is_sorted() {
            let entries = rows.len();
            return Err(Error::input(format!("the {outer} starts must ascend from 0 to the {entries} entries given")));
        }
        if let Some(k) = rows.iter().position(|&row| row.try_into().is_err()) {
            return Err(Error::input(format!("the {inner} index at place {k} is negative or too large")));
        }
        let entry = |k: usize, j| (rows[k].try_into().unwrap_or(usize::MAX), j, values[k]);
        let triplets = (0..n).flat_map(|j| (start(j)..start(j + 1)).map(move |k| entry(k, j)));
        let triplets = triplets.map(|(i, j, value)| if is_transposed { (j, i, value) } else { (i, j, value) });
        assemble(n, values.len(), triplets, Claim::Unstated)
    }
}

fn assemble<T: Field>(
    n: usize,
    expected: usize,
    mut triplets: impl Iterator<Item = (usize, usize, T)>,
    claim: Claim,
) -> Result<SymmetricMatrix<T>> {
    let mut assembler = Assembler::new(n, expected, None)?;
    triplets.try_for_each(|(i, j, value)| {
        if i >= n || j >= n {
            let problem = format!("entry ({i}, {j}) lies outside a matrix of order {n}: indices count from 0");
            return Err(Error::input(problem));
        }
        assembler.push(i as u32, j as u32, value)
    })?;
    assembler.finish(claim, 0)
}

fn square(rows: usize, columns: usize) -> Result<usize> {
    match rows == columns {
        true => Ok(rows),
        false => Err(Error::input(format!("the matrix is {rows} × {columns}, but it must be square"))),
    }
}

/// Both triangles must be filled in. Zeros are left out of the pattern.
impl<T: Scalar> TryFrom<&DMatrix<T>> for SymmetricMatrix<T> {
    type Error = Error;

    fn try_from(dense: &DMatrix<T>) -> Result<Self> {
        let n = square(dense.nrows(), dense.ncols())?;
        let entries = dense.as_slice().iter().enumerate().filter(|(_, value)| !value.is_zero());
        assemble(n, entries.clone().count(), entries.map(|(k, &value)| (k % n, k / n, value)), Claim::Whole)
    }
}

macro_rules! from_sparse {
    ($($sparse:ident),*) => {$(
        /// As [`SymmetricMatrix::from_triplets`]: either triangle, or both.
        impl<T: Scalar> TryFrom<&$sparse<T>> for SymmetricMatrix<T> {
            type Error = Error;

            fn try_from(sparse: &$sparse<T>) -> Result<Self> {
                let triplets = sparse.triplet_iter().map(|(i, j, &value)| (i, j, value));
                assemble(square(sparse.nrows(), sparse.ncols())?, sparse.nnz(), triplets, Claim::Unstated)
            }
        }
    )*};
}

from_sparse!(CooMatrix, CscMatrix, CsrMatrix);
