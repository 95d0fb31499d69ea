//! Checks that a matrix fits an analysis that was made from another.

use super::{Structure, inverse};
use crate::error::{Error, Result};
use crate::matrix::Sparsity;

impl Structure {
    /// Fails unless every entry has a place in the factor.
    pub fn check_fit(&self, pattern: &impl Sparsity) -> Result<()> {
        if pattern.order() != self.n() {
            return Err(Error::input(format!(
                "the matrix has order {}, but its analysis has order {}",
                pattern.order(),
                self.n()
            )));
        }
        let position = inverse(&self.order)?;
        let Some((i, j)) = self.misfit(pattern, |variable| position[variable as usize])? else { return Ok(()) };
        let problem = "counting from 0, is not in the pattern that was analysed: analyse this matrix";
        Err(Error::input(format!("entry ({i}, {j}), {problem}")))
    }

    /// The first entry that has no place, given the column of each variable.
    pub fn misfit(&self, pattern: &impl Sparsity, position: impl Fn(u32) -> u32) -> Result<Option<(u32, u32)>> {
        let has_place = |&(i, j): &(u32, u32)| {
            let (row, column) = (position(i).max(position(j)), position(i).min(position(j)));
            let block = self.block_of[column as usize];
            self.block_of[row as usize] == block || self.below(block as usize).binary_search(&row).is_ok()
        };
        let mut first = None;
        pattern.visit_rows(|j, rows| {
            first = first.or_else(|| rows.iter().map(|&i| (i, j as u32)).find(|entry| !has_place(entry)));
        })?;
        Ok(first)
    }
}
