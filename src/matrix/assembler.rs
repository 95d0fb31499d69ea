//! Builds a matrix from entries that come in any order, from either triangle.

use super::buckets::{Buckets, sort_columns};
use super::compressed::{Compressed, band_bytes, memory_bytes};
use super::mirror::{self, Claim, Folded};
use super::symmetric::MAX_ORDER;
use super::{Pattern, Sorter, Spill, SymmetricMatrix};
use crate::error::{Error, Result};
use crate::resources::fallible;
use crate::scalar::Field;

/// Refuses an order that no matrix can have.
pub(crate) fn check_order(n: usize) -> Result<()> {
    match n {
        ..=MAX_ORDER => Ok(()),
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
    /// It takes all entries instead, if they go to the store.
    sorter: Option<Sorter<T>>,
    pushed: usize,
    ignored: usize,
}

impl<T: Field> Assembler<T> {
    /// The most memory that `entries` entries take until they are a matrix, if as many were expected.
    pub fn peak_bytes(n: usize, entries: usize) -> usize {
        let unsorted = entries.saturating_mul(2 * size_of::<u32>() + size_of::<T>());
        memory_bytes::<T>(n + n, entries).saturating_add(unsorted)
    }

    /// The least memory if they go to the store. A column can have both its triangles.
    pub fn spilling_bytes(n: usize, entries: usize) -> usize {
        let longest = entries.min(2 * n);
        Sorter::<T>::least_bytes(n, entries, longest).max(8 * n + 6 * band_bytes::<T>(longest))
    }

    pub fn new(n: usize, expected: usize, spill: Option<Spill>) -> Result<Self> {
        check_order(n)?;
        let sorter = spill.map(|spill| Sorter::new(n, expected, expected.min(2 * n), spill)).transpose()?;
        let (starts, expected) = if sorter.is_some() { (0, 0) } else { (n + 1, expected) };
        let keys = fallible::with_capacity(expected)?;
        let values = fallible::with_capacity(expected)?;
        let starts = fallible::with_capacity(starts)?;
        Ok(Self { n, starts, columns: None, keys, values, sorter, pushed: 0, ignored: 0 })
    }

    /// Adds the lower triangle of an element, whose values `next` gives by columns.
    pub fn push_element(
        &mut self,
        variables: &[u32],
        hermitian: bool,
        mut next: impl FnMut() -> Result<T>,
    ) -> Result<()> {
        for (first, &j) in variables.iter().enumerate() {
            for (offset, &i) in variables[first..].iter().enumerate() {
                let value = next()?.conjugate_if(hermitian && i < j);
                // If a variable is listed twice, an entry and its mirror image both land on the diagonal.
                let value = if i == j && offset > 0 { value + value.conjugate_if(hermitian) } else { value };
                self.push(i.max(j), i.min(j), value)?;
            }
        }
        Ok(())
    }

    /// Adds an entry. One that is out of range is left out with a warning, so callers that refuse those check first.
    #[inline]
    pub fn push(&mut self, row: u32, column: u32, value: T) -> Result<()> {
        if row.max(column) as usize >= self.n {
            self.ignored += 1;
            return Ok(());
        }
        self.pushed += 1;
        if let Some(sorter) = &mut self.sorter {
            return sorter.push(mirror::key(row, column), row.min(column), value);
        }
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
    pub fn finish(mut self, claim: Claim, base: usize) -> Result<SymmetricMatrix<T>> {
        let pushed = self.pushed;
        let ignored = self.ignored;
        let keys = match self.sorter.take() {
            Some(sorter) => sorter.finish()?,
            None => {
                let (mut keys, mut values) = self.into_columns()?;
                sort_columns(&mut keys, &mut values)?;
                Compressed::Memory(keys, values).edited(|_, keys, values| Ok(sum_duplicates(keys, values)))?
            }
        };
        let duplicates = pushed - keys.entries();
        let mut matrix = SymmetricMatrix { duplicates, ..Folded { keys, base }.into_matrix(claim)? };
        if ignored > 0 {
            matrix.warnings.push(format!("entries outside the matrix were left out: {ignored} of them"));
        }
        Ok(matrix)
    }

    fn into_columns(self) -> Result<(Pattern, Vec<T>)> {
        let Self { n, mut starts, columns, keys, values, .. } = self;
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

/// Returns how many entries of a sorted column are left.
fn sum_duplicates<T: Field>(keys: &mut [u32], values: &mut [T]) -> usize {
    let mut kept = 0;
    for k in 0..keys.len() {
        let key = keys[k];
        let value = values[k];
        if kept > 0 && keys[kept - 1] == key {
            values[kept - 1] += value;
        } else {
            keys[kept] = key;
            values[kept] = value;
            kept += 1;
        }
    }
    kept
}
