//! An analysis in a saved factor. What is read is checked for all that the later stages rely on.

use super::blocks::link_descendants;
use super::{Analysis, Block, Forecast, NONE, Structure};
use crate::archive::{Reader, Writer, wire_struct};
use crate::error::Result;
use crate::options::Ordering;
use crate::resources::fallible::{filled, with_capacity};
use std::sync::Arc;

wire_struct!(Block { width, below, parent, chained, rows_start } with first: 0, first_descendant: 0, entries_before: 0);
wire_struct!(Forecast {
    ordering,
    factor_entries,
    flops,
    largest_block,
    supernodes,
    blocks,
    minimum_memory,
    in_core_memory,
    disk
});

const BLOCK_BYTES: usize = 21;

impl Structure {
    pub fn save(&self, out: &mut Writer) -> Result<()> {
        self.blocks.iter().try_for_each(|block| out.put(block))?;
        out.values(&self.order)?;
        out.values(&self.rows)
    }

    /// The first part, which is enough to work out the memory of the rest.
    pub fn load_blocks(input: &mut Reader, count: usize, (n, block_width): (usize, usize)) -> Result<Vec<Block>> {
        input.expect(count, BLOCK_BYTES)?;
        let (mut blocks, mut first, mut entries_before) = (with_capacity::<Block>(count)?, 0, 0);
        for index in 0..count {
            let block = Block { first, first_descendant: index as u32, entries_before, ..input.get()? };
            let has_parent = if block.parent == NONE {
                block.below == 0
            } else {
                (index + 1..count).contains(&(block.parent as usize))
            };
            let fits = (1..=block_width).contains(&(block.width as usize)) && first as usize + block.height() <= n;
            input.require(has_parent && fits, "tree")?;
            (first, entries_before) = (first + block.width, entries_before + block.entries());
            blocks.push(block);
        }
        input.require(first as usize == n, "tree")?;
        link_descendants(&mut blocks);
        Ok(blocks)
    }

    pub fn load(input: &mut Reader, blocks: Vec<Block>, (n, row_count): (usize, usize)) -> Result<Self> {
        let (order, rows) = (input.values::<u32>(n)?, input.values(row_count)?);
        let mut block_of = filled(n, NONE)?;
        let is_new = |&variable: &u32| {
            block_of.get_mut(variable as usize).is_some_and(|seen| std::mem::replace(seen, 0) == NONE)
        };
        input.require(order.iter().all(is_new), "order")?;
        input.require(
            blocks.iter().all(|block| block.rows_start.saturating_add(block.below as usize) <= row_count),
            "tree",
        )?;
        for (index, block) in blocks.iter().enumerate() {
            block_of[block.first as usize..][..block.width as usize].fill(index as u32);
        }
        let structure = Self { order, blocks, rows, block_of };
        input.require((0..structure.blocks.len()).all(|block| structure.is_nested(block)), "tree")?;
        Ok(structure)
    }

    /// Whether a block's rows ascend and are among its parent's, and the next block keeps to a postorder.
    fn is_nested(&self, index: usize) -> bool {
        let (rows, parent) = (self.below(index), self.blocks[index].parent as usize);
        let Some(above) = self.blocks.get(parent) else { return true };
        let mut parents_rows = above.columns().chain(self.below(parent).iter().copied());
        let mut between =
            std::iter::successors(Some(index + 1), |&block| self.blocks.get(block).map(|block| block.parent as usize));
        rows.iter().all(|&row| parents_rows.any(|other| other == row))
            && between.find(|&block| block >= parent) == Some(parent)
    }
}

impl Analysis {
    pub(crate) fn restored(structure: Structure, forecast: Forecast, block_width: usize) -> Self {
        let method = forecast.ordering.parse().unwrap_or(Ordering::Natural);
        Self { structure: Arc::new(structure), method, is_automatic: false, block_width, seconds: 0.0, forecast }
    }
}
