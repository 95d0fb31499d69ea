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

/// Puts the rows of each column in ascending order, stably, with scratch for the longest column that needs it.
pub(super) fn sort_columns<T: Field>(pattern: &mut Pattern, values: &mut [T]) -> Result<()> {
    const SHORT: usize = 24;
    let mut pairs = Vec::new();
    for j in 0..pattern.n() {
        let span = pattern.span(j);
        let (rows, values) = (&mut pattern.rows[span.clone()], &mut values[span]);
        if rows.len() <= SHORT {
            insertion_sort(rows, values);
        } else if !rows.is_sorted() {
            if pairs.capacity() < rows.len() {
                drop(pairs);
                pairs = fallible::with_capacity(rows.len())?;
            }
            pairs.extend(rows.iter().copied().zip(values.iter().copied()));
            pairs.sort_by_key(|&(row, _)| row);
            for (k, pair) in pairs.drain(..).enumerate() {
                (rows[k], values[k]) = pair;
            }
        }
    }
    Ok(())
}

#[inline]
fn insertion_sort<T: Copy>(rows: &mut [u32], values: &mut [T]) {
    for k in 1..rows.len() {
        let (row, value, mut place) = (rows[k], values[k], k);
        while place > 0 && rows[place - 1] > row {
            (rows[place], values[place]) = (rows[place - 1], values[place - 1]);
            place -= 1;
        }
        (rows[place], values[place]) = (row, value);
    }
}
