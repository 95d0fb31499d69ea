//! One thread factors a run of whole subtrees, each block pulling its updates while it is in cache.

use super::children_start;
use crate::analysis::NONE;
use crate::error::Result;
use crate::factor::block::{Candidates, Context, Delayed, Tile, Touch, eliminate_whole, stride_of};
use crate::factor::pieces::{Batch, Records};
use crate::factor::tally::Tally;
use crate::resources::{Buffer, Executor};
use crate::scalar::Field;
use std::ops::Range;

/// The blocks of a run that were factored. A run stops at the first block that needs more than it
/// can do alone: memory to be freed, windows, or an error to be reported.
pub struct Run {
    pub blocks: Range<usize>,
    pub is_whole: bool,
    pub batch: Batch,
    pub delayed: Vec<Delayed>,
    pub tally: Tally,
}

struct Runner<'a, S> {
    context: &'a Context<'a, S>,
    blocks: Range<usize>,
    records: Records,
    /// Each piece waits for the block of its next row: the first piece for each block, and for each piece the next in line and that row.
    first_waiting: Vec<u32>,
    lines: Vec<(u32, u32)>,
    sources: Vec<u32>,
    target: Option<Buffer>,
    front: Option<Buffer>,
    delayed: Vec<Delayed>,
    tally: Tally,
}

/// About the bytes of the records of `blocks`.
pub fn expected_bytes<S>(context: &Context<S>, blocks: Range<usize>) -> usize {
    let columns = context.structure.first_column(blocks.end) - context.structure.first_column(blocks.start);
    context.structure.entries(blocks.clone()) as usize * size_of::<S>()
        + columns as usize * (size_of::<S>() + 4)
        + 16 * blocks.len()
}

/// Asks `go_on` every so often, and stops if it says no.
pub fn factor_run<S: Field>(context: &Context<S>, blocks: Range<usize>, go_on: &dyn Fn() -> bool) -> Run {
    let mut runner = Runner {
        context,
        blocks: blocks.clone(),
        records: Records::new(context.budget, expected_bytes(context, blocks.clone()), blocks.len()),
        first_waiting: vec![NONE; blocks.len()],
        lines: Vec::with_capacity(blocks.len()),
        sources: Vec::new(),
        target: None,
        front: None,
        delayed: Vec::new(),
        tally: Tally::default(),
    };
    let millions = |block: usize| context.structure.entries(0..block) >> 20;
    let stops = |&block: &usize| {
        (millions(block) != millions(block + 1) && !go_on()) || !matches!(runner.factor(block), Ok(true))
    };
    let end = blocks.clone().find(stops).unwrap_or(blocks.end);
    let Runner { records, delayed, tally, .. } = runner;
    Run { blocks: blocks.start..end, is_whole: end == blocks.end, batch: records.finish(), delayed, tally }
}

impl<S: Field> Runner<'_, S> {
    /// Returns false if the block is too wide for one front.
    fn factor(&mut self, index: usize) -> Result<bool> {
        let (context, block) = (self.context, &self.context.structure.blocks[index]);
        let children = children_start(&self.delayed, context.structure, index);
        if Candidates::new(context, index, &self.delayed[children..]).count > context.window {
            return Ok(false);
        }
        let len = block.height() * stride_of::<S>(block);
        let mut slot = self.target.take();
        let target = context.budget.reuse(&mut slot, len * size_of::<S>())?;
        context.scratch.with(|workspace| {
            let mut tile = Tile::new(context, workspace, index, 0, &mut target.values_mut()[..len]);
            tile.assemble();
            self.pull(index, &mut tile);
        });

        let candidates = Candidates::new(context, index, &self.delayed[children..]);
        let out = (&mut self.records, &mut self.tally);
        let left = eliminate_whole(context, &candidates, &*target, &mut self.front, out, Executor::serial())?;
        self.target = slot;
        self.delayed.truncate(children);
        self.delayed.extend(left);
        if self.lines.len() < self.records.items().len() {
            self.lines.push((NONE, 0));
            self.wait_from(self.lines.len() - 1, 0);
        }
        Ok(true)
    }

    /// Applies the pieces that wait for a block, in ascending order.
    fn pull(&mut self, index: usize, tile: &mut Tile<S>) {
        let mut sources = std::mem::take(&mut self.sources);
        let listed = |piece: u32| (piece != NONE).then_some(piece);
        sources.extend(std::iter::successors(listed(self.first_waiting[index - self.blocks.start]), |&piece| {
            listed(self.lines[piece as usize].0)
        }));
        sources.sort_unstable();
        let column_end = self.context.structure.first_column(index + 1);
        for source in sources.drain(..).map(|source| source as usize) {
            let item = &self.records.items()[source];
            let touch = Touch::at(
                self.context.structure.below(item.piece.block as usize),
                self.lines[source].1 as usize,
                column_end,
            );
            tile.update(&item.piece, self.records.bytes(item), touch);
            self.wait_from(source, touch.end());
        }
        self.sources = sources;
    }

    /// Puts a piece in line for the block of its body's row `row`, if that is in the run.
    fn wait_from(&mut self, source: usize, row: usize) {
        let structure = self.context.structure;
        if let Some(&column) = structure.below(self.records.items()[source].piece.block as usize).get(row)
            && let Some(first) =
                self.first_waiting.get_mut(structure.block_of[column as usize] as usize - self.blocks.start)
        {
            self.lines[source] = (std::mem::replace(first, source as u32), row as u32);
        }
    }
}
