//! Work on all rows of some blocks, shared among threads.

use super::blocks::{Vector, Vectors};
use crate::error::Result;
use crate::resources::{Executor, loops};
use crate::scalar::Field;
use std::ops::Range;

/// A sum over a column is the sum of its sums over this many rows at a time, whatever the chunks and the threads.
const SUMMED_ROWS: usize = 1024;

impl<T: Field> Vectors<T> {
    /// As [`update`](Self::update), on any rows and in any order.
    pub fn update_shared<const N: usize>(
        &mut self,
        executor: &Executor,
        target: &Vector,
        sources: [&Vector; N],
        work: impl Fn(Range<usize>, &mut [T], [&[T]; N]) + Sync,
    ) -> Result<()> {
        let Some(step) = self.rows_per_task(executor, N + 1) else { return self.update(target, sources, work) };
        let mut chunks = self.take_chunks(target, &sources)?;
        let mut parts = Vec::new();
        for (index, chunk) in chunks.iter_mut().enumerate() {
            let rows = self.rows_of(index);
            let values = chunk.buffer.values_mut::<T>()[..rows.len() * self.width()].chunks_mut(step * self.width());
            parts.extend(loops::parts(rows, step).zip(values).map(|(rows, values)| (rows, values, chunk.is_new)));
        }
        executor.for_each(parts.into_iter(), |(rows, values, is_new)| {
            if is_new {
                values.fill(T::zero());
            }
            work(rows.clone(), values, sources.map(|source| self.values_at(source, rows.clone())));
        });
        self.put_chunks(target, chunks);
        Ok(())
    }

    /// As [`inspect`](Self::inspect), on any rows and in any order.
    pub fn inspect_shared<const N: usize>(
        &mut self,
        executor: &Executor,
        blocks: [&Vector; N],
        work: impl Fn(Range<usize>, [&[T]; N]) + Sync,
    ) -> Result<()> {
        let Some(step) = self.rows_per_task(executor, N) else { return self.inspect(blocks, work) };
        self.fetch_whole(&blocks)?;
        executor.for_each(loops::parts(0..self.n(), step), |rows| self.visit_rows(blocks, rows, &work));
        Ok(())
    }

    /// A sum for each column, from the default on. `add` adds some rows to all of them, in order, and `join` adds two.
    pub fn sum_columns<S: Copy + Default + Send, const N: usize>(
        &mut self,
        executor: &Executor,
        blocks: [&Vector; N],
        add: impl Fn(&mut [S], Range<usize>, [&[T]; N]) + Sync,
        join: impl Fn(S, S) -> S,
    ) -> Result<Vec<S>> {
        self.sums(executor, self.width(), blocks, add, join)
    }

    /// The same for any `count` of sums.
    pub fn sums<S: Copy + Default + Send, const N: usize>(
        &mut self,
        executor: &Executor,
        count: usize,
        blocks: [&Vector; N],
        add: impl Fn(&mut [S], Range<usize>, [&[T]; N]) + Sync,
        join: impl Fn(S, S) -> S,
    ) -> Result<Vec<S>> {
        let n = self.n();
        let width = self.width();
        let mut totals = vec![S::default(); count];
        let mut add_up = |sums: &[S]| totals.iter_mut().zip(sums).for_each(|(total, &sum)| *total = join(*total, sum));
        if let Some(step) = self.rows_per_task(executor, N) {
            self.fetch_whole(&blocks)?;
            let of_rows = |rows: Range<usize>| {
                let mut sums = vec![S::default(); rows.len().div_ceil(SUMMED_ROWS) * count];
                for (rows, sums) in loops::parts(rows, SUMMED_ROWS).zip(sums.chunks_mut(count)) {
                    self.visit_rows(blocks, rows, |rows, values| add(sums, rows, values));
                }
                sums
            };
            let sums = executor.map(loops::parts(0..n, step.next_multiple_of(SUMMED_ROWS)), of_rows);
            sums.iter().flat_map(|sums| sums.chunks(count)).for_each(add_up);
            return Ok(totals);
        }
        let mut sums = vec![S::default(); count];
        self.inspect(blocks, |chunk, values| {
            // Both are powers of two, so a chunk starts such a sum, or lies inside one.
            for rows in loops::parts(chunk.clone(), SUMMED_ROWS) {
                let places = (rows.start - chunk.start) * width..(rows.end - chunk.start) * width;
                add(&mut sums, rows.clone(), values.map(|values| &values[places.clone()]));
                if rows.end.is_multiple_of(SUMMED_ROWS) || rows.end == n {
                    add_up(&sums);
                    sums.fill(S::default());
                }
            }
        })?;
        Ok(totals)
    }

    /// Nothing, unless there is work for several tasks and so many `blocks` fit in memory together.
    fn rows_per_task(&self, executor: &Executor, blocks: usize) -> Option<usize> {
        let step = loops::steps_per_task(executor, self.n() * self.width()).div_ceil(self.width());
        (step < self.n() && self.can_hold(blocks)).then_some(step)
    }

    /// Shows `visit` some rows that are in memory, chunk by chunk.
    fn visit_rows<const N: usize>(
        &self,
        blocks: [&Vector; N],
        mut rows: Range<usize>,
        mut visit: impl FnMut(Range<usize>, [&[T]; N]),
    ) {
        while !rows.is_empty() {
            let part = rows.start..rows.end.min(self.rows_of(rows.start >> self.shift).end);
            rows.start = part.end;
            visit(part.clone(), blocks.map(|block| self.values_at(block, part.clone())));
        }
    }

    /// Rows of one chunk that is in memory.
    fn values_at(&self, block: &Vector, rows: Range<usize>) -> &[T] {
        let chunk = rows.start >> self.shift;
        &self.values(block, chunk)[(rows.start - self.rows_of(chunk).start) * self.width()..]
            [..rows.len() * self.width()]
    }
}
