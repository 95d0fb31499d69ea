//! Compares some entries of a few columns of a selected inverse with refined solves.
//!
//! A difference is measured against the largest entry of its column, in the units of the equilibrated matrix. So neither
//! the user's units nor a penalty row can hide it, and an entry that is nearly zero does not magnify it.

use super::by_solves::fill_from;
use super::selection::Selection;
use super::wanted::{Found, Pattern};
use crate::error::Result;
use crate::factor::{Item, Setup};
use crate::matrix::Cursor;
use crate::scalar::Field;
use crate::solve::equilibration::{EQUILIBRATED, Equilibration};
use crate::solve::panel::Panel;
use crate::solve::vectors::Vector;

/// Columns that are spread evenly over the tree. That of the block with the least pivot joins them.
const SPREAD_COLUMNS: usize = 7;
const ROWS_PER_COLUMN: usize = 64;

pub struct Probes {
    /// They ascend, and so do the rows of each.
    pub columns: Vec<u32>,
    rows: Vec<Vec<u32>>,
    /// The solves' values, and the largest magnitude in each of their columns.
    solved: Vec<Found>,
    largest: Vec<f64>,
}

/// What takes a row of the scaled system to the equilibrated one.
fn weight(setup: &Setup, equilibration: &Equilibration, row: usize) -> f64 {
    setup.scale[row] * equilibration.of_solution(row)[EQUILIBRATED]
}

impl Probes {
    pub fn new(setup: &Setup, selection: &Selection, items: &[Item]) -> Self {
        let structure = setup.structure();
        let wanted = || (0..structure.blocks.len()).filter(|&block| selection.is_wanted[block]);
        let spread = wanted().step_by(wanted().count().div_ceil(SPREAD_COLUMNS).max(1));
        let known =
            items.iter().filter(|item| item.least_pivot > 0.0 && selection.is_wanted[item.piece.block as usize]);
        let weakest =
            known.min_by(|a, b| a.least_pivot.total_cmp(&b.least_pivot)).map(|item| item.piece.block as usize);
        let mut blocks: Vec<usize> = spread.chain(weakest).collect();
        blocks.sort_unstable();
        blocks.dedup();
        let rows_of = |&block: &usize| {
            let all = structure.blocks[block].columns().chain(structure.below(block).iter().copied());
            all.step_by(structure.blocks[block].height().div_ceil(ROWS_PER_COLUMN)).collect()
        };
        Self {
            columns: blocks.iter().map(|&block| structure.blocks[block].first).collect(),
            rows: blocks.iter().map(rows_of).collect(),
            solved: Vec::new(),
            largest: Vec::new(),
        }
    }

    /// The number of entries that are compared.
    pub fn count(&self) -> usize {
        self.solved.len()
    }

    /// Takes the solutions `x` of the next `panel` of its columns.
    pub fn take<W: Field>(&mut self, panel: &mut Panel<W>, x: &Vector, equilibration: &Equilibration) -> Result<()> {
        let setup = panel.setup;
        let columns = &self.columns[panel.columns.clone()];
        let first = self.solved.len();
        for (&column, rows) in columns.iter().zip(&self.rows[panel.columns.clone()]) {
            self.solved.extend(rows.iter().map(|&row| Found { row, column, value: Field::from_f64(0.0) }));
        }
        fill_from(panel, x, columns, &mut self.solved[first..])?;
        self.largest.resize(panel.columns.end, 0.0);
        let largest = &mut self.largest[panel.columns.start..];
        panel.vectors.inspect([x], |rows, [chunk]| {
            for (row, values) in rows.zip(chunk.chunks_exact(columns.len())) {
                let weight = weight(setup, equilibration, row);
                largest.iter_mut().zip(values).for_each(|(most, value)| *most = most.max(value.magnitude() * weight));
            }
        })
    }

    /// The worst difference from the entries that the inversion has `found`. One that is missing counts as infinite.
    pub fn error(&self, found: &[Found], setup: &Setup, equilibration: &Equilibration) -> f64 {
        let error_of = |solved: &Found| {
            let value = found.iter().find_map(|entry| match [entry.row, entry.column] {
                ends if ends == [solved.row, solved.column] => Some(entry.value),
                ends if ends == [solved.column, solved.row] => Some(entry.value.conjugate_if(setup.hermitian)),
                _ => None,
            })?;
            let largest = self.largest[self.columns.binary_search(&solved.column).ok()?];
            let error = (value - solved.value).norm() * weight(setup, equilibration, solved.row as usize) / largest;
            (!error.is_nan()).then_some(error)
        };
        self.solved.iter().map(|solved| error_of(solved).unwrap_or(f64::INFINITY)).fold(0.0, f64::max)
    }
}

impl Pattern for Probes {
    fn rows<'a>(&'a self, column: u32, _: &'a mut Cursor) -> Result<&'a [u32]> {
        Ok(self.columns.binary_search(&column).map_or(&[], |place| &self.rows[place]))
    }
}
