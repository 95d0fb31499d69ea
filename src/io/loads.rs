//! Right-hand sides in binary files that are made for matrices: MATLAB's, PETSc's and SciPy's, and the checks on their values.

use super::entries::Content;
use super::listing::{Listing, Outline};
use super::numbers::COMPLEX_AS_REAL;
use super::source::{Source, in_file};
use super::{matlab, npz, petsc};
use crate::error::Result;
use crate::scalar::Field;
use std::path::Path;

/// The right-hand sides of a binary file, if it is in one of these formats.
pub fn find(source: &Source) -> Result<Option<Listing>> {
    let listing = if source.is_sparse_npz {
        npz::listing(source)?
    } else if petsc::recognizes(&source.head) {
        petsc::right_hand_sides(source)?
    } else if matlab::recognizes(&source.head) {
        matlab::right_hand_sides(source)?
    } else {
        return Ok(None);
    };
    Ok(Some(listing))
}

/// Gives `take` the row, column and value of each entry, once they are checked.
pub fn visit<T: Field>(listing: &Listing, path: &Path, mut take: impl FnMut(usize, usize, T)) -> Result<()> {
    let Outline { rows, columns, content, .. } = listing.outline;
    if content == Content::Complex && T::PARTS == 1 {
        return Err(in_file(path, COMPLEX_AS_REAL));
    }
    let is_below = |index: f64, end: usize| (0.0..end as f64).contains(&index) && index.fract() == 0.0;
    listing.visit(&mut |i, j, value| {
        let value = T::from_parts(value.re, value.im);
        let problem = if !is_below(i, rows) || !is_below(j, columns) {
            format!("lies outside its {rows} × {columns} array")
        } else if !value.all_finite() {
            "is not finite".into()
        } else {
            take(i as usize, j as usize, value);
            return Ok(());
        };
        Err(in_file(path, format!("the value in row {}, column {} {problem}", i + 1.0, j + 1.0)))
    })
}
