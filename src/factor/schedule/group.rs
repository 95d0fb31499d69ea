//! The task that factors a group of blocks, each pulling its updates from the others while it is in cache.
//!
//! It stops at the first block that needs more memory than it can get, or that fails.

use super::halt::{Control, Halt};
use super::run::Run;
use super::source::{SharedSource, Source, apply_all};
use super::target::Tiles;
use crate::analysis::NONE;
use crate::error::{Error, ErrorKind, Result};
use crate::factor::block::{
    Candidates, Context, Delayed, Fronts, Host, Output, Tile, Touch, Update, eliminate, eliminate_in_windows, stride_of,
};
use crate::factor::pieces::{Batch, Records};
use crate::factor::tally::Tally;
use crate::resources::{Budget, Executor};
use crate::scalar::Field;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// The callback is asked whether to go on each time that this many entries are done.
const ENTRIES_BETWEEN_CALLS: u64 = 1 << 20;

/// What blocks before the group have left for one of its own.
#[derive(Default)]
pub struct Incoming {
    /// The block with its earlier updates, if it has had any.
    pub target: Option<Tiles>,
    /// Those that it has yet to take.
    pub sources: Vec<SharedSource>,
}

pub struct GroupTask<'a, S> {
    pub run: &'a Run<'a, S>,
    pub control: &'a Control,
    /// The memory that was set aside for it comes first.
    pub budget: Budget,
    pub blocks: Range<usize>,
    pub forest_end: usize,
    pub incoming: BTreeMap<usize, Incoming>,
    /// The columns that are delayed to it by finished blocks, and the groups that may delay more.
    pub delayed: Vec<Arc<Delayed>>,
    pub children: Vec<SharedOutcome>,
    /// For the callback: the blocks that were finished when it was admitted, and the phase.
    pub finished: usize,
    pub phase: usize,
    /// Whether a later phase can start it again. The contributions of other ranks come only once.
    pub can_be_redone: bool,
}

pub type SharedOutcome = Arc<OnceLock<Outcome>>;

pub struct Outcome {
    /// The end of the blocks that were factored.
    pub end: usize,
    /// Why block `end` was not, unless the whole phase had been stopped.
    pub error: Option<Error>,
    /// The columns that leave those blocks.
    pub delayed: Vec<Arc<Delayed>>,
    pub tally: Tally,
}

/// A piece of the group that has rows in later blocks of it.
#[derive(Clone, Copy)]
struct InLine {
    /// The next piece that waits for the same block.
    next: u32,
    /// Its first row that it has not updated.
    row: u32,
}

struct Progress<'a, S> {
    context: Context<'a, S>,
    /// All threads, which help with a block that delays have made wide.
    executor: &'a Executor,
    blocks: Range<usize>,
    output: Output,
    /// Each piece waits for the block of its next row. This is the first piece in line for each block.
    first_in_line: Vec<u32>,
    lines: Vec<InLine>,
    sources: Vec<u32>,
    fronts: Fronts,
    delayed: Vec<Arc<Delayed>>,
}

impl<S: Field> GroupTask<'_, S> {
    pub fn run(mut self, source: &OnceLock<Source>, outcome: &OnceLock<Outcome>) {
        let shared = self.run.context;
        let structure = shared.structure;
        let blocks = self.blocks.clone();
        let mut delayed = std::mem::take(&mut self.delayed);
        let from_children = self.children.iter().flat_map(|child| child.get()).flat_map(|child| &child.delayed);
        delayed.extend(from_children.filter(|delayed| blocks.contains(&delayed.parent(structure))).cloned());
        delayed.sort_unstable_by_key(|delayed| delayed.block);

        let is_one_block = blocks.len() == 1;
        let executor = if is_one_block { shared.executor } else { Executor::serial() };
        let budget = self.budget.clone();
        let expected_bytes = if is_one_block { 0 } else { self.run.record_bytes(blocks.clone()) };
        let mut progress = Progress {
            context: Context { budget: &budget, executor, ..shared },
            executor: shared.executor,
            blocks: blocks.clone(),
            output: Output { records: Records::new(&budget, expected_bytes, blocks.len()), tally: Tally::default() },
            first_in_line: vec![NONE; blocks.len()],
            lines: Vec::with_capacity(blocks.len()),
            sources: Vec::new(),
            fronts: Fronts::default(),
            delayed,
        };
        let mut end = blocks.start;
        let mut error = None;
        while end < blocks.end && error.is_none() && self.may_start(end, &progress) {
            match progress.factor(end, self.incoming.remove(&end).unwrap_or_default()) {
                Ok(()) => end += 1,
                Err(cause) if !self.can_be_redone => self.control.stop_all(Halt::Failed(cause)),
                Err(cause) => error = Some(cause),
            }
        }
        if end < blocks.end {
            self.control.stop_from(end);
        }
        let Progress { output: Output { records, tally }, mut delayed, .. } = progress;
        delayed.retain(|delayed| delayed.block >= blocks.start);
        source.get_or_init(|| Source::new(self.run, records.finish(), blocks.end..self.forest_end));
        outcome.get_or_init(|| Outcome { end, error, delayed, tally });
    }

    /// Stops the phase instead if the run has passed a limit or is cancelled.
    fn may_start(&self, block: usize, progress: &Progress<S>) -> bool {
        let structure = progress.context.structure;
        let limits = self.run.job.limits;
        let excess = Tally::excess_of(structure, block, progress.candidates(block).count);
        let calls = |block: usize| structure.entries(self.blocks.start..block) / ENTRIES_BETWEEN_CALLS;
        let finished = if self.finished == self.blocks.start { block } else { self.finished };
        if !self.control.is_useful(block) {
            return false;
        }
        if (excess > 0 && self.control.add_excess(excess) > limits.excess)
            || (progress.output.tally.zero > 0 && !limits.zero_pivots)
        {
            self.control.stop_all(Halt::GaveUp);
        } else if block > self.blocks.start
            && calls(block) != calls(block - 1)
            && let Err(error) = self.run.report(finished, self.phase)
        {
            self.control.stop_all(Halt::Failed(error));
        }
        self.control.is_useful(block)
    }
}

