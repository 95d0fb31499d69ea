//! Symmetric permutation.
//!
//! One thread sorts the entries into their new columns by counting. Several do it in two rounds: each task deals some of
//! the old columns out to *groups* of consecutive new ones, and then each sorts one group, in its cache.

use super::buckets::{Buckets, ColumnSorter, sort_columns};
use super::compressed::{Band, Compressed, memory_bytes};
use super::{Pattern, Sorter, Spill, SymmetricMatrix};
use crate::dense::Shared;
use crate::error::{Error, Result};
use crate::resources::{Executor, Scratch, fallible, loops};
use crate::scalar::Field;
use std::ops::Range;

/// The mean entries of a group. Some have ten times as many, and should still fit the second cache with their copy.
const GROUP_ENTRIES: usize = 2048;
/// A task that deals entries out writes to this many places at most, unless the groups would be too wide for a `u16`.
const MOST_GROUPS: usize = 512;

/// The place of each index in `permutation`.
pub(crate) fn positions_in(permutation: &[u32], executor: &Executor) -> Result<Vec<u32>> {
    let n = permutation.len();
    let mut positions = fallible::zeroed::<u32>(n)?;
    let shared = Shared::new(&mut positions);
    loops::for_each(executor, n, |places| {
        for place in places {
            let index = permutation[place] as usize;
            assert!(index < n);
            // SAFETY: it is in range, and a permutation has no index twice.
            unsafe { *shared.start().add(index) = place as u32 };
        }
    });
    Ok(positions)
}

/// An entry of the permuted lower triangle.
pub(super) struct Entry<U> {
    pub row: u32,
    pub column: u32,
    pub value: U,
}

/// Variable `i` becomes `position[i]`.
#[derive(Clone, Copy)]
pub(super) struct Renaming<'a> {
    pub position: &'a [u32],
    pub hermitian: bool,
}

impl Renaming<'_> {
    #[inline]
    pub fn column(&self, i: usize, j: usize) -> usize {
        self.position[i].min(self.position[j]) as usize
    }

    #[inline]
    pub fn entry<T: Field, U: Field>(&self, i: usize, j: usize, value: T) -> Entry<U> {
        let row = self.position[i];
        let column = self.position[j];
        let value = value.conjugate_if(self.hermitian && row < column).convert();
        Entry { row: row.max(column), column: row.min(column), value }
    }
}

impl<T: Field> SymmetricMatrix<T> {
    /// The matrix in which variable `i` has become `position[i]`. With a `spill`, which comes with a bound on the new
    /// columns' lengths, it is in the store.
    pub(crate) fn permuted<U: Field>(
        &self,
        position: &[u32],
        spill: Option<(Spill, usize)>,
    ) -> Result<SymmetricMatrix<U>> {
        let renaming = Renaming { position, hermitian: self.hermitian };
        if let Some((spill, longest)) = spill {
            let mut sorter = Sorter::new(self.n(), self.entries(), longest, spill)?;
            self.columns.try_for_each(|j, rows, values| {
                let mut entries = rows.iter().zip(values).map(|(&i, &value)| renaming.entry(i as usize, j, value));
                entries.try_for_each(|Entry { row, column, value }| sorter.push(row, column, value))
            })?;
            return Ok(self.with_columns(sorter.finish()?));
        }
        let mut lengths = fallible::filled(self.n() + 1, 0)?;
        self.for_each_entry(|i, j, _| lengths[renaming.column(i, j) + 1] += 1)?;
        let mut buckets = Buckets::new(lengths)?;
        self.for_each_entry(|i, j, value| {
            let Entry { row, column, value } = renaming.entry(i, j, value);
            buckets.put(row, column, value);
        })?;
        let (mut pattern, mut values) = buckets.finish();
        sort_columns(&mut pattern, &mut values)?;
        Ok(self.with_columns(Compressed::Memory(pattern, values)))
    }

    /// The same in memory, by several threads if `bytes` pay for their work space beside the result.
    pub(crate) fn permuted_within<U: Field>(
        &self,
        position: &[u32],
        executor: &Executor,
        bytes: usize,
    ) -> Result<SymmetricMatrix<U>> {
        let groups = (self.entries() / executor.grain(GROUP_ENTRIES)).min(MOST_GROUPS);
        let Some(band) = self.columns.in_memory().filter(|_| executor.count() > 1 && groups > 1) else {
            return self.permuted(position, None);
        };
        let shift = self.n().div_ceil(groups).next_power_of_two().ilog2().min(u16::BITS);
        let rounds = TwoRounds { band, renaming: Renaming { position, hermitian: self.hermitian }, shift, executor };
        let spare = bytes.saturating_sub(memory_bytes::<U>(self.n(), self.entries()));
        match rounds.run(spare)? {
            Some(columns) => Ok(self.with_columns(columns)),
            None => self.permuted(position, None),
        }
    }
}

struct TwoRounds<'a, T> {
    band: Band<'a, T>,
    renaming: Renaming<'a>,
    /// A group has 2^shift columns.
    shift: u32,
    executor: &'a Executor,
}

/// The entries of one group, in any order until it is sorted.
struct Group<'a, U> {
    /// The entries of all earlier groups.
    start: usize,
    rows: &'a mut [u32],
    values: &'a mut [U],
    /// The column of each entry, counted from the group's first.
    offsets: &'a [u16],
    /// Where each column ends in the matrix.
    ends: &'a mut [usize],
}

