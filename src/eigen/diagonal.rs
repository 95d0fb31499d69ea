//! Reads and changes the diagonal of a matrix.

use crate::error::Result;
use crate::matrix::{Appender, SymmetricMatrix};
use crate::resources::fallible::with_capacity;
use crate::scalar::Field;

fn starts_on_diagonal(column: usize, rows: &[u32]) -> bool {
    rows.first() == Some(&(column as u32))
}

pub fn of<W: Field>(a: &SymmetricMatrix<W>) -> Result<Vec<f64>> {
    let mut diagonal = with_capacity(a.n())?;
    a.columns.for_each(|j, rows, values| {
        diagonal.push(if starts_on_diagonal(j, rows) { values[0].parts().0 } else { 0.0 });
    })?;
    Ok(diagonal)
}

/// The number of diagonal entries that are not in the pattern.
pub fn count_absent<W: Field>(a: &SymmetricMatrix<W>) -> Result<usize> {
    let mut absent = 0;
    a.columns.for_each(|j, rows, _| absent += usize::from(!starts_on_diagonal(j, rows))).map(|()| absent)
}

/// A copy that has all of its diagonal in the pattern.
pub fn completed<W: Field>(a: &SymmetricMatrix<W>) -> Result<SymmetricMatrix<W>> {
    let mut out = Appender::new(a.n(), a.entries() + count_absent(a)?, a.columns.disk())?;
    a.columns.try_for_each(|j, rows, values| {
        if !starts_on_diagonal(j, rows) {
            out.push(j as u32, W::zero());
        }
        out.column(rows, values)
    })?;
    Ok(a.with_columns(out.finish()?))
}

/// Adds `term(j)` to each diagonal entry, all of which must be in the pattern.
pub fn add<W: Field>(a: &mut SymmetricMatrix<W>, term: impl Fn(usize) -> f64) -> Result<()> {
    a.columns = a.take().columns.edited(|j, rows, values| {
        values[0] += W::from_f64(term(j));
        Ok(rows.len())
    })?;
    Ok(())
}
