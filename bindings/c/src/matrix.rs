//! The caller's description of a matrix.

use crate::pointers::{array, count};
use crate::status::{Failure, Outcome};
use oocldl::{Scalar, SymmetricMatrix};

/// A sparse matrix in the caller's arrays, which are copied. Give either triangle, or both if they mirror each other.
/// Entries may come in any order, and duplicates are summed. Start from `{0}`.
#[repr(C)]
pub struct Matrix {
    /// The order.
    pub n: i64,
    /// The length of `rows`.
    pub entries: i64,
    /// The row of each entry.
    pub rows: *const i64,
    /// The column of each entry, or null if `starts` is given.
    pub columns: *const i64,
    /// For compressed columns, where each of the n starts and the last ends; otherwise null.
    pub starts: *const i64,
    /// The value of each entry.
    pub values: *const f64,
    /// What the indices and starts count from: 0, or 1 as in Fortran.
    pub index_base: i32,
    /// Not 0 if the values are complex.
    pub is_complex: i32,
    /// Not 0 if one complex triangle stands for its conjugate transpose too, and not for its plain one.
    pub is_hermitian: i32,
}

impl Matrix {
    /// The pointers must be as its fields say, and `T` must agree with `is_complex`.
    pub(crate) unsafe fn copy<T: Scalar>(&self) -> Outcome<SymmetricMatrix<T>> {
        let n = count(self.n, "n")?;
        let entries = count(self.entries, "entries")?;
        let base = i64::from(self.index_base);
        if !(0..=1).contains(&base) || self.columns.is_null() == self.starts.is_null() {
            return Err(Failure::usage("give an index base of 0 or 1, and just one of `columns` and `starts`"));
        }
        let (places, name) = if self.starts.is_null() { (self.columns, "columns") } else { (self.starts, "starts") };
        let length = if self.starts.is_null() { entries } else { n + 1 };
        // SAFETY: these are the lengths that the fields state.
        let (rows, places, values) = unsafe {
            let values = array(self.values.cast::<T>(), entries, "values")?;
            (array(self.rows, entries, "rows")?, array(places, length, name)?, values)
        };
        if let Some(index) = rows.iter().chain(places).find(|&&index| index < base) {
            return Err(Failure::input(format!("there is an index {index}, but they count from {base}")));
        }
        let from_zero = |index: i64| (index - base) as usize;
        if !self.starts.is_null() && (places[0] != base || from_zero(places[n]) != entries || !places.is_sorted()) {
            return Err(Failure::input(format!("`starts` must ascend from {base} by the {entries} entries")));
        }
        let mut column = 0;
        let triplets = (0..entries).map(|k| {
            if self.starts.is_null() {
                column = from_zero(places[k]);
            } else {
                column += places[column + 1..].iter().take_while(|&&end| from_zero(end) <= k).count();
            }
            (from_zero(rows[k]), column, values[k])
        });
        let build = if self.is_hermitian == 0 {
            SymmetricMatrix::from_triplets
        } else {
            SymmetricMatrix::hermitian_from_triplets
        };
        Ok(build(n, triplets)?)
    }
}
