//! Sums over the rows of a symmetric matrix, shared among threads.
//!
//! Only the lower triangle is kept, so row i has its entries in the columns j < i, and then all of column i. One thread
//! that goes through the columns meets them in that order. So does a task that owns a *slice* of consecutive rows, if it
//! first visits the earlier columns that reach into the slice, and then its own. No sum depends on the slices.

use super::SymmetricMatrix;
use super::compressed::Band;
use crate::dense::prefetch;
use crate::error::Result;
use crate::resources::fallible::zeroed;
use crate::resources::{Executor, loops};
use crate::scalar::Field;
use std::ops::Range;

/// The last slices hold the separators, whose entries lie scattered and cost more, so there are several to a thread.
const SLICES_PER_THREAD: usize = 4;
const MOST_SLICES: usize = 256;
/// Fewer entries are not worth a task.
const LEAST_ENTRIES: usize = 2048;
const FETCHED_TOGETHER: usize = 16;
const WORD_BITS: usize = u64::BITS as usize;

/// Which columns reach into which slices, for one pattern.
pub(crate) struct RowSlices {
    /// The rows of each slice but the last.
    length: usize,
    /// For each slice, a set of its columns for each later slice, as bits. Empty if the matrix is not cut.
    reaching: Vec<Vec<u64>>,
}

impl RowSlices {
    /// The whole matrix as one slice.
    pub const fn whole() -> Self {
        Self { length: usize::MAX, reaching: Vec::new() }
    }

    /// Their memory for each thread, when there are several.
    pub fn bytes_per_thread(n: usize) -> usize {
        SLICES_PER_THREAD * (n / 16 + MOST_SLICES * size_of::<u64>())
    }

    /// A matrix that is small, or in the store, is not cut.
    pub fn new<T: Field>(matrix: &SymmetricMatrix<T>, executor: &Executor) -> Result<Self> {
        let Some(band) = matrix.columns.in_memory().filter(|_| executor.count() > 1) else { return Ok(Self::whole()) };
        let n = matrix.n();
        let worthwhile = matrix.entries() / executor.grain(LEAST_ENTRIES);
        let wanted = worthwhile.min(SLICES_PER_THREAD * executor.count()).min(MOST_SLICES);
        if wanted < 2 {
            return Ok(Self::whole());
        }
        let length = n.div_ceil(wanted);
        let words = length.div_ceil(WORD_BITS);
        let reaching = executor.map(loops::parts(0..n, length), |columns| {
            let mut sets: Vec<u64> = zeroed((n - columns.end).div_ceil(length) * words)?;
            for (offset, j) in columns.clone().enumerate() {
                let (mut rows, _) = band.column(j);
                while let Some(beyond) = rows.last().and_then(|&last| (last as usize).checked_sub(columns.end)) {
                    let later = beyond / length;
                    sets[later * words + offset / WORD_BITS] |= 1 << (offset % WORD_BITS);
                    rows = &rows[..rows.partition_point(|&row| (row as usize) < columns.end + later * length)];
                }
            }
            Ok(sets)
        });
        Ok(Self { length, reaching: reaching.into_iter().collect::<Result<_>>()? })
    }
}

/// A matrix with its slices, and the threads to take them.
#[derive(Clone, Copy)]
pub(crate) struct Sliced<'a, T> {
    pub matrix: &'a SymmetricMatrix<T>,
    pub slices: &'a RowSlices,
    pub executor: &'a Executor,
}

impl<'a, T: Field> Sliced<'a, T> {
    /// For the calling thread alone.
    pub fn whole(matrix: &'a SymmetricMatrix<T>) -> Self {
        static WHOLE: RowSlices = RowSlices::whole();
        Self { matrix, slices: &WHOLE, executor: Executor::serial() }
    }

