//! The same entries in other places: split in two, or moved to the store.

use super::{Appender, SymmetricMatrix};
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
                let wide = value.convert();
                let mirrored = value.conjugate_if(self.hermitian).convert();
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
