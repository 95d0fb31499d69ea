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
        for (j, &column) in position.iter().enumerate() {
            let has_place = |row: u32| {
                let (block, row) = (self.block_of[row.min(column) as usize], row.max(column));
                self.block_of[row as usize] == block || self.below(block as usize).binary_search(&row).is_ok()
            };
            if let Some(i) = pattern.column(j).iter().find(|&&i| !has_place(position[i as usize])) {
                let problem = "counting from 0, is not in the pattern that was analysed: analyse this matrix";
                return Err(Error::input(format!("entry ({i}, {j}), {problem}")));
            }
        }
        Ok(())
    }
}
