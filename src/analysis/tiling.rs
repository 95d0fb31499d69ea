//! Which parts of L are worth compressing, and how they are cut into tiles. It rests on shapes alone, in block widths.

use super::structure::{Block, Structure, flops};
use crate::options::Options;
use std::ops::Range;

/// The passes that refine and vet a compressed factor cost as much as the flops of columns of so many block widths.
const LEAST_MEAN_COLUMN: u128 = 8;

#[derive(Clone, Copy, Debug)]
pub struct Tiling {
    /// A piece with fewer pivots, or with fewer rows below, stays dense.
    least_pivots: usize,
    least_below: usize,
    /// So does a tile with fewer rows.
    pub least_height: usize,
    /// These two are limits of the saved format too.
    pub most_height: usize,
    pub most_rank: usize,
}

impl Tiling {
    pub fn new(block_width: usize) -> Self {
        Self {
            least_pivots: 3 * block_width / 8,
            least_below: 3 * block_width,
            least_height: block_width.div_ceil(4),
            most_height: block_width,
            most_rank: block_width.div_ceil(2),
        }
    }

    /// Nothing, unless the user asks for compression and a factor with these `blocks` can gain by it.
    pub fn if_it_pays(blocks: &[Block], options: &Options) -> Option<Self> {
        options.compress?;
        let entries = blocks.last().map(|last| last.entries_before + last.entries())?;
        let flops: u128 = blocks.iter().map(|block| flops(block.width as usize, block.below as usize)).sum();
        let least_flops = LEAST_MEAN_COLUMN * options.block_width as u128 * u128::from(entries);
        (flops >= least_flops).then(|| Self::new(options.block_width))
    }

    /// Whether a piece of this shape is compressed. Places in its body must fit 32 bits.
    pub fn compresses(&self, pivots: usize, below: usize) -> bool {
        pivots >= self.least_pivots && below >= self.least_below && u32::try_from(pivots * below).is_ok()
    }

    /// Cuts ascending `rows` where the blocks that own them do, and joins short stretches. It works from the last row,
    /// so all blocks of a supernode are cut alike.
    pub fn tiles(&self, structure: &Structure, rows: &[u32]) -> Vec<Range<usize>> {
        let mut tiles: Vec<Range<usize>> = Vec::new();
        let mut end = rows.len();
        while end > 0 {
            let owner = &structure.blocks[structure.block_of[rows[end - 1] as usize] as usize];
            let nearest = end.saturating_sub(owner.width as usize);
            let start = nearest + rows[nearest..end].partition_point(|&row| row < owner.first);
            match tiles.last_mut() {
                Some(later) if later.end - start <= self.most_height => later.start = start,
                _ => tiles.push(start..end),
            }
            end = start;
        }
        tiles.reverse();
        tiles
    }
}