impl<S: Field> Progress<'_, S> {
    fn first_child(&self, block: usize) -> usize {
        let is_child = |delayed: &&Arc<Delayed>| delayed.parent(self.context.structure) == block;
        self.delayed.len() - self.delayed.iter().rev().take_while(is_child).count()
    }

    fn candidates(&self, block: usize) -> Candidates<'_> {
        Candidates::new(&self.context, block, &self.delayed[self.first_child(block)..])
    }

    /// If it fails, the output is as it was.
    fn factor(&mut self, index: usize, incoming: Incoming) -> Result<()> {
        self.update(index, incoming)?;
        let context = self.context;
        let first_child = self.first_child(index);
        let candidates = Candidates::new(&context, index, &self.delayed[first_child..]);
        self.fronts.keeps_target = index + 1 < self.blocks.end;
        let left = if candidates.count > context.window {
            self.eliminate_wide(index, first_child)?
        } else {
            eliminate(&context, &candidates, &mut self.fronts, &mut self.output)?
        };
        self.delayed.truncate(first_child);
        self.delayed.extend(left.map(Arc::new));
        while self.lines.len() < self.output.records.items().len() {
            self.lines.push(InLine { next: NONE, row: 0 });
            self.put_in_line(self.lines.len() - 1, 0);
        }
        Ok(())
    }

    /// Leaves the block, with all its updates, as the target of the fronts.
    fn update(&mut self, index: usize, incoming: Incoming) -> Result<()> {
        let context = self.context;
        let block = &context.structure.blocks[index];
        let len = block.height() * stride_of::<S>(block);
        let is_assembled = incoming.target.is_some();
        let mut slot = self.fronts.target.take();
        if let Some(tiles) = incoming.target {
            let buffer = tiles.into_buffer().expect("the tasks that update a block end before it is factored");
            context.budget.adopt(slot.insert(buffer));
        }
        let target = context.budget.reuse(&mut slot, len * size_of::<S>())?;
        context.scratch.with(|workspace| {
            let mut tile = Tile::new(&context, workspace, index, 0, &mut target.values_mut()[..len]);
            if !is_assembled {
                tile.assemble();
            }
            apply_all(&incoming.sources, index, &mut tile);
            self.pull(index, &mut tile);
        });
        self.fronts.target = slot;
        Ok(())
    }

    /// Applies the pieces that are in line for a block, in ascending order.
    fn pull(&mut self, index: usize, tile: &mut Tile<S>) {
        let structure = self.context.structure;
        let mut sources = std::mem::take(&mut self.sources);
        let listed = |piece: u32| (piece != NONE).then_some(piece);
        let first = listed(self.first_in_line[index - self.blocks.start]);
        sources.extend(std::iter::successors(first, |&piece| listed(self.lines[piece as usize].next)));
        sources.sort_unstable();
        let column_end = structure.first_column(index + 1);
        let records = &self.output.records;
        tile.update(sources.iter().map(|&source| {
            let item = &records.items()[source as usize];
            let row = &mut self.lines[source as usize].row;
            let touch = Touch::at(structure.below(item.piece.block as usize), *row as usize, column_end);
            *row = touch.end() as u32;
            Update { piece: item.piece, bytes: records.bytes(item), touch }
        }));
        for source in sources.drain(..).map(|source| source as usize) {
            self.put_in_line(source, self.lines[source].row as usize);
        }
        self.sources = sources;
    }

    /// Puts a piece in line for the block of its body's row `row`, if that is in the group.
    fn put_in_line(&mut self, source: usize, row: usize) {
        let structure = self.context.structure;
        if let Some(&column) =
            self.context.rows_updated_by(self.output.records.items()[source].piece.block as usize).get(row)
            && let Some(first) =
                self.first_in_line.get_mut(structure.block_of[column as usize] as usize - self.blocks.start)
        {
            self.lines[source] = InLine { next: std::mem::replace(first, source as u32), row: row as u32 };
        }
    }

    fn eliminate_wide(&mut self, index: usize, first_child: usize) -> Result<Option<Delayed>> {
        let context = Context { executor: self.executor, ..self.context };
        let mut host = WithinTask { budget: context.budget, pieces: Batch::default() };
        let mut tally = self.output.tally;
        let target = std::mem::take(&mut self.fronts).target.expect("the block has just been updated");
        let children = self.delayed[first_child..].to_vec();
        let left = eliminate_in_windows(&context, index, target, children, &mut host, &mut tally)?;
        self.output.records.append(host.pieces);
        self.output.tally = tally;
        Ok(left)
    }
}

/// A task can free no memory. It fails at once, so that no block is narrowed while others hold what it needs.
struct WithinTask<'a> {
    budget: &'a Budget,
    pieces: Batch,
}

impl Host for WithinTask<'_> {
    fn make_room(&mut self, bytes: usize) -> Result<bool> {
        let shortage = || Error::new(ErrorKind::Budget, "delayed columns have outgrown the memory of their task");
        (self.budget.available() >= bytes).then_some(true).ok_or_else(shortage)
    }

    fn emit(&mut self, batch: Batch) -> Result<()> {
        self.pieces.append(batch);
        Ok(())
    }
}
