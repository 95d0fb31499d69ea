//! Sparse columns, in memory or in the store. There they lie in *bands* of consecutive columns, one to a record.

use super::Pattern;
use crate::error::Result;
use crate::resources::{Budget, Buffer, Disk, Executor, Stored, fallible, loops, transfer_buffer};
use crate::scalar::Field;
use std::ops::Range;
use std::sync::Arc;

/// A band ends with the column that takes it past this.
const BAND_BYTES: usize = 96 << 10;
/// Reading a band takes about as long as using it, so more threads would only wait for their turns.
const MOST_READERS: usize = 3;

#[derive(Clone)]
pub(crate) enum Compressed<T> {
    Memory(Pattern, Vec<T>),
    Stored(Arc<Bands>),
}

pub(crate) struct Bands {
    disk: Disk,
    records: Vec<Record>,
    /// The entries of the longest column.
    longest: usize,
}

/// It holds the values, the starts of the columns, and the rows.
struct Record {
    columns: Range<usize>,
    entries: usize,
    stored: Stored,
}

/// Consecutive columns that are in memory.
#[derive(Clone, Copy)]
pub(crate) struct Band<'a, T> {
    first: usize,
    starts: &'a [usize],
    rows: &'a [u32],
    values: &'a [T],
}

impl<'a, T> Band<'a, T> {
    #[inline]
    pub fn columns(&self) -> Range<usize> {
        self.first..self.first + self.starts.len() - 1
    }

    #[inline]
    pub fn column(&self, j: usize) -> (&'a [u32], &'a [T]) {
        let span = self.starts[j - self.first]..self.starts[j - self.first + 1];
        (&self.rows[span.clone()], &self.values[span])
    }

    pub fn entries(&self) -> usize {
        self.values.len()
    }

    /// Its columns in ranges of about equal numbers of entries, one for each task. Empty columns at the end are left out.
    pub fn shares(&self, executor: &Executor) -> Vec<Range<usize>> {
        let column_at = |entry: usize| self.first + self.starts.partition_point(|&start| start < entry);
        let entries = loops::parts(0..self.entries(), loops::steps_per_task(executor, self.entries()));
        entries.map(|entries| column_at(entries.start)..column_at(entries.end)).collect()
    }
}

/// Holds the last band that was read. It must stay with one matrix.
#[derive(Default)]
pub(crate) struct Cursor {
    held: Option<usize>,
    buffer: Option<Buffer>,
}

/// A bound on a band whose columns have at most `longest` entries.
pub(crate) fn band_bytes<T>(longest: usize) -> usize {
    Budget::cost(BAND_BYTES + 64 + longest * (size_of::<u32>() + size_of::<T>()))
}

/// The memory that stored columns take while one [`Cursor`] reads them.
pub(crate) fn stored_bytes<T>(n: usize, entries: usize, longest: usize) -> usize {
    memory_bytes::<T>(n, entries) / 256 + band_bytes::<T>(longest)
}

pub(crate) fn memory_bytes<T>(n: usize, entries: usize) -> usize {
    entries.saturating_mul(size_of::<u32>() + size_of::<T>()).saturating_add((n + 1) * size_of::<usize>())
}

impl<T> Compressed<T> {
    pub fn n(&self) -> usize {
        match self {
            Self::Memory(pattern, _) => pattern.n(),
            Self::Stored(bands) => bands.end(),
        }
    }

    pub fn entries(&self) -> usize {
        match self {
            Self::Memory(_, values) => values.len(),
            Self::Stored(bands) => bands.records.iter().map(|record| record.entries).sum(),
        }
    }

    pub fn bytes(&self) -> usize {
        if self.disk().is_some() { self.bytes_if_stored() } else { memory_bytes::<T>(self.n(), self.entries()) }
    }

    pub fn bytes_if_stored(&self) -> usize {
        let longest = match self {
            Self::Memory(pattern, _) => (0..pattern.n()).map(|j| pattern.span(j).len()).max().unwrap_or(0),
            Self::Stored(bands) => bands.longest,
        };
        stored_bytes::<T>(self.n(), self.entries(), longest)
    }

    /// All of them as one band, unless they are in the store.
    pub fn in_memory(&self) -> Option<Band<'_, T>> {
        match self {
            Self::Memory(Pattern { starts, rows }, values) => Some(Band { first: 0, starts, rows, values }),
            Self::Stored(_) => None,
        }
    }

    pub fn disk(&self) -> Option<&Disk> {
        match self {
            Self::Memory(..) => None,
            Self::Stored(bands) => Some(&bands.disk),
        }
    }
}

impl Bands {
    fn end(&self) -> usize {
        self.records.last().map_or(0, |record| record.columns.end)
    }
}

