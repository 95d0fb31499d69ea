//! Checks that a matrix fits an analysis that was made from another.

use super::Structure;
use crate::error::{Error, Result};
use crate::matrix::{SymmetricMatrix, positions_in};
use crate::resources::Executor;
use crate::scalar::Field;

impl Structure {
    /// Fails unless every entry has a place in the factor.
    pub fn check_fit<T: Field>(&self, matrix: &SymmetricMatrix<T>, executor: &Executor) -> Result<()> {
        if matrix.n() != self.n() {
            return Err(Error::input(format!(
                "the matrix has order {}, but its analysis has order {}",
                matrix.n(),
                self.n()
            )));
        }
        let position = positions_in(&self.order, executor)?;
        let Some((i, j)) = self.misfit(matrix, |variable| position[variable as usize], executor)? else {
            return Ok(());
        };
        let problem = "counting from 0, is not in the pattern that was analysed: analyse this matrix";
        Err(Error::input(format!("entry ({i}, {j}), {problem}")))
    }

    /// Whether L has an entry of the lower triangle, even if nothing is delayed.
    #[inline]
    pub fn has_place(&self, row: u32, column: u32) -> bool {
        let block = self.block_of[column as usize];
        self.block_of[row as usize] == block || self.below(block as usize).binary_search(&row).is_ok()
    }

    /// The first entry that has no place, given the column of each variable.
    pub fn misfit<T: Field>(
        &self,
        matrix: &SymmetricMatrix<T>,
        position: impl Fn(u32) -> u32 + Sync,
        executor: &Executor,
    ) -> Result<Option<(u32, u32)>> {
        let has_place =
            |&(i, j): &(u32, u32)| self.has_place(position(i).max(position(j)), position(i).min(position(j)));
        let first_in_column =
            |j: usize, rows: &[u32], _: &[T]| rows.iter().map(|&i| (i, j as u32)).find(|entry| !has_place(entry));
        matrix.columns.reduce(executor, None, first_in_column, Option::or)
    }
}
