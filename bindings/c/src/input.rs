//! The caller's description of a matrix, in any of the forms that the library takes.

use crate::indices::Indices;
use crate::pointers::{array, count, text};
use crate::status::{Failure, Outcome};
use oocldl::{Options, Scalar, SymmetricMatrix, read_matrix};
use std::cmp::Ordering;
use std::ffi::{c_char, c_void};

/// A matrix in a file, or in the caller's arrays, which are copied. Start from `{0}`.
///
/// The arrays are triplets (`rows` and `columns`), compressed columns (`starts` and `rows`) or compressed rows (`starts`
/// and `columns`). Give either triangle, or both if they mirror each other but for rows that are zero off the diagonal.
/// Entries may come in any order, and duplicates are summed.
#[repr(C)]
pub struct Input {
    /// A file in any format that the command reads, which need not fit in memory. All else is then ignored.
    pub path: *const c_char,
    /// The order.
    pub n: i64,
    /// The number of values.
    pub entries: i64,
    pub rows: *const c_void,
    pub columns: *const c_void,
    /// Where each of the n columns or rows starts, and the last ends.
    pub starts: *const c_void,
    pub values: *const f64,
    /// The size of an integer in those three arrays: 4 or 8.
    pub index_bytes: i32,
    /// What they count from: 0, or 1 as in Fortran.
    pub index_base: i32,
    /// Not 0 if the values are complex.
    pub is_complex: i32,
    /// Not 0 if one complex triangle stands for its conjugate transpose too, and not for its plain one.
    pub is_hermitian: i32,
    /// Not 0 if the entries are the whole matrix, so that one triangle is refused and never mirrored.
    pub is_whole: i32,
}

/// The pointers must be as the fields say.
impl Input {
    pub(crate) unsafe fn has_complex_values(&self) -> Outcome<bool> {
        if self.path.is_null() {
            return Ok(self.is_complex != 0);
        }
        // SAFETY: it is text if it is not null.
        Ok(oocldl::is_complex(unsafe { text(self.path, "path") }?)?)
    }

    /// Real values can make a complex matrix.
    pub(crate) unsafe fn matrix<T: Scalar + From<f64>>(&self, options: &Options) -> Outcome<SymmetricMatrix<T>> {
        if !self.path.is_null() {
            // SAFETY: it is text.
            return Ok(read_matrix(unsafe { text(self.path, "path") }?, options)?);
        }
        let n = count(self.n, "n")?;
        let entries = count(self.entries, "entries")?;
        let by_rows = !self.starts.is_null() && !self.columns.is_null();
        if by_rows && !self.rows.is_null() {
            return Err(Failure::usage("give just two of `rows`, `columns` and `starts`"));
        }
        let list = |values: *const c_void, count: i64, name: &str| {
            // SAFETY: these are the lengths that the fields state.
            unsafe { Indices { values, count, bytes: self.index_bytes, base: self.index_base }.list(name) }
        };
        let inner =
            if by_rows { list(self.columns, self.entries, "columns") } else { list(self.rows, self.entries, "rows") }?;
        let is_compressed = !self.starts.is_null();
        let outer = match is_compressed {
            true => list(self.starts, self.n.saturating_add(1), "starts")?,
            false => list(self.columns, self.entries, "columns")?,
        };
        if is_compressed && (outer.at(0) != 0 || outer.at(n) != entries || !outer.iter().is_sorted()) {
            return Err(Failure::input(format!(
                "`starts` must ascend from {} by the {entries} entries",
                self.index_base
            )));
        }
        let length_if = |is_complex: bool| if (self.is_complex != 0) == is_complex { entries } else { 0 };
        if self.is_complex != 0 && size_of::<T>() == size_of::<f64>() {
            return Err(Failure::input("one of the matrix and the factor is complex, and the other is not"));
        }
        // SAFETY: only the array of the stated type has a length, and `T` is complex if that is.
        let (real, complex) = unsafe {
            (
                array(self.values, length_if(false), "values")?,
                array(self.values.cast::<T>(), length_if(true), "values")?,
            )
        };
        let triplets = || {
            let mut line = 0;
            (0..entries).map(move |k| {
                while is_compressed && outer.at(line + 1) <= k {
                    line += 1;
                }
                let line = if is_compressed { line } else { outer.at(k) };
                let value = real.get(k).map_or_else(|| complex[k], |&value| value.into());
                if by_rows { (line, inner.at(k), value) } else { (inner.at(k), line, value) }
            })
        };
        let has = |side: Ordering| triplets().any(|(i, j, _)| i.cmp(&j) == side);
        if self.is_whole != 0
            && has(Ordering::Less) != has(Ordering::Greater)
            && let Some((i, j, _)) = triplets().find(|&(i, j, value)| i != j && value != 0.0.into())
        {
            return Err(Failure::input(format!(
                "the matrix is not symmetric: it is triangular, with an entry ({i}, {j}) but none at ({j}, {i}), counting from 0"
            )));
        }
        Ok(match self {
            Self { is_whole: 0, is_hermitian: 0, .. } => SymmetricMatrix::from_triplets(n, triplets()),
            Self { is_whole: 0, .. } => SymmetricMatrix::hermitian_from_triplets(n, triplets()),
            _ => SymmetricMatrix::whole_from_triplets(n, triplets()),
        }?)
    }
}
