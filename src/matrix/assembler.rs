//! Builds a matrix from entries that come in any order, from either triangle.

use super::columns::{Buckets, sort_columns};
use super::mirror::{self, Claim, Folded};
use super::symmetric::MAX_ORDER;
use super::{Pattern, SymmetricMatrix};
use crate::error::{Error, Result};
use crate::resources::fallible;
use crate::scalar::Field;

/// Refuses an order that no matrix can have.
pub(crate) fn check_order(n: usize) -> Result<()> {
    match n {
        0 => Err(Error::input("the matrix is empty: it needs at least one row")),
        1..=MAX_ORDER => Ok(()),
        _ => Err(Error::input(format!("the matrix has {n} rows, and the limit is {MAX_ORDER}"))),
    }
}

/// Entries folded into the lower triangle. While their columns ascend they are stored in their final places.
pub(crate) struct Assembler<T> {
    n: usize,
    /// The starts of the columns seen so far, for as long as `columns` is `None`.
    starts: Vec<usize>,
    /// The column of each entry, once one has come out of order.
    columns: Option<Vec<u32>>,
    /// See [`mirror::key`].
    keys: Vec<u32>,
    values: Vec<T>,
}

impl<T: Field> Assembler<T> {
    /// The most memory that `entries` entries take until they are a matrix, if as many were expected.
    pub fn peak_bytes(n: usize, entries: usize) -> usize {
        let unsorted = entries.saturating_mul(2 * size_of::<u32>() + size_of::<T>());
        SymmetricMatrix::<T>::bytes_for(n, entries).saturating_add(unsorted)
    }

    pub fn new(n: usize, expected: usize) -> Result<Self> {
        check_order(n)?;
        let (keys, values) = (fallible::with_capacity(expected)?, fallible::with_capacity(expected)?);
        Ok(Self { n, starts: fallible::with_capacity(n + 1)?, columns: None, keys, values })
    }

    /// Adds an entry whose indices are known to be below `n`.
    #[inline]
    pub fn push(&mut self, row: u32, column: u32, value: T) -> Result<()> {
        if self.keys.len() == self.keys.capacity() {
            self.grow()?;
        }
        let folded = row.min(column);
        match &mut self.columns {
            Some(columns) => columns.push(folded),
            None if folded as usize + 1 >= self.starts.len() => {
                self.starts.resize(folded as usize + 1, self.keys.len());
            }
            None => self.list_columns(folded)?,
        }
        self.keys.push(mirror::key(row, column));
        self.values.push(value);
        Ok(())
    }

    #[cold]
    fn grow(&mut self) -> Result<()> {
        let more = self.keys.len().max(16);
        let refused = |_| Error::allocation(more.saturating_mul(2 * size_of::<T>()));
        self.keys.try_reserve_exact(more).map_err(refused)?;
        self.values.try_reserve_exact(more).map_err(refused)?;
        self.columns.as_mut().map_or(Ok(()), |columns| columns.try_reserve_exact(more).map_err(refused))
    }

    /// Leaves the fast path, at an entry of column `next`.
    #[cold]
    fn list_columns(&mut self, next: u32) -> Result<()> {
        let mut columns = fallible::with_capacity(self.keys.capacity())?;
        for (j, &end) in self.starts[1..].iter().chain([&self.keys.len()]).enumerate() {
            columns.resize(end, j as u32);
        }
        columns.push(next);
        self.columns = Some(columns);
        Ok(())
    }

    /// Sums duplicates and checks the symmetry. Messages count rows and columns from `base`.
    pub fn finish(self, claim: Claim, base: usize) -> Result<SymmetricMatrix<T>> {
        let (mut keys, mut values) = self.into_columns()?;
        sort_columns(&mut keys, &mut values)?;
        sum_duplicates(&mut keys, &mut values);
        let mut matrix = Folded { keys, values, base }.into_matrix(claim)?;
        matrix.pattern.rows.shrink_to_fit();
        matrix.values.shrink_to_fit();
        matrix.check_finite(base)?;
        Ok(matrix)
    }

    fn into_columns(self) -> Result<(Pattern, Vec<T>)> {
        let Self { n, mut starts, columns, keys, values } = self;
        let Some(columns) = columns else {
            starts.resize(n + 1, keys.len());
            return Ok((Pattern { starts, rows: keys }, values));
        };
        starts.clear();
        starts.resize(n + 1, 0);
        columns.iter().for_each(|&j| starts[j as usize + 1] += 1);
        let mut buckets = Buckets::new(starts)?;
        for ((key, column), value) in keys.into_iter().zip(columns).zip(values) {
            buckets.put(key, column, value);
        }
        Ok(buckets.finish())
    }
}

fn sum_duplicates<T: Field>(keys: &mut Pattern, values: &mut Vec<T>) {
    let (n, mut kept) = (keys.n(), 0);
    for j in 0..n {
        let span = keys.span(j);
        keys.starts[j] = kept;
        for k in span {
            let (key, value) = (keys.rows[k], values[k]);
            if kept > keys.starts[j] && keys.rows[kept - 1] == key {
                values[kept - 1] += value;
            } else {
                (keys.rows[kept], values[kept]) = (key, value);
                kept += 1;
            }
        }
    }
    keys.starts[n] = kept;
    keys.rows.truncate(kept);
    values.truncate(kept);
}