impl<T: Field> Compressed<T> {
    /// The band with column `j`.
    #[inline]
    pub fn band<'a>(&'a self, j: usize, cursor: &'a mut Cursor) -> Result<Band<'a, T>> {
        let bands = match self {
            Self::Memory(Pattern { starts, rows }, values) => return Ok(Band { first: 0, starts, rows, values }),
            Self::Stored(bands) => bands,
        };
        let held = cursor.held.take().filter(|&index| bands.records[index].columns.contains(&j));
        let index = held.unwrap_or_else(|| bands.records.partition_point(|record| record.columns.end <= j));
        let Record { columns, entries, stored } = &bands.records[index];
        let buffer = match &mut cursor.buffer {
            Some(buffer) => buffer,
            none => none.insert(transfer_buffer(band_bytes::<T>(bands.longest))?),
        };
        if held.is_none() {
            stored.read(0, &mut buffer.values_mut()[..stored.len()])?;
        }
        cursor.held = Some(index);
        let (values, rest) = buffer.values::<u8>().split_at((entries * size_of::<T>()).next_multiple_of(8));
        let (starts, rows) = rest.split_at((columns.len() + 1) * size_of::<usize>());
        Ok(Band {
            first: columns.start,
            starts: bytemuck::cast_slice(starts),
            rows: &bytemuck::cast_slice(rows)[..*entries],
            values: &bytemuck::cast_slice(values)[..*entries],
        })
    }

    pub fn for_each_band(&self, mut visit: impl FnMut(Band<T>) -> Result<()>) -> Result<()> {
        let n = self.n();
        let mut cursor = Cursor::default();
        let mut next = 0;
        while next < n {
            let band = self.band(next, &mut cursor)?;
            next = band.columns().end;
            visit(band)?;
        }
        Ok(())
    }

    /// The same while other threads read the next bands, each with a [`Cursor`]. `visit` must not use the `executor`.
    pub fn for_each_band_on(
        &self,
        executor: &Executor,
        mut visit: impl FnMut(Band<T>) -> Result<()> + Send,
    ) -> Result<()> {
        let records = match self {
            Self::Stored(bands) if executor.count() > 1 => &bands.records,
            _ => return self.for_each_band(visit),
        };
        let mut cursors: Vec<Cursor> = (0..executor.count().min(MOST_READERS)).map(|_| Cursor::default()).collect();
        executor.in_turns(
            &mut cursors,
            records.len(),
            |cursor, index| self.band(records[index].columns.start, cursor).map(drop),
            |cursor, index| visit(self.band(records[index].columns.start, cursor)?),
        )
    }

    /// As [`for_each`](Self::for_each), in that way.
    pub fn for_each_on(&self, executor: &Executor, mut visit: impl FnMut(usize, &[u32], &[T]) + Send) -> Result<()> {
        self.for_each_band_on(executor, |band| {
            for j in band.columns() {
                let (rows, values) = band.column(j);
                visit(j, rows, values);
            }
            Ok(())
        })
    }

    /// Shows `visit` the number, the rows and the values of each column in turn.
    pub fn try_for_each(&self, mut visit: impl FnMut(usize, &[u32], &[T]) -> Result<()>) -> Result<()> {
        self.for_each_band(|band| {
            band.columns().try_for_each(|j| {
                let (rows, values) = band.column(j);
                visit(j, rows, values)
            })
        })
    }

    pub fn for_each(&self, mut visit: impl FnMut(usize, &[u32], &[T])) -> Result<()> {
        self.try_for_each(|j, rows, values| {
            visit(j, rows, values);
            Ok(())
        })
    }

    /// Joins the results of `of_column` on all columns, from left to right. `join` must be associative without
    /// rounding, and `neutral` must change nothing in it.
    /// A column without entries must give `neutral`.
    pub fn reduce<R: Copy + Send + Sync>(
        &self,
        executor: &Executor,
        neutral: R,
        of_column: impl Fn(usize, &[u32], &[T]) -> R + Sync,
        join: impl Fn(R, R) -> R + Sync,
    ) -> Result<R> {
        let of_share = |mut columns: Range<usize>| {
            let mut cursor = Cursor::default();
            let mut result = neutral;
            while !columns.is_empty() {
                let band = self.band(columns.start, &mut cursor)?;
                for j in columns.start..columns.end.min(band.columns().end) {
                    let (rows, values) = band.column(j);
                    result = join(result, of_column(j, rows, values));
                }
                columns.start = band.columns().end;
            }
            Ok(result)
        };
        let results: Vec<Result<R>> = executor.map(self.shares(executor).into_iter(), of_share);
        results.into_iter().try_fold(neutral, |left, right| Ok(join(left, right?)))
    }

    /// Shows `visit` each column that has entries, in any order and on all threads, each with a [`Cursor`].
    pub fn for_each_shared(&self, executor: &Executor, visit: impl Fn(usize, &[u32], &[T]) + Sync) -> Result<()> {
        self.reduce(executor, (), visit, |(), ()| ())
    }

