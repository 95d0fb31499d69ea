//! Entries of the inverse from solves for columns of the identity.

use super::wanted::Found;
use crate::analysis::Structure;
use crate::error::{Error, Result};
use crate::factor::Factorization;
use crate::matrix::SymmetricMatrix;
use crate::resources::fallible::{collected, zeroed};
use crate::scalar::Field;
use crate::solve::columns::Columns;
use crate::solve::panel::Panel;
use crate::solve::vectors::Vector;

/// The entries that are picked from one pass over a panel's solutions.
const PICKED_TOGETHER: usize = 8192;

/// Takes the solutions of a panel.
pub type TakePanel<'a, W> = dyn FnMut(&mut Panel<W>, &Vector) -> Result<()> + 'a;

/// Right-hand sides of the scaled system with a 1 in one row each.
pub struct UnitColumns<'a, W> {
    rows: &'a [u32],
    take: &'a mut TakePanel<'a, W>,
    failure: Option<Error>,
}

impl<'a, W> UnitColumns<'a, W> {
    /// `take` gets the solutions of each panel, once.
    pub fn new(rows: &'a [u32], take: &'a mut TakePanel<'a, W>) -> Self {
        Self { rows, take, failure: None }
    }
}

impl<W: Field> Columns<W> for UnitColumns<'_, W> {
    fn count(&self) -> usize {
        self.rows.len()
    }

    fn load(&mut self, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let units = &self.rows[panel.columns.clone()];
        panel.unit_columns(factors, units, |_| 1.0)
    }

    fn deliver(&mut self, panel: &mut Panel<W>, _: &[Factorization], x: &Vector) -> Result<()> {
        (self.take)(panel, x).inspect_err(|error| self.failure = Some(error.clone()))
    }
}

/// The wanted entries that have no place in the factor. Each comes from the column of that one of its two variables which
/// has more of them, so a whole row takes one solve.
pub struct Outside<'a> {
    structure: &'a Structure,
    pattern: &'a SymmetricMatrix<f32>,
    counts: Vec<u32>,
    /// Those to solve for, which ascend.
    pub columns: Vec<u32>,
}

impl<'a> Outside<'a> {
    pub fn bytes(n: usize) -> usize {
        n * (2 * size_of::<u32>() + 1)
    }

    /// The `pattern` is in the order of the analysis.
    pub fn new(structure: &'a Structure, pattern: &'a SymmetricMatrix<f32>) -> Result<Self> {
        let mut outside = Self { structure, pattern, counts: Vec::new(), columns: Vec::new() };
        let mut counts: Vec<u32> = zeroed(structure.n())?;
        outside.for_each(|ends| {
            ends.into_iter().for_each(|end| counts[end as usize] += 1);
            Ok(())
        })?;
        outside.counts = counts;
        let mut is_solved = zeroed::<u8>(structure.n())?;
        outside.for_each(|ends| {
            is_solved[outside.column_last(ends)[1] as usize] = 1;
            Ok(())
        })?;
        let mut solved = (0..).zip(&is_solved).filter(|(_, flag)| **flag > 0).map(|(column, _)| column);
        let count = solved.clone().count();
        outside.columns = collected((0..count).map(|_| solved.next().unwrap_or(0)))?;
        Ok(outside)
    }

    fn for_each(&self, mut visit: impl FnMut([u32; 2]) -> Result<()>) -> Result<()> {
        self.pattern.columns.try_for_each(|column, rows, _| {
            let outside = rows.iter().filter(|&&row| !self.structure.has_place(row, column as u32));
            outside.map(|&row| [row, column as u32]).try_for_each(&mut visit)
        })
    }

    fn column_last(&self, [i, j]: [u32; 2]) -> [u32; 2] {
        if self.counts[i as usize] > self.counts[j as usize] { [j, i] } else { [i, j] }
    }

    /// Delivers those in the columns of a `panel`, whose solutions are `x`.
    pub fn pick<W: Field>(
        &self,
        panel: &mut Panel<W>,
        x: &Vector,
        deliver: &dyn Fn(&[Found]) -> Result<()>,
    ) -> Result<()> {
        let columns = &self.columns[panel.columns.clone()];
        let mut flush = |found: &mut Vec<Found>| {
            fill_from(panel, x, columns, found)?;
            deliver(found).map(|()| found.clear())
        };
        let mut found = Vec::new();
        self.for_each(|ends| {
            let [row, column] = self.column_last(ends);
            if (columns[0]..=columns[columns.len() - 1]).contains(&column) {
                found.push(Found { row, column, value: Field::from_f64(0.0) });
            }
            if found.len() < PICKED_TOGETHER { Ok(()) } else { flush(&mut found) }
        })?;
        flush(&mut found)
    }
}

/// Gives some entries their values from the solutions `x` for these `columns`, which ascend, and sorts them by rows.
pub fn fill_from<W: Field>(panel: &mut Panel<W>, x: &Vector, columns: &[u32], entries: &mut [Found]) -> Result<()> {
    entries.sort_unstable_by_key(|entry| entry.row);
    let mut rest = entries.iter_mut().peekable();
    panel.vectors.inspect([x], |rows, [chunk]| {
        while let Some(entry) = rest.next_if(|entry| (entry.row as usize) < rows.end) {
            if let Ok(place) = columns.binary_search(&entry.column) {
                entry.value = chunk[(entry.row as usize - rows.start) * columns.len() + place].convert();
            }
        }
    })
}
