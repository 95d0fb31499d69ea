//! A block of a Schur complement becomes a piece as it is, with its diagonal in the place of D. It updates nothing.

use super::context::Context;
use super::target::stride_of;
use crate::dense::{Pivot, triangle};
use crate::error::Result;
use crate::factor::pieces::{Piece, Records, Savings};
use crate::scalar::Field;

/// `target` is the block with all its updates.
pub fn record_kept<S: Field>(context: &Context<S>, index: usize, target: &[S], records: &mut Records) -> Result<()> {
    let block = &context.structure.blocks[index];
    let width = block.width as usize;
    let piece =
        Piece { block: index as u32, pivots: block.width, loose: 0, below: block.below, savings: Savings::default() };
    let parts = records.add::<S>(piece, 0.0)?;
    let mut rows = target.chunks(stride_of::<S>(block));
    for (k, row) in rows.by_ref().take(width).enumerate() {
        parts.triangle[triangle(k)..][..k].copy_from_slice(&row[..k]);
        parts.pivots[k] = Pivot::single(row[k]);
        parts.labels[k] = block.first + k as u32;
    }
    parts.rows.chunks_exact_mut(width).zip(rows).for_each(|(to, row)| to.copy_from_slice(&row[..width]));
    Ok(())
}
