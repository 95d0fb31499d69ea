//! The state of the schedule between two blocks: the finished pieces, and the delayed columns that wait.
//!
//! Updates to unfinished blocks are not part of it. A resumed run starts a phase there, which applies them again in
//! the same order.

use super::director::Director;
use super::memory::Force;
use crate::archive::Reader;
use crate::error::Result;
use crate::factor::block::{Delayed, Slab};
use crate::factor::journal::Journal;
use crate::resources::Budget;
use crate::scalar::Field;

/// Restored columns come back in slabs of about this size, whatever they had.
const SLAB_BYTES: usize = 128 << 10;

impl<S: Field> Director<'_, S> {
    /// The share of the forecast entries that is done.
    pub(super) fn share(&self) -> f64 {
        let structure = self.context.structure;
        structure.entries(0..self.held.forest.start) as f64 / structure.entries(0..structure.blocks.len()) as f64
    }

    pub(super) fn checkpoint(&mut self, journal: &mut Journal) -> Result<()> {
        let (context, share) = (self.context, self.share());
        context.entries.status()?;
        let length = |delayed: &Delayed| delayed.labels.len() + context.structure.below(delayed.block).len();
        let parked = self.held.waiting.iter().filter(|delayed| delayed.slabs.iter().any(Slab::is_parked));
        let reading = parked.map(|delayed| Slab::read_cost::<S>(length(delayed))).max().unwrap_or(0);
        if self.held.forest.start == 0 || !self.held.make_room(reading, Force::Evict)? {
            return Ok(());
        }
        journal.record(share, |out| {
            self.held.source.write_all()?;
            out.put(&self.held.forest.start)?;
            out.put(&self.phase)?;
            out.put(&self.tally)?;
            self.held.source.save(out)?;
            out.put(&self.held.waiting.len())?;
            for delayed in &self.held.waiting {
                out.put(&delayed.block)?;
                out.put(&delayed.labels.len())?;
                out.values(&delayed.labels)?;
                for slab in &delayed.slabs {
                    let mut written = Ok(());
                    slab.visit(0..slab.lines, context.budget, |_, line: &[S]| {
                        written = written.clone().and_then(|()| out.values(line))
                    })?;
                    written?;
                }
            }
            Ok(())
        })
    }

    pub(super) fn restore(&mut self, input: &mut Reader) -> Result<()> {
        let (context, structure, next) = (self.context, self.context.structure, input.get()?);
        (self.held.forest, self.phase, self.tally) = (next..next, input.get()?, input.get()?);
        self.held.source.load(input, structure, context.window)?;
        let pieces = self.held.source.items().iter().map(|item| item.piece);
        let is_before = pieces.clone().all(|piece| (piece.block as usize) < next);
        input.require(next <= structure.blocks.len() && is_before, "checkpoint")?;
        let mut columns: usize = pieces.map(|piece| piece.pivots as usize).sum();
        for _ in 0..input.get::<usize>()? {
            let (block, count): (usize, usize) = (input.get()?, input.get()?);
            let follows = self.held.waiting.last().is_none_or(|last| last.block < block);
            let waits =
                block < next && (next..structure.blocks.len()).contains(&(structure.blocks[block].parent as usize));
            input.require(follows && waits && (1..=structure.n()).contains(&count), "checkpoint")?;
            let labels: Vec<u32> = input.values(count)?;
            let subtree = structure.subtree_columns(block);
            input.require(labels.iter().all(|label| subtree.contains(label)), "checkpoint")?;
            let (length, mut slabs) = (count + structure.below(block).len(), Vec::new());
            let step = (SLAB_BYTES / (length * size_of::<S>())).max(1);
            for lines in (0..count).step_by(step).map(|first| step.min(count - first)) {
                let bytes = lines * length * size_of::<S>();
                let mut buffer = context.budget.buffer(bytes)?;
                input.fill(&mut buffer.values_mut::<S>()[..lines * length])?;
                let mut slab = Slab::new::<S>(buffer, lines, length);
                if context.budget.available() < self.capacity / 2 + Budget::cost(bytes) {
                    slab.park(context.disk)?;
                }
                slabs.push(slab);
            }
            self.held.waiting.push(Delayed::new(block, labels, slabs, context.budget)?);
            columns += count;
        }
        input.require(columns == structure.first_column(next) as usize, "checkpoint")
    }
}
