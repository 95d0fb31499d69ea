//! Sorts more entries than fit in memory into columns in the store.
//!
//! Entries are gathered into runs, and each run is sorted and written in short records. Then each group of columns
//! that fits collects its entries from the records that overlap it. Every sort is stable, so duplicates are summed
//! in their order of arrival, whatever the memory.

use super::compressed::{Appender, Compressed, memory_bytes};
use crate::error::{Error, Result};
use crate::resources::{Budget, Buffer, Disk, Stored, fallible, transfer_buffer};
use crate::scalar::Field;
use std::ops::Range;

const RECORD_ENTRIES: usize = 8192;

/// The column in the high half, and the row in the low one.
type Place = u64;

/// Where a sorter may work, and in how many bytes.
#[derive(Clone)]
pub(crate) struct Spill {
    pub disk: Disk,
    pub bytes: usize,
}

/// It holds the places, then the values.
struct Record {
    places: Range<Place>,
    entries: usize,
    stored: Stored,
}

pub(crate) struct Sorter<T> {
    disk: Disk,
    /// The entries of each column, duplicates included.
    lengths: Vec<u32>,
    run: Vec<(Place, T)>,
    records: Vec<Record>,
    buffer: Buffer,
}

impl<T: Field> Sorter<T> {
    /// The least memory for `entries`, of which no column has more than `longest` distinct ones.
    pub fn least_bytes(n: usize, entries: usize, longest: usize) -> usize {
        let run = (longest + 2 * RECORD_ENTRIES) * size_of::<(Place, T)>();
        Self::beside_run(n, entries, longest).saturating_add(2 * run)
    }

    fn beside_run(n: usize, entries: usize, longest: usize) -> usize {
        let fixed = 4 * n + Budget::cost(RECORD_ENTRIES * size_of::<(Place, T)>()) + Appender::<T>::bytes(longest);
        fixed.saturating_add(memory_bytes::<T>(n, entries) / 128)
    }

    pub fn new(n: usize, entries: usize, longest: usize, Spill { disk, bytes }: Spill) -> Result<Self> {
        disk.check(2 * memory_bytes::<T>(n, entries) as u64)?;
        // A stable sort needs as much room again.
        let room = bytes.saturating_sub(Self::beside_run(n, entries, longest)) / 2 / size_of::<(Place, T)>();
        let run = fallible::with_capacity(room.min(entries).max(RECORD_ENTRIES))?;
        let buffer = transfer_buffer(RECORD_ENTRIES * size_of::<(Place, T)>())?;
        Ok(Self { disk, lengths: fallible::filled(n, 0)?, run, records: Vec::new(), buffer })
    }

    #[inline]
    pub fn push(&mut self, row: u32, column: u32, value: T) -> Result<()> {
        if self.run.len() == self.run.capacity() {
            self.write_run()?;
        }
        self.lengths[column as usize] = self.lengths[column as usize].saturating_add(1);
        self.run.push((Place::from(column) << 32 | Place::from(row), value));
        Ok(())
    }

    fn write_run(&mut self) -> Result<()> {
        self.run.sort_by_key(|&(place, _)| place);
        for part in self.run.chunks(RECORD_ENTRIES) {
            let (places, values) = split::<T>(&mut self.buffer, part.len());
            part.iter()
                .zip(places.iter_mut().zip(values))
                .for_each(|(entry, (place, value))| (*place, *value) = *entry);
            let stored = self.disk.write(&self.buffer, part.len() * (size_of::<Place>() + size_of::<T>()))?;
            self.records.push(Record { places: part[0].0..part[part.len() - 1].0 + 1, entries: part.len(), stored });
        }
        self.run.clear();
        Ok(())
    }

    /// The columns, with ascending rows and duplicates summed.
    pub fn finish(mut self) -> Result<Compressed<T>> {
        let n = self.lengths.len();
        let mut first = 0;
        let mut out = Appender::new(n, 0, Some(&self.disk))?;
        let is_whole = self.records.is_empty();
        if !is_whole {
            self.write_run()?;
        }
        while first < n {
            let mut total = 0;
            let fitting = self.lengths[first..].iter().take_while(|&&length| {
                total += length as usize;
                total <= self.run.capacity()
            });
            let end = first + fitting.count().max(1);
            self.collect((first as Place) << 32..(end as Place) << 32)?;
            sum_duplicates(&mut self.run);
            let mut entries = self.run.drain(..).peekable();
            for j in first..end {
                while let Some((place, value)) = entries.next_if(|(place, _)| (place >> 32) as usize == j) {
                    out.push(place as u32, value);
                }
                out.end_column()?;
            }
            first = end;
        }
        out.finish()
    }

    /// Adds the stored entries at `wanted` to the run, and frees the records that have no later ones.
    fn collect(&mut self, wanted: Range<Place>) -> Result<()> {
        for record in self.records.iter().filter(|record| record.places.start < wanted.end) {
            record.stored.read(0, &mut self.buffer.values_mut()[..record.stored.len()])?;
            let (places, values) = split::<T>(&mut self.buffer, record.entries);
            let [start, end] = [wanted.start, wanted.end].map(|bound| places.partition_point(|&place| place < bound));
            if self.run.len() + end - start > self.run.capacity() {
                // One column with very many duplicates.
                sum_duplicates(&mut self.run);
                self.run.try_reserve_exact(end - start).map_err(|_| Error::allocation(size_of_val(&self.run[..])))?;
            }
            self.run.extend(places[start..end].iter().copied().zip(values[start..end].iter().copied()));
        }
        self.records.retain(|record| record.places.end > wanted.end);
        Ok(())
    }
}

fn split<T: Field>(buffer: &mut Buffer, entries: usize) -> (&mut [Place], &mut [T]) {
    let (places, values) = buffer.values_mut::<u8>().split_at_mut(entries * size_of::<Place>());
    (bytemuck::cast_slice_mut(places), bytemuck::cast_slice_mut(&mut values[..entries * size_of::<T>()]))
}

fn sum_duplicates<T: Field>(entries: &mut Vec<(Place, T)>) {
    entries.sort_by_key(|&(place, _)| place);
    entries.dedup_by(|later, kept| {
        if later.0 == kept.0 {
            kept.1 += later.1;
        }
        later.0 == kept.0
    });
}