    /// Ranges of columns, one for each task.
    fn shares(&self, executor: &Executor) -> Vec<Range<usize>> {
        let Self::Stored(bands) = self else {
            return self.in_memory().map_or_else(Vec::new, |band| band.shares(executor));
        };
        let shares = bands.records.chunks(bands.records.len().div_ceil(2 * executor.count()).max(1));
        shares.map(|records| records[0].columns.start..records[records.len() - 1].columns.end).collect()
    }

    /// Drops them, with the help of other threads.
    pub fn free(self, executor: &Executor) {
        if let Self::Memory(pattern, values) = self {
            loops::free(executor, values);
            loops::free(executor, pattern.rows);
            loops::free(executor, pattern.starts);
        }
    }

    /// Lets `edit` change each column and say how many of its first entries to keep.
    pub fn edited(self, mut edit: impl FnMut(usize, &mut [u32], &mut [T]) -> Result<usize>) -> Result<Self> {
        let Self::Memory(mut pattern, mut values) = self else {
            let mut out = Appender::new(self.n(), 0, self.disk())?;
            let mut rows = Vec::new();
            let mut values = Vec::new();
            self.try_for_each(|j, old_rows, old_values| {
                old_rows.clone_into(&mut rows);
                old_values.clone_into(&mut values);
                let kept = edit(j, &mut rows, &mut values)?;
                out.column(&rows[..kept], &values[..kept])
            })?;
            return out.finish();
        };
        let n = pattern.n();
        let mut end = 0;
        for j in 0..n {
            let span = pattern.span(j);
            let kept = edit(j, &mut pattern.rows[span.clone()], &mut values[span.clone()])?;
            if end < span.start {
                pattern.rows.copy_within(span.start..span.start + kept, end);
                values.copy_within(span.start..span.start + kept, end);
            }
            pattern.starts[j] = end;
            end += kept;
        }
        pattern.starts[n] = end;
        pattern.rows.truncate(end);
        values.truncate(end);
        pattern.rows.shrink_to_fit();
        values.shrink_to_fit();
        Ok(Self::Memory(pattern, values))
    }
}

/// Makes columns from left to right.
pub(crate) struct Appender<T> {
    pattern: Pattern,
    values: Vec<T>,
    bands: Option<Bands>,
}

impl<T: Field> Appender<T> {
    /// The memory that it takes to write to the store.
    pub fn bytes(longest: usize) -> usize {
        3 * band_bytes::<T>(longest)
    }

    /// For the store if there is a `disk`, and else with room for `entries` in memory.
    pub fn new(n: usize, entries: usize, disk: Option<&Disk>) -> Result<Self> {
        let (n, entries) = if disk.is_some() { (0, 0) } else { (n, entries) };
        let mut pattern = Pattern { starts: fallible::with_capacity(n + 1)?, rows: fallible::with_capacity(entries)? };
        pattern.starts.push(0);
        let bands = disk.map(|disk| Bands { disk: disk.clone(), records: Vec::new(), longest: 0 });
        Ok(Self { pattern, values: fallible::with_capacity(entries)?, bands })
    }

    #[inline]
    pub fn push(&mut self, row: u32, value: T) {
        self.pattern.rows.push(row);
        self.values.push(value);
    }

    pub fn column(&mut self, rows: &[u32], values: &[T]) -> Result<()> {
        self.pattern.rows.extend_from_slice(rows);
        self.values.extend_from_slice(values);
        self.end_column()
    }

    #[inline]
    pub fn end_column(&mut self) -> Result<()> {
        self.pattern.starts.push(self.values.len());
        let Some(bands) = &mut self.bands else { return Ok(()) };
        bands.longest = bands.longest.max(self.pattern.span(self.pattern.n() - 1).len());
        if memory_bytes::<T>(self.pattern.n(), self.values.len()) > BAND_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let count = self.pattern.n();
        let entries = self.values.len();
        let Some(bands) = self.bands.as_mut().filter(|_| count > 0) else { return Ok(()) };
        let mut buffer = transfer_buffer(memory_bytes::<T>(count + 2, entries))?;
        let mut end = 0;
        let Pattern { starts, rows } = &mut self.pattern;
        for part in [bytemuck::cast_slice(&self.values), bytemuck::cast_slice(starts), bytemuck::cast_slice(rows)] {
            buffer.values_mut::<u8>()[end..][..part.len()].copy_from_slice(part);
            end += part.len().next_multiple_of(8);
        }
        let columns = bands.end()..bands.end() + count;
        bands.records.push(Record { columns, entries, stored: bands.disk.write(&buffer, end)? });
        starts.truncate(1);
        rows.clear();
        self.values.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Compressed<T>> {
        self.flush()?;
        Ok(match self.bands {
            Some(bands) => Compressed::Stored(Arc::new(bands)),
            None => Compressed::Memory(self.pattern, self.values),
        })
    }
}