    /// All columns, if there are several slices.
    pub fn shared_columns(&self) -> Option<Band<'a, T>> {
        self.matrix.columns.in_memory().filter(|_| !self.slices.reaching.is_empty())
    }

    /// The rows of each slice, the dearest first.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Range<usize>> + use<T> {
        loops::parts(0..self.matrix.n(), self.slices.length).rev()
    }

    /// Shows `visit`, in order, each column before a slice that has entries in its rows, with those entries.
    #[inline]
    pub fn for_each_earlier(&self, slice: &Range<usize>, mut visit: impl FnMut(usize, &[u32], &[T])) {
        let Some(band) = self.shared_columns() else { return };
        let RowSlices { length, reaching } = self.slices;
        let words = length.div_ceil(WORD_BITS);
        let index = slice.start / length;
        let mut columns = reaching[..index].iter().enumerate().flat_map(|(earlier, sets)| {
            members(&sets[(index - earlier - 1) * words..][..words]).map(move |offset| earlier * length + offset)
        });
        // The columns lie far apart. Short loops with no branches let many of them be on their way from memory at a time.
        let mut numbers = [0; FETCHED_TOGETHER];
        let mut fetched: [(&[u32], &[T]); FETCHED_TOGETHER] = [(&[], &[]); FETCHED_TOGETHER];
        loop {
            let count = numbers.iter_mut().zip(&mut columns).map(|(number, j)| *number = j).count();
            if count == 0 {
                return;
            }
            for (column, &j) in fetched.iter_mut().zip(&numbers[..count]) {
                *column = band.column(j);
                prefetch(last_of(column.0));
                prefetch(last_of(column.1));
            }
            for (&(rows, values), &j) in fetched.iter().zip(&numbers[..count]) {
                let start = rows.partition_point(|&row| (row as usize) < slice.start);
                let length = rows[start..].iter().take_while(|&&row| (row as usize) < slice.end).count();
                visit(j, &rows[start..][..length], &values[start..][..length]);
            }
        }
    }

    /// Sets each of `sums` to the `join` of its row's terms, from the default on. Entry (i, j) of the lower triangle
    /// gives its `term` to both rows.
    pub fn sum_rows<S: Copy + Default + Send>(
        &self,
        sums: &mut [S],
        term: impl Fn(usize, usize, T) -> S + Sync,
        join: impl Fn(S, S) -> S + Sync,
    ) -> Result<()> {
        let add_column = |sums: &mut [S], first: usize, j: usize, rows: &[u32], values: &[T]| {
            let mut own = sums[j - first];
            for (&i, &value) in rows.iter().zip(values) {
                let term = term(i as usize, j, value);
                if let Some(sum) = sums.get_mut(i as usize - first) {
                    *sum = join(*sum, term);
                }
                own = join(own, term);
            }
            // Overwriting counts the diagonal once.
            sums[j - first] = own;
        };
        let Some(band) = self.shared_columns() else {
            sums.fill(S::default());
            return self
                .matrix
                .columns
                .for_each_on(self.executor, |j, rows, values| add_column(sums, 0, j, rows, values));
        };
        self.executor.for_each(self.rows().zip(sums.chunks_mut(self.slices.length).rev()), |(slice, sums)| {
            sums.fill(S::default());
            self.for_each_earlier(&slice, |j, rows, values| {
                for (&i, &value) in rows.iter().zip(values) {
                    let sum = &mut sums[i as usize - slice.start];
                    *sum = join(*sum, term(i as usize, j, value));
                }
            });
            for j in slice.clone() {
                let (rows, values) = band.column(j);
                add_column(sums, slice.start, j, rows, values);
            }
        });
        Ok(())
    }
}

/// The places of the bits that are set, ascending.
fn members(set: &[u64]) -> impl Iterator<Item = usize> {
    set.iter().enumerate().filter(|(_, bits)| **bits != 0).flat_map(|(word, &bits)| {
        let rests = std::iter::successors(Some(bits), |bits| Some(bits & (bits - 1)).filter(|&rest| rest != 0));
        rests.map(move |rest| word * WORD_BITS + rest.trailing_zeros() as usize)
    })
}

/// The end of a column, where the rows of later slices are.
fn last_of<T>(column: &[T]) -> &[T] {
    const ENTRIES: usize = 32;
    &column[column.len().saturating_sub(ENTRIES)..]
}
