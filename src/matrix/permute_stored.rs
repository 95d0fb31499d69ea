//! Symmetric permutation into the store, by a few passes on all threads.
//!
//! Each pass collects as many of the new columns as fit in memory. That reads the matrix several times, but compares no
//! entries of different columns and writes each only once, so it is faster than the [`Sorter`](super::Sorter) until the
//! passes are many.

use super::SymmetricMatrix;
use super::buckets::ColumnSorter;
use super::compressed::{Appender, Compressed, memory_bytes};
use super::permute::{Entry, Renaming};
use super::sorter::Spill;
use crate::dense::Shared;
use crate::error::Result;
use crate::resources::fallible::zeroed;
use crate::resources::{Executor, loops};
use crate::scalar::Field;
use oocldl_executor::{SharedU32, stretches};
use std::ops::Range;

const MOST_PASSES: usize = 8;

impl<T: Field> SymmetricMatrix<T> {
    /// The matrix in which variable `i` has become `position[i]`, in the store. No new column is longer than `longest`.
    pub(crate) fn permuted_into_store<U: Field>(
        &self,
        position: &[u32],
        spill: Spill,
        longest: usize,
        executor: &Executor,
    ) -> Result<SymmetricMatrix<U>> {
        let n = self.n();
        let entries = self.entries();
        let reader = if self.is_stored() { self.bytes() } else { 0 };
        let each_thread = reader + ColumnSorter::<U>::bytes(longest);
        let lists = size_of::<u32>() * n + memory_bytes::<U>(n, entries) / 128;
        let beside = lists + Appender::<U>::bytes(longest) + executor.count() * each_thread;
        let room = (spill.bytes.saturating_sub(beside) / (size_of::<u32>() + size_of::<U>())).min(u32::MAX as usize);
        // A pass ends at a column, and so may leave room for nearly the longest.
        let passes = entries.div_ceil(room.saturating_sub(longest).max(1));
        if passes > MOST_PASSES || room <= longest {
            return self.permuted(position, Some((spill, longest)));
        }
        spill.disk.check(memory_bytes::<U>(n, entries) as u64)?;
        let room = room.min(entries.div_ceil(passes.max(1)) + longest);
        let renaming = Renaming { position, hermitian: self.hermitian };
        let mut pass = Pass { source: &self.columns, renaming, rows: zeroed(room)?, values: zeroed(room)?, executor };
        let mut lengths = pass.count()?;
        let mut out = Appender::new(n, 0, Some(&spill.disk))?;
        let mut first = 0;
        while first < n {
            let mut total = 0;
            let fitting = lengths[first..].iter().take_while(|&&length| {
                total += length as usize;
                total <= room
            });
            let end = first + fitting.count().max(1);
            let ends = &mut lengths[first..end];
            pass.collect(first..end, ends)?;
            pass.sort(ends)?;
            let mut start = 0;
            for end in ends.iter().map(|&end| end as usize) {
                out.column(&pass.rows[start..end], &pass.values[start..end])?;
                start = end;
            }
            first = end;
        }
        loops::free(executor, pass.rows);
        loops::free(executor, pass.values);
        Ok(self.with_columns(out.finish()?))
    }
}

struct Pass<'a, T, U> {
    source: &'a Compressed<T>,
    renaming: Renaming<'a>,
    /// The entries of its columns.
    rows: Vec<u32>,
    values: Vec<U>,
    executor: &'a Executor,
}

impl<T: Field, U: Field> Pass<'_, T, U> {
    /// The length of each new column.
    fn count(&self) -> Result<Vec<u32>> {
        let position = self.renaming.position;
        let mut lengths = zeroed(position.len())?;
        let shared = SharedU32::new(&mut lengths);
        self.source.for_each_shared(self.executor, |j, rows, _| {
            let mut staying = rows.len() as u32;
            for column in rows.iter().map(|&i| position[i as usize]).filter(|&column| column < position[j]) {
                shared.add(column as usize, 1);
                staying -= 1;
            }
            shared.add(position[j] as usize, staying);
        })?;
        Ok(lengths)
    }

    /// Takes in the entries of `columns`, whose `lengths` become their ends.
    fn collect(&mut self, columns: Range<usize>, lengths: &mut [u32]) -> Result<()> {
        let mut total = 0;
        lengths.iter_mut().for_each(|length| total += std::mem::replace(length, total));
        let cursors = SharedU32::new(lengths);
        let renaming = self.renaming;
        let room = self.rows.len();
        let rows = Shared::new(&mut self.rows);
        let values = Shared::new(&mut self.values);
        self.source.for_each_shared(self.executor, |j, old_rows, old_values| {
            let own = renaming.position[j] as usize;
            if own < columns.start {
                return;
            }
            // The entries that stay in their column take their places together.
            let staying = || old_rows.iter().filter(|&&i| renaming.position[i as usize] as usize >= own).count();
            let mut next = if own < columns.end { cursors.add(own - columns.start, staying() as u32) } else { 0 };
            for (&i, &value) in old_rows.iter().zip(old_values) {
                let column = renaming.column(i as usize, j);
                if !columns.contains(&column) {
                    continue;
                }
                let place = if column == own { next } else { cursors.add(column - columns.start, 1) } as usize;
                next += u32::from(column == own);
                let Entry { row, value, .. } = renaming.entry(i as usize, j, value);
                assert!(place < room);
                // SAFETY: it is in range, and the cursors give out each place once, as `count` found these same entries.
                unsafe {
                    *rows.start().add(place) = row;
                    *values.start().add(place) = value;
                }
            }
        })
    }

    /// Sorts each of the columns that have these `ends`.
    fn sort(&mut self, ends: &[u32]) -> Result<()> {
        let start_of = |column: usize| column.checked_sub(1).map_or(0, |before| ends[before] as usize);
        let shares = loops::parts(0..ends.len(), loops::steps_per_task(self.executor, ends.len()).div_ceil(4));
        let shares: Vec<Range<usize>> = shares.collect();
        let lengths = || shares.iter().map(|columns| start_of(columns.end) - start_of(columns.start));
        let entries = stretches(&mut self.rows, lengths()).zip(stretches(&mut self.values, lengths()));
        let sorted = self.executor.map(shares.iter().zip(entries), |(columns, (rows, values))| {
            let mut sorter = ColumnSorter::new();
            let offset = start_of(columns.start);
            columns.clone().try_for_each(|column| {
                let span = start_of(column) - offset..start_of(column + 1) - offset;
                sorter.sort(&mut rows[span.clone()], &mut values[span])
            })
        });
        sorted.into_iter().collect()
    }
}
