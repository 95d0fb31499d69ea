//! The sum of one rank's updates to a block, on its way to the owner. Rows that no source has touched stay behind.

use super::target::stride_of;
use crate::analysis::Block;
use crate::archive::{Input, Output};
use crate::error::Result;
use crate::scalar::Field;

/// Follows the last row.
const END: u32 = u32::MAX;

/// `target` has the updates, and none of A.
pub fn write_contribution<S: Field>(block: &Block, target: &[S], out: &mut impl Output) -> Result<()> {
    let width = block.width as usize;
    for (place, row) in target.chunks_exact(stride_of::<S>(block)).enumerate() {
        // What lies above the diagonal depends on how the work was cut.
        let row = &row[..width.min(place + 1)];
        if !row.iter().all(S::is_zero) {
            out.put(&(place as u32))?;
            out.values(row)?;
        }
    }
    out.put(&END)
}

pub fn add_contribution<S: Field>(block: &Block, target: &mut [S], input: &mut impl Input) -> Result<()> {
    let mut row = vec![S::zero(); block.width as usize];
    loop {
        let place = match input.get::<u32>()? {
            END => return Ok(()),
            place => place as usize,
        };
        input.require(place < block.height(), "row")?;
        let row = &mut row[..(block.width as usize).min(place + 1)];
        input.fill(row)?;
        target[place * stride_of::<S>(block)..].iter_mut().zip(row).for_each(|(sum, term)| *sum += *term);
    }
}
