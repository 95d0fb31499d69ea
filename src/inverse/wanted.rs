//! Which entries are wanted, and where they go.

use crate::error::Result;
use crate::matrix::{Cursor, SymmetricMatrix};
use crate::scalar::Field;
use num_complex::Complex64;

/// An entry of the inverse of the scaled matrix, in either triangle.
#[derive(Clone, Copy)]
pub struct Found {
    pub row: u32,
    pub column: u32,
    pub value: Complex64,
}

/// A lower triangle in the order of the analysis.
pub trait Pattern: Sync {
    /// They ascend.
    fn rows<'a>(&'a self, column: u32, cursor: &'a mut Cursor) -> Result<&'a [u32]>;
}

impl<T: Field> Pattern for SymmetricMatrix<T> {
    fn rows<'a>(&'a self, column: u32, cursor: &'a mut Cursor) -> Result<&'a [u32]> {
        Ok(self.columns.band(column as usize, cursor)?.column(column as usize).0)
    }
}

/// Of several, only one may have a pattern in the store.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    pub diagonal: bool,
    /// Its entries that have no place in the factor are passed over.
    pub pattern: Option<&'a dyn Pattern>,
    /// It gets each entry once, in any order and on any thread.
    pub deliver: &'a (dyn Fn(&[Found]) -> Result<()> + Sync),
}
