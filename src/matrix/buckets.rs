//! Steps of a counting sort into compressed columns.

use super::Pattern;
use crate::error::Result;
use crate::resources::fallible;
use crate::scalar::Field;

/// Columns of known lengths that are filled in any order.
pub(super) struct Buckets<T> {
    /// `next[j + 1]` is the next free place of column `j`, and so ends up as the start of column `j + 1`.
    next: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<T>,
}

impl<T: Field> Buckets<T> {
    /// `lengths[j + 1]` is the length of column `j`, and `lengths[0]` is 0.
    pub fn new(mut lengths: Vec<usize>) -> Result<Self> {
        let mut total = 0;
        for length in &mut lengths {
            total += std::mem::replace(length, total);
        }
        Ok(Self { next: lengths, rows: fallible::filled(total, 0)?, values: fallible::filled(total, T::zero())? })
    }

    #[inline]
    pub fn put(&mut self, row: u32, column: u32, value: T) {
        let next = &mut self.next[column as usize + 1];
        self.rows[*next] = row;
        self.values[*next] = value;
        *next += 1;
    }

    /// The columns, with their rows still in the order of arrival.
    pub fn finish(self) -> (Pattern, Vec<T>) {
        (Pattern { starts: self.next, rows: self.rows }, self.values)
    }
}

/// Puts the rows of each column in ascending order, stably.
pub(super) fn sort_columns<T: Field>(pattern: &mut Pattern, values: &mut [T]) -> Result<()> {
    let mut sorter = ColumnSorter::new();
    (0..pattern.n()).try_for_each(|j| {
        let span = pattern.span(j);
        sorter.sort(&mut pattern.rows[span.clone()], &mut values[span])
    })
}

/// Sorts one column at a time, with work space for the longest that needs it.
pub(super) struct ColumnSorter<T> {
    pairs: Vec<(u32, T)>,
}

impl<T: Field> ColumnSorter<T> {
    /// Up to this length, insertion is the fastest.
    const SHORT: usize = 24;

    /// For columns of up to `longest` entries. A stable sort needs as much room again.
    pub fn bytes(longest: usize) -> usize {
        2 * longest * size_of::<(u32, T)>()
    }

    pub fn new() -> Self {
        Self { pairs: Vec::new() }
    }

    #[inline]
    pub fn sort(&mut self, rows: &mut [u32], values: &mut [T]) -> Result<()> {
        if rows.len() <= Self::SHORT {
            insertion_sort(rows, values);
        } else if !rows.is_sorted() {
            if self.pairs.capacity() < rows.len() {
                self.pairs = Vec::new();
                self.pairs = fallible::with_capacity(rows.len())?;
            }
            self.pairs.extend(rows.iter().copied().zip(values.iter().copied()));
            self.pairs.sort_by_key(|&(row, _)| row);
            for (k, (row, value)) in self.pairs.drain(..).enumerate() {
                rows[k] = row;
                values[k] = value;
            }
        }
        Ok(())
    }
}

#[inline]
fn insertion_sort<T: Copy>(rows: &mut [u32], values: &mut [T]) {
    for k in 1..rows.len() {
        let row = rows[k];
        let value = values[k];
        let mut place = k;
        while place > 0 && rows[place - 1] > row {
            rows[place] = rows[place - 1];
            values[place] = values[place - 1];
            place -= 1;
        }
        rows[place] = row;
        values[place] = value;
    }
}
