//! Both triangles of a symmetric matrix as one list for each row, built by slices.

use super::slices::Sliced;
use crate::error::Result;
use crate::resources::fallible::zeroed;
use crate::scalar::Field;
use bytemuck::Zeroable;
use oocldl_executor::stretches;
use std::ops::Range;

/// Row i is `items[starts[i]..starts[i + 1]]`, in the order of the columns.
pub(crate) struct RowLists<E> {
    pub starts: Vec<usize>,
    pub items: Vec<E>,
}

impl<T: Field> Sliced<'_, T> {
    /// Lists each entry (i, j) of the lower triangle that it `keeps` in both its rows, as the `item` of the other.
    pub fn row_lists<E: Zeroable + Send>(
        &self,
        keeps: impl Fn(usize, usize, T) -> bool + Sync,
        item: impl Fn(usize, T) -> E + Sync,
    ) -> Result<RowLists<E>> {
        // `starts[i + 1]` is first the length of row i, then its cursor, which comes to rest where the row ends.
        let mut starts = zeroed(self.matrix.n() + 1)?;
        let cursors = &mut starts[1..];
        self.sum_rows(cursors, |i, j, value| usize::from(keeps(i, j, value)), |sum, one| sum + one)?;
        let mut slices: Vec<Range<usize>> = self.rows().collect();
        slices.reverse();
        let lengths: Vec<usize> = self.executor.map(slices.iter(), |slice| cursors[slice.clone()].iter().sum());
        let mut items = zeroed(lengths.iter().sum())?;

        let mut before = 0;
        let mut shares = Vec::new();
        let cursors = stretches(cursors, slices.iter().map(Range::len));
        for ((slice, cursors), items) in slices.iter().zip(cursors).zip(stretches(&mut items, lengths.into_iter())) {
            let len = items.len();
            shares.push(Share { first_row: slice.start, first_item: before, cursors, items });
            before += len;
        }
        let outcomes = self.executor.map(shares.into_iter().rev(), |share| self.fill(share, &keeps, &item));
        outcomes.into_iter().collect::<Result<()>>()?;
        Ok(RowLists { starts, items })
    }

    fn fill<E: Send>(
        &self,
        Share { first_row, first_item, cursors, items }: Share<E>,
        keeps: impl Fn(usize, usize, T) -> bool + Sync,
        item: impl Fn(usize, T) -> E + Sync,
    ) -> Result<()> {
        let slice = first_row..first_row + cursors.len();
        let mut next = first_item;
        for cursor in cursors.iter_mut() {
            next += std::mem::replace(cursor, next);
        }
        self.for_each_earlier(&slice, |j, rows, values| {
            for (&i, &value) in rows.iter().zip(values).filter(|&(&i, &value)| keeps(i as usize, j, value)) {
                let cursor = &mut cursors[i as usize - first_row];
                items[*cursor - first_item] = item(j, value);
                *cursor += 1;
            }
        });
        let mut add_column = |j: usize, rows: &[u32], values: &[T]| {
            let mut own = cursors[j - first_row];
            for (&i, &value) in rows.iter().zip(values).filter(|&(&i, &value)| keeps(i as usize, j, value)) {
                items[own - first_item] = item(i as usize, value);
                own += 1;
                if let Some(cursor) = cursors.get_mut(i as usize - first_row).filter(|_| i as usize != j) {
                    items[*cursor - first_item] = item(j, value);
                    *cursor += 1;
                }
            }
            cursors[j - first_row] = own;
        };
        let Some(band) = self.shared_columns() else {
            return self.matrix.columns.for_each_on(self.executor, add_column);
        };
        for j in slice {
            let (rows, values) = band.column(j);
            add_column(j, rows, values);
        }
        Ok(())
    }
}

/// The lists of one slice.
struct Share<'a, E> {
    first_row: usize,
    first_item: usize,
    cursors: &'a mut [usize],
    items: &'a mut [E],
}
