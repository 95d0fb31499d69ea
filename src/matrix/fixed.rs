//! Unknowns that were fixed by zeroing their rows, but not their columns.
//!
//! Such a matrix is (I + G)·A, where A is symmetric and has those columns zeroed too, and G has the columns over their
//! diagonal entries. Since G² = 0, a solve with it is one with A for (I − G)·b. Both have the same eigenvalues.

use crate::archive::{Input, Output, Reader, Writer};
use crate::error::{Error, Result};
use crate::scalar::Field;
use bytemuck::{Pod, Zeroable};
use num_complex::Complex64;

/// An entry of G. Its layout is part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Multiplier {
    pub row: u32,
    pub column: u32,
    pub value: Complex64,
}

/// G, by columns and in the user's numbering, however A is permuted. It is empty for a symmetric matrix.
#[derive(Debug, Default, PartialEq)]
pub struct Fixed {
    pub multipliers: Vec<Multiplier>,
}

impl Fixed {
    pub fn is_empty(&self) -> bool {
        self.multipliers.is_empty()
    }

    /// The number of fixed rows whose columns have entries.
    pub fn rows(&self) -> usize {
        self.multipliers.chunk_by(|a, b| a.column == b.column).count()
    }

    /// The memory of so many entries: as they are, in the order of an analysis, and sorted by rows.
    pub fn bytes(entries: usize) -> usize {
        entries.saturating_mul(3 * size_of::<Multiplier>())
    }

    /// x ← x + G·x.
    pub fn add_product<T: Field>(&self, x: &mut [T]) {
        for &Multiplier { row, column, value } in &self.multipliers {
            x[row as usize] =
                (x[row as usize].convert::<Complex64>() + value * x[column as usize].convert::<Complex64>()).convert();
        }
    }

    /// x ← x − Gᵀ·x.
    pub fn subtract_transposed<T: Field>(&self, x: &mut [T]) {
        for column in self.multipliers.chunk_by(|a, b| a.column == b.column) {
            let sum: Complex64 =
                column.iter().map(|entry| entry.value * x[entry.row as usize].convert::<Complex64>()).sum();
            x[column[0].column as usize] -= sum.convert();
        }
    }

    /// Fails unless it is empty, for some `work` that needs a symmetric matrix.
    pub fn refuse(&self, work: &str) -> Result<()> {
        let Some(first) = self.multipliers.first() else { return Ok(()) };
        Err(Error::input(format!(
            "the matrix is not symmetric, as {work} needs: some rows, of which the first is {} (counting from 1), are zero off \
             the diagonal, but their columns are not, as after PETSc's MatZeroRows; zero both, as MatZeroRowsColumns does",
            first.column + 1
        )))
    }

    pub fn save(&self, out: &mut Writer) -> Result<()> {
        out.values(&self.multipliers)
    }

    pub fn load(input: &mut Reader, entries: usize, n: usize) -> Result<Self> {
        input.expect(entries, size_of::<Multiplier>())?;
        let multipliers: Vec<Multiplier> = input.values(entries)?;
        let is_entry = |entry: &Multiplier| (entry.row.max(entry.column) as usize) < n && entry.value.all_finite();
        input.require(
            multipliers.iter().all(is_entry) && multipliers.is_sorted_by_key(|entry| entry.column),
            "matrix",
        )?;
        Ok(Self { multipliers })
    }
}
