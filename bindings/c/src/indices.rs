//! The caller's lists of integers, of either width.

use crate::pointers::{array, count, present};
use crate::status::{Failure, Outcome};
use std::ffi::c_void;

/// A list of variables in the caller's array.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Indices {
    pub values: *const c_void,
    pub count: i64,
    /// The size of one: 4 or 8.
    pub bytes: i32,
    /// What they count from: 0, or 1 as in Fortran.
    pub base: i32,
}

/// The same, once none is known to be below the base.
#[derive(Clone, Copy)]
pub(crate) struct List<'a> {
    narrow: &'a [i32],
    wide: &'a [i64],
    base: i64,
}

impl Indices {
    /// The pointer must be as the fields say.
    pub(crate) unsafe fn list<'a>(&self, name: &str) -> Outcome<List<'a>> {
        let length = count(self.count, "count")?;
        if ![4, 8].contains(&self.bytes) || !(0..=1).contains(&self.base) {
            return Err(Failure::usage(format!("give `{name}` integers of 4 or 8 bytes, and an index base of 0 or 1")));
        }
        let length_if = |bytes: i32| if self.bytes == bytes { length } else { 0 };
        // SAFETY: only the list of the stated width has a length.
        let (narrow, wide) =
            unsafe { (array(self.values.cast(), length_if(4), name)?, array(self.values.cast(), length_if(8), name)?) };
        let list = List { narrow, wide, base: self.base.into() };
        match (0..length).map(|k| list.given(k)).find(|&index| index < list.base) {
            Some(index) => Err(Failure::input(format!("there is an index {index}, but they count from {}", list.base))),
            None => Ok(list),
        }
    }

    /// Two lists of one length, side by side. The pointers must be as their fields say.
    pub(crate) unsafe fn pairs<'a>(
        rows: Option<&'a Self>,
        columns: Option<&'a Self>,
    ) -> Outcome<impl ExactSizeIterator<Item = (usize, usize)> + Clone + 'a> {
        // SAFETY: as this function requires.
        let (rows, columns) =
            unsafe { (present(rows, "rows")?.list("rows")?, present(columns, "columns")?.list("columns")?) };
        if rows.len() != columns.len() {
            return Err(Failure::usage(format!("there are {} rows but {} columns", rows.len(), columns.len())));
        }
        Ok(rows.iter().zip(columns.iter()))
    }
}

impl List<'_> {
    pub(crate) fn len(&self) -> usize {
        self.narrow.len() + self.wide.len()
    }

    #[inline]
    fn given(&self, k: usize) -> i64 {
        if self.wide.is_empty() { self.narrow[k].into() } else { self.wide[k] }
    }

    /// Counted from 0.
    #[inline]
    pub(crate) fn at(&self, k: usize) -> usize {
        (self.given(k) - self.base) as usize
    }

    pub(crate) fn iter(self) -> impl ExactSizeIterator<Item = usize> + Clone {
        (0..self.len()).map(move |k| self.at(k))
    }
}