impl<T: Field> TwoRounds<'_, T> {
    /// Nothing, if it needs more than `spare` bytes beside the result.
    fn run<U: Field>(&self, spare: usize) -> Result<Option<Compressed<U>>> {
        let executor = self.executor;
        let n = self.band.columns().len();
        let entries = self.band.entries();
        let group_count = n.div_ceil(1 << self.shift);
        let shares = self.band.shares(executor);
        let lists = entries * size_of::<u16>() + (shares.len() + 16) * group_count * size_of::<usize>();
        if lists > spare {
            return Ok(None);
        }

        let mut places = executor.map(shares.iter(), |columns| self.count(columns.clone(), group_count));
        let mut lengths = Vec::with_capacity(group_count);
        let mut total = 0;
        for group in 0..group_count {
            let start = total;
            places.iter_mut().for_each(|places| total += std::mem::replace(&mut places[group], total));
            lengths.push(total - start);
        }
        let longest = lengths.iter().copied().max().unwrap_or(0);
        if lists + executor.count().min(group_count) * GroupSorter::<U>::bytes(longest) > spare {
            return Ok(None);
        }

        let mut rows = fallible::zeroed::<u32>(entries)?;
        let mut values = fallible::zeroed::<U>(entries)?;
        let mut offsets = fallible::zeroed::<u16>(entries)?;
        self.deal(shares.into_iter().zip(places), &mut rows, &mut values, &mut offsets);

        let mut starts = fallible::zeroed::<usize>(n + 1)?;
        let mut rows_left = &mut rows[..];
        let mut values_left = &mut values[..];
        let mut start = 0;
        let mut groups = Vec::with_capacity(group_count);
        for (length, ends) in lengths.into_iter().zip(starts[1..].chunks_mut(1 << self.shift)) {
            let rows = rows_left.split_off_mut(..length).unwrap_or_default();
            let values = values_left.split_off_mut(..length).unwrap_or_default();
            groups.push(Group { start, rows, values, offsets: &offsets[start..][..length], ends });
            start += length;
        }
        let sorters = Scratch::new(GroupSorter::new);
        let sorted = executor.map(groups.into_iter(), |group| sorters.with(|sorter| sorter.sort(group)));
        sorted.into_iter().collect::<Result<()>>()?;
        loops::free(executor, offsets);
        Ok(Some(Compressed::Memory(Pattern { starts, rows }, values)))
    }

    /// How many entries some old columns give to each group.
    fn count(&self, columns: Range<usize>, group_count: usize) -> Vec<usize> {
        let mut counts = vec![0; group_count];
        for j in columns {
            self.band.column(j).0.iter().for_each(|&i| counts[self.renaming.column(i as usize, j) >> self.shift] += 1);
        }
        counts
    }

    /// Each share of the old columns comes with its first place in each group.
    fn deal<U: Field>(
        &self,
        shares: impl ExactSizeIterator<Item = (Range<usize>, Vec<usize>)> + Send,
        rows: &mut [u32],
        values: &mut [U],
        offsets: &mut [u16],
    ) {
        let rows = Shared::new(rows);
        let values = Shared::new(values);
        let offsets = Shared::new(offsets);
        self.executor.for_each(shares, |(columns, mut places)| {
            for j in columns {
                let (old_rows, old_values) = self.band.column(j);
                for (&i, &value) in old_rows.iter().zip(old_values) {
                    let Entry { row, column, value } = self.renaming.entry(i as usize, j, value);
                    let place = &mut places[column as usize >> self.shift];
                    // SAFETY: `count` found these same entries, and their places were set aside for this share.
                    unsafe {
                        *rows.start().add(*place) = row;
                        *values.start().add(*place) = value;
                        *offsets.start().add(*place) = (column & ((1 << self.shift) - 1)) as u16;
                    }
                    *place += 1;
                }
            }
        });
    }
}

/// One thread's work space.
struct GroupSorter<U> {
    copy: Vec<(u32, U)>,
    columns: ColumnSorter<U>,
}

impl<U: Field> GroupSorter<U> {
    /// For groups of up to `entries`.
    fn bytes(entries: usize) -> usize {
        entries * size_of::<(u32, U)>() + ColumnSorter::<U>::bytes(entries)
    }

    fn new() -> Self {
        Self { copy: Vec::new(), columns: ColumnSorter::new() }
    }

    fn sort(&mut self, group: Group<U>) -> Result<()> {
        let Group { start, rows, values, offsets, ends } = group;
        self.copy.try_reserve_exact(rows.len()).map_err(|_| Error::allocation(Self::bytes(rows.len())))?;
        self.copy.extend(rows.iter().copied().zip(values.iter().copied()));
        // A fresh page that is read before it is written faults twice.
        ends.fill(0);
        offsets.iter().for_each(|&offset| ends[usize::from(offset)] += 1);
        let mut total = 0;
        ends.iter_mut().for_each(|length| total += std::mem::replace(length, total));
        for (&offset, (row, value)) in offsets.iter().zip(self.copy.drain(..)) {
            let next = &mut ends[usize::from(offset)];
            rows[*next] = row;
            values[*next] = value;
            *next += 1;
        }
        let mut first = 0;
        for end in ends {
            self.columns.sort(&mut rows[first..*end], &mut values[first..*end])?;
            first = *end;
            *end += start;
        }
        Ok(())
    }
}
