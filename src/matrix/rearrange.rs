//! The same entries in other places: permuted, split in two, or moved to the store.

use super::buckets::{Buckets, sort_columns};
use super::compressed::Compressed;
use super::{Appender, Sorter, Spill, SymmetricMatrix};
use crate::error::Result;
use crate::resources::{Disk, fallible};
use crate::scalar::Field;

/// The rows of some *kept* variables, as `(variable, kept variable, value)`. Kept variables count by their places in
/// their list, and the others in their old order.
pub(crate) struct Border<T> {
    /// The columns of the kept variables, in the rows of the others.
    pub coupling: Vec<(u32, u32, T)>,
    /// Both triangles among the kept variables.
    pub corner: Vec<(u32, u32, T)>,
}

impl<T: Field> SymmetricMatrix<T> {
    /// A copy in the store.
    pub(crate) fn stored_on(&self, disk: &Disk) -> Result<Self> {
        disk.check(self.bytes() as u64)?;
        let mut out = Appender::new(self.n(), 0, Some(disk))?;
        self.columns.try_for_each(|_, rows, values| out.column(rows, values))?;
        Ok(self.with_columns(out.finish()?))
    }

    /// The matrix in which variable `i` has become `position[i]`. With a `spill`, which comes with a bound on the new
    /// columns' lengths, it is in the store.
    pub(crate) fn permuted<U: Field>(
        &self,
        position: &[u32],
        spill: Option<(Spill, usize)>,
    ) -> Result<SymmetricMatrix<U>> {
        let moved = |i: u32, j: usize, value: &T| {
            let (row, column) = (position[i as usize], position[j]);
            (row.max(column), row.min(column), value.conjugate_if(self.hermitian && row < column).convert::<U>())
        };
        if let Some((spill, longest)) = spill {
            let mut sorter = Sorter::new(self.n(), self.entries(), longest, spill)?;
            self.columns.try_for_each(|j, rows, values| {
                let mut entries = rows.iter().zip(values).map(|(&i, value)| moved(i, j, value));
                entries.try_for_each(|(row, column, value)| sorter.push(row, column, value))
            })?;
            return Ok(self.with_columns(sorter.finish()?));
        }
        let mut lengths = fallible::filled(self.n() + 1, 0)?;
        self.for_each_entry(|i, j, _| lengths[position[i].min(position[j]) as usize + 1] += 1)?;
        let mut buckets = Buckets::new(lengths)?;
        self.for_each_entry(|i, j, value| {
            let (row, column, value) = moved(i as u32, j, &value);
            buckets.put(row, column, value);
        })?;
        let (mut pattern, mut values) = buckets.finish();
        sort_columns(&mut pattern, &mut values)?;
        Ok(self.with_columns(Compressed::Memory(pattern, values)))
    }

    /// The lengths of the two lists of a [`Border`]. Variables with a `position` of `inner` or more are kept.
    pub(crate) fn border_entries(&self, position: &[u32], inner: u32) -> Result<[usize; 2]> {
        let mut counts = [0; 3];
        self.for_each_entry(|i, j, _| {
            counts[usize::from(position[i] >= inner) + usize::from(position[j] >= inner)] += 1;
        })?;
        Ok([counts[1], 2 * counts[2]])
    }

    /// The matrix of the variables that are not kept, whose positions ascend, and the border.
    pub(crate) fn split<U: Field>(
        &self,
        position: &[u32],
        inner: u32,
        disk: Option<&Disk>,
    ) -> Result<(Self, Border<U>)> {
        let [coupling, corner] = self.border_entries(position, inner)?.map(fallible::with_capacity);
        let mut border = Border { coupling: coupling?, corner: corner? };
        let mut out = Appender::new(inner as usize, self.entries() - border.coupling.capacity(), disk)?;
        self.columns.try_for_each(|j, rows, values| {
            let column = position[j];
            for (row, &value) in rows.iter().map(|&i| position[i as usize]).zip(values) {
                let (wide, mirrored) = (value.convert(), value.conjugate_if(self.hermitian).convert());
                match (row.checked_sub(inner), column.checked_sub(inner)) {
                    (None, None) => out.push(row, value),
                    (None, Some(kept)) => border.coupling.push((row, kept, wide)),
                    (Some(kept), None) => border.coupling.push((column, kept, mirrored)),
                    (Some(i), Some(j)) if i == j => border.corner.push((i, j, wide)),
                    (Some(i), Some(j)) => border.corner.extend([(i, j, wide), (j, i, mirrored)]),
                }
            }
            if column < inner { out.end_column() } else { Ok(()) }
        })?;
        Ok((self.with_columns(out.finish()?), border))
    }
}
