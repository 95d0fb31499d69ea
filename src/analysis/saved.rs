//! An analysis in a folder, alone or in a saved factor. What is read is checked for all that the later stages rely on.

use super::blocks::link_descendants;
use super::{Analysis, Block, Forecast, NONE, Needs, Structure};
use crate::archive::{self, Input, Kind, Output, Reader, Writer, wire_struct};
use crate::error::{Error, Result, Stage};
use crate::options::{Existing, Options, Ordering};
use crate::resources::fallible::{filled, with_capacity};
use oocldl_store::State;
use std::ops::Range;
use std::path::Path;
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
    minimum_memory_if_stored,
    in_core_memory,
    disk
} with ranks: Vec::new());

const BLOCK_BYTES: usize = 21;

impl Structure {
    pub fn save(&self, out: &mut Writer) -> Result<()> {
        self.blocks.iter().try_for_each(|block| out.put(block))?;
        out.values(&self.order)?;
        out.values(&self.rows)
    }

    /// The first part, which is enough to work out the memory of the rest.
    pub fn load_blocks(input: &mut Reader, count: usize, n: usize, block_width: usize) -> Result<Vec<Block>> {
        input.expect(count, BLOCK_BYTES)?;
        let mut blocks = with_capacity::<Block>(count)?;
        let mut first = 0;
        let mut entries_before = 0;
        for index in 0..count {
            let block = Block { first, first_descendant: index as u32, entries_before, ..input.get()? };
            let has_parent = if block.parent == NONE {
                block.below == 0
            } else {
                (index + 1..count).contains(&(block.parent as usize))
            };
            let fits = (1..=block_width).contains(&(block.width as usize)) && first as usize + block.height() <= n;
            input.require(has_parent && fits, "tree")?;
            first += block.width;
            entries_before += block.entries();
            blocks.push(block);
        }
        input.require(first as usize == n, "tree")?;
        link_descendants(&mut blocks);
        Ok(blocks)
    }

    pub fn load(input: &mut Reader, blocks: Vec<Block>, n: usize, row_count: usize) -> Result<Self> {
        let order = input.values::<u32>(n)?;
        let rows = input.values(row_count)?;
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

    /// The columns of a block and of its descendants: all that it can eliminate or delay.
    pub fn subtree_columns(&self, block: usize) -> Range<u32> {
        let block = &self.blocks[block];
        self.blocks[block.first_descendant as usize].first..block.columns().end
    }

    /// Whether a block's rows ascend and are among its parent's, and the next block keeps to a postorder.
    fn is_nested(&self, index: usize) -> bool {
        let rows = self.below(index);
        let parent = self.blocks[index].parent as usize;
        let Some(above) = self.blocks.get(parent) else { return true };
        let mut parents_rows = above.columns().chain(self.below(parent).iter().copied());
        let mut between =
            std::iter::successors(Some(index + 1), |&block| self.blocks.get(block).map(|block| block.parent as usize));
        rows.iter().all(|&row| parents_rows.any(|other| other == row))
            && between.find(|&block| block >= parent) == Some(parent)
    }
}

impl Analysis {
    /// Saves it in `folder`, so that a later process can factor new values with it.
    pub fn save(&self, folder: impl AsRef<Path>, existing: Existing) -> Result<()> {
        let options = Options::new();
        let structure = &self.structure;
        let folder = options.folder_to_write(folder.as_ref())?;
        if (folder.has(State::Finished)? | folder.has(State::Checkpoint)?) && existing != Existing::Overwrite {
            return Err(archive::occupied(&folder));
        }
        let disk = options.disk().lasting(folder.new_store()?);
        let mut out = Writer::new(&disk)?;
        out.put(&(Kind::Analysis as u8))?;
        out.put(&self.forecast)?;
        out.put(&self.is_automatic)?;
        out.values(&[structure.n(), structure.rows.len(), self.block_width])?;
        structure.save(&mut out)?;
        disk.commit_behind(Arc::new(folder), State::Finished, &out.finish()?).wait()
    }

    /// Opens an analysis that [`save`](Self::save) wrote. The folder is only read.
    pub fn open(folder: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let input =
            &mut archive::open_finished(&options.folder_to_read(folder.as_ref()), Kind::Analysis, &options.disk())?;
        let forecast: Forecast = input.get()?;
        let is_automatic = input.get()?;
        let mut sizes = [0usize; 3];
        input.fill(&mut sizes)?;
        let [n, row_count, block_width] = sizes;
        let is_plausible = i32::try_from(n).is_ok() && forecast.blocks <= n;
        input.require(is_plausible && Options::new().block_width(block_width).validate().is_ok(), "header")?;
        input.expect(n.saturating_add(row_count), 4)?;
        let needed = options.reserved.saturating_add(Structure::bytes_for(n, forecast.blocks, row_count) + (1 << 20));
        if needed > options.memory_budget() {
            return Err(Error::budget(Stage::Analyse, options.memory_budget(), needed));
        }
        let blocks = Structure::load_blocks(input, forecast.blocks, n, block_width)?;
        Ok(Self {
            is_automatic,
            ..Self::restored(Structure::load(input, blocks, n, row_count)?, forecast, block_width)
        })
    }

    pub(crate) fn restored(structure: Structure, forecast: Forecast, block_width: usize) -> Self {
        let structure = Arc::new(structure);
        let method = forecast.ordering.parse().unwrap_or(Ordering::Natural);
        Self { structure, method, is_automatic: false, block_width, seconds: 0.0, needs: Needs::default(), forecast }
    }
}
