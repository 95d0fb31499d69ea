//! Checks that a matrix fits an analysis that was made from another.

use super::{Structure, inverse};
use crate::error::{Error, Result};
use crate::matrix::Pattern;

impl Structure {
    /// Fails unless every entry has a place in the factor.
    pub fn check_fit(&self, pattern: &Pattern) -> Result<()> {
        if pattern.n() != self.n() {
            return Err(Error::input(format!(
                "the matrix has order {}, but its analysis has order {}",
                pattern.n(),
                self.n()
            )));
        }
        let position = inverse(&self.order)?;
        let Some((i, j)) = self.misfit(pattern, |variable| position[variable as usize]) else { return Ok(()) };
        let problem = "counting from 0, is not in the pattern that was analysed: analyse this matrix";
        Err(Error::input(format!("entry ({i}, {j}), {problem}")))
    }

    /// The first entry that has no place, given the column of each variable.
    pub fn misfit(&self, pattern: &Pattern, position: impl Fn(u32) -> u32) -> Option<(u32, u32)> {
        let has_place = |&(i, j): &(u32, u32)| {
            let (row, column) = (position(i).max(position(j)), position(i).min(position(j)));
            let block = self.block_of[column as usize];
            self.block_of[row as usize] == block || self.below(block as usize).binary_search(&row).is_ok()
        };
        let mut entries = (0..pattern.n()).flat_map(|j| pattern.column(j).iter().map(move |&i| (i, j as u32)));
        entries.find(|entry| !has_place(entry))
    }
}
