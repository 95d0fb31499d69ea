//! The short description of a matrix: triplets or compressed columns, with 64-bit indices.

use crate::input::Input;
use crate::status::{Failure, Outcome};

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
    pub(crate) fn input(&self) -> Outcome<Input> {
        let Self { n, entries, rows, columns, starts, values, index_base, is_complex, is_hermitian } = *self;
        if !(0..=1).contains(&index_base) || columns.is_null() == starts.is_null() {
            return Err(Failure::usage("give an index base of 0 or 1, and just one of `columns` and `starts`"));
        }
        let [rows, columns, starts] = [rows, columns, starts].map(<*const i64>::cast);
        let path = std::ptr::null();
        Ok(Input {
            path,
            n,
            entries,
            rows,
            columns,
            starts,
            values,
            index_bytes: 8,
            index_base,
            is_complex,
            is_hermitian,
            is_whole: 0,
        })
    }
}
