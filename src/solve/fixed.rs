//! Moves the columns of [fixed rows](crate::matrix::Fixed) to the right-hand sides, as those are loaded.

use super::columns::Columns;
use super::panel::Panel;
use super::vectors::Vector;
use crate::analysis::inverse;
use crate::error::Result;
use crate::factor::Factorization;
use crate::matrix::Multiplier;
use crate::resources::fallible::{collected, filled};
use crate::scalar::Field;

/// The values of the fixed rows that are gathered at once take this share of the room.
const GATHERED_SHARE: usize = 8;

/// (I − G)·b, for the right-hand sides b of some other columns.
pub struct Lifted<'a, W>(pub &'a mut dyn Columns<W>);

impl<W: Field> Columns<W> for Lifted<'_, W> {
    fn count(&self) -> usize {
        self.0.count()
    }

    fn load(&mut self, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
        let b = self.0.load(panel, factors)?;
        if !panel.setup.fixed.is_empty() && !self.0.is_lifted() {
            lift(panel, factors, &b)?;
        }
        Ok(b)
    }

    fn first_pass(&mut self, panel: &mut Panel<W>, factorization: &Factorization, x: &Vector) -> Result<()> {
        self.0.first_pass(panel, factorization, x)
    }

    fn deliver(&mut self, panel: &mut Panel<W>, factors: &[Factorization], x: &Vector) -> Result<()> {
        self.0.deliver(panel, factors, x)
    }

    fn file_seconds(&self) -> f64 {
        self.0.file_seconds()
    }
}

/// A row takes its terms by ascending columns, however many are gathered at once.
fn lift<W: Field>(panel: &mut Panel<W>, factors: &[Factorization], b: &Vector) -> Result<()> {
    let setup = panel.setup;
    let order = &setup.structure().order;
    let width = panel.columns.len();
    let most = (panel.room(factors) / GATHERED_SHARE / (width * size_of::<W>())).clamp(1, setup.fixed.rows());
    let bytes = size_of_val(&order[..]).max(most * width * size_of::<W>());
    panel.provide(factors, 0, bytes)?;
    let _lease = setup.budget.lease(bytes)?;
    let position = inverse(order)?;
    let mut entries = collected(setup.fixed.multipliers.iter().map(|entry| {
        let [row, column] = [entry.row, entry.column].map(|variable| position[variable as usize]);
        Multiplier { row, column, value: entry.value * (setup.scale[row as usize] / setup.scale[column as usize]) }
    }))?;
    drop(position);
    entries.sort_unstable_by_key(|entry| entry.column);

    let mut rest = &mut entries[..];
    while !rest.is_empty() {
        let by_columns = || rest.chunk_by(|a, b| a.column == b.column).take(most);
        let columns: Vec<u32> = by_columns().map(|column| column[0].column).collect();
        let count = by_columns().map(<[_]>::len).sum();
        let group = rest.split_off_mut(..count).unwrap_or_default();
        let mut values = filled(columns.len() * width, W::zero())?;
        let mut unread = columns.iter().zip(values.chunks_exact_mut(width)).peekable();
        panel.vectors.inspect([b], |rows, [chunk]| {
            while let Some((&row, to)) = unread.next_if(|&(&row, _)| (row as usize) < rows.end) {
                to.copy_from_slice(&chunk[(row as usize - rows.start) * width..][..width]);
            }
        })?;
        group.sort_unstable_by_key(|entry| (entry.row, entry.column));
        let mut terms = group.iter().peekable();
        panel.vectors.update(b, [], |rows, chunk, []| {
            while let Some(entry) = terms.next_if(|entry| (entry.row as usize) < rows.end) {
                let fixed = &values[columns.partition_point(|&column| column < entry.column) * width..][..width];
                let row = chunk[(entry.row as usize - rows.start) * width..].iter_mut();
                row.zip(fixed).for_each(|(to, &value)| *to -= entry.value.convert::<W>() * value);
            }
        })?;
    }
    Ok(())
}
