//! Gathers the entries as they appear, in the user's order and units.

use super::wanted::Found;
use crate::error::{Error, Result};
use crate::factor::Setup;
use crate::matrix::{Appender, Sorter, Spill, SymmetricMatrix, memory_bytes};
use crate::resources::{Budget, Buffer, Lease, fallible};
use crate::scalar::Field;
use std::marker::PhantomData;

/// The budget has this much for the buffers of files, which are not in use while entries are sorted.
const UNUSED_FILE_BUFFERS: usize = 1 << 20;
/// Results may have this share of the memory that the inversion can spare.
const SPARE_SHARE: usize = 4;

pub trait Results: Send {
    fn take(&mut self, setup: &Setup, found: &[Found]) -> Result<()>;
}

/// An entry of the lower triangle.
struct Entry<T> {
    row: u32,
    column: u32,
    value: T,
}

fn for_user<T: Field>(setup: &Setup, found: &Found) -> Result<Entry<T>> {
    let [i, j] = [found.row, found.column].map(|label| setup.structure().order[label as usize]);
    let value = found.value.times(setup.scale[found.row as usize]).times(setup.scale[found.column as usize]);
    let value: T = value.conjugate_if(setup.hermitian && i < j).convert();
    match value.all_finite() {
        true => Ok(Entry { row: i.max(j), column: i.min(j), value }),
        false => Err(Error::numerical("an entry of the inverse overflows: scale the matrix up")),
    }
}

pub struct Diagonal<T> {
    buffer: Buffer,
    n: usize,
    values: PhantomData<T>,
}

impl<T: Field> Diagonal<T> {
    pub fn bytes(n: usize) -> usize {
        Budget::cost(n * size_of::<T>())
    }

    pub fn new(setup: &Setup) -> Result<Self> {
        let n = setup.structure().n();
        Ok(Self { buffer: setup.budget.buffer(n * size_of::<T>())?, n, values: PhantomData })
    }

    pub fn values(&self) -> &[T] {
        &self.buffer.values()[..self.n]
    }
}

impl<T: Field> Results for Diagonal<T> {
    fn take(&mut self, setup: &Setup, found: &[Found]) -> Result<()> {
        let values = self.buffer.values_mut::<T>();
        found.iter().try_for_each(|found| for_user(setup, found).map(|entry| values[entry.row as usize] = entry.value))
    }
}

/// Those of a sparse matrix, in memory if it is small and otherwise in the store.
pub struct Entries<T> {
    place: Place<T>,
    _lease: Lease,
}

enum Place<T> {
    Memory(Vec<Entry<T>>),
    Store(Sorter<T>),
}

impl<T: Field> Entries<T> {
    /// For up to `count` entries, of which a column has up to the `longest`.
    pub fn least_bytes(n: usize, count: usize, longest: usize) -> usize {
        Sorter::<T>::least_bytes(n, count, longest).saturating_sub(UNUSED_FILE_BUFFERS)
    }

    /// The memory that they take if `spare` bytes are over.
    pub fn bytes(n: usize, count: usize, longest: usize, spare: usize) -> usize {
        Self::in_memory(n, count).min(Self::least_bytes(n, count, longest) + spare / SPARE_SHARE)
    }

    fn in_memory(n: usize, count: usize) -> usize {
        count.saturating_mul(size_of::<Entry<T>>()).saturating_add(memory_bytes::<T>(n, count))
    }

    pub fn new(setup: &Setup, count: usize, longest: usize, bytes: usize) -> Result<Self> {
        let n = setup.structure().n();
        let lease = setup.budget.lease(bytes)?;
        let bytes = bytes + UNUSED_FILE_BUFFERS;
        let place = match Self::in_memory(n, count) <= bytes {
            true => Place::Memory(fallible::with_capacity(count)?),
            false => Place::Store(Sorter::new(n, count, longest, Spill { disk: setup.disk.clone(), bytes })?),
        };
        Ok(Self { place, _lease: lease })
    }

    /// The matrix, with the order and the symmetry of `a`.
    pub fn finish<W>(self, a: &SymmetricMatrix<W>) -> Result<SymmetricMatrix<T>> {
        let columns = match self.place {
            Place::Store(sorter) => sorter.finish()?,
            Place::Memory(mut entries) => {
                entries.sort_unstable_by_key(|entry| u64::from(entry.column) << u32::BITS | u64::from(entry.row));
                let mut out = Appender::new(a.n(), entries.len(), None)?;
                let mut entries = entries.into_iter().peekable();
                for column in 0..a.n() as u32 {
                    while let Some(entry) = entries.next_if(|entry| entry.column == column) {
                        out.push(entry.row, entry.value);
                    }
                    out.end_column()?;
                }
                out.finish()?
            }
        };
        Ok(SymmetricMatrix { duplicates: 0, warnings: Vec::new(), ..a.with_columns(columns) })
    }
}

impl<T: Field> Results for Entries<T> {
    fn take(&mut self, setup: &Setup, found: &[Found]) -> Result<()> {
        for found in found {
            let entry = for_user(setup, found)?;
            match &mut self.place {
                Place::Memory(entries) => entries.push(entry),
                Place::Store(sorter) => sorter.push(entry.row, entry.column, entry.value)?,
            }
        }
        Ok(())
    }
}

/// The most entries in a column of the lower triangle, once each variable has moved to its `position`.
pub fn longest_column<T: Field>(matrix: &SymmetricMatrix<T>, position: impl Fn(usize) -> usize) -> Result<usize> {
    let mut lengths: Vec<u32> = fallible::zeroed(matrix.n())?;
    matrix.for_each_entry(|i, j, _| lengths[position(i).min(position(j))] += 1)?;
    Ok(lengths.into_iter().max().unwrap_or(0) as usize)
}
