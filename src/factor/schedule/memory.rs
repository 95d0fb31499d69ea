//! All that a phase holds in memory, and the order in which it is given up.

use super::children_start;
use super::forest::{self, Live, Update};
use super::subtree::Run;
use crate::error::{Error, ErrorKind, Result};
use crate::factor::block::{Context, Delayed};
use crate::factor::pieces::{Batch, PieceSource};
use crate::resources::Budget;
use crate::scalar::Field;
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

/// How far to go for memory.
#[derive(Clone, Copy)]
pub enum Force {
    /// Only move finished pieces to the store.
    Evict,
    /// Then park delayed columns, forget runs made ahead of their turn, and drop the forest's
    /// last blocks, down to this one. Their updates are done again in the next phase.
    DropAfter(usize),
}

pub struct Holdings<'a, S> {
    context: &'a Context<'a, S>,
    /// The blocks of the phase that are not finished.
    pub forest: Range<usize>,
    pub live: BTreeMap<usize, Live>,
    pub source: PieceSource,
    /// Runs that were factored ahead of their turn, in order.
    pub ahead: VecDeque<Run>,
    /// Delayed columns whose parents are not finished, in order.
    pub waiting: Vec<Delayed>,
}

impl<'a, S: Field> Holdings<'a, S> {
    pub fn new(context: &'a Context<'a, S>, source: PieceSource) -> Self {
        Self { context, forest: 0..0, live: BTreeMap::new(), source, ahead: VecDeque::new(), waiting: Vec::new() }
    }

    pub fn delays_for(&self, block: usize) -> &[Delayed] {
        &self.waiting[children_start(&self.waiting, self.context.structure, block)..]
    }

    /// Frees memory until the budget has `bytes`. Returns whether it has.
    pub fn make_room(&mut self, bytes: usize, force: Force) -> Result<bool> {
        let is_short = || self.context.budget.available() < bytes;
        if !self.source.make_room(bytes)?
            && let Force::DropAfter(kept) = force
        {
            for delayed in &mut self.waiting {
                while is_short() && Delayed::park_one(&mut delayed.slabs, self.context.disk)? {}
            }
            while is_short() && self.ahead.pop_back().is_some() {}
            while is_short()
                && let Some(last) = self.live.last_entry().filter(|last| *last.key() > kept)
            {
                self.forest.end = last.remove_entry().0;
            }
        }
        Ok(!is_short())
    }

    /// Allocates a block of the forest, at the cost of later ones. If it cannot, the forest ends there.
    pub fn allocate(&mut self, block: usize) -> Result<bool> {
        if block < self.forest.end && !self.live.contains_key(&block) {
            let bytes = self.context.structure.blocks[block].target_bytes(size_of::<S>());
            if self.make_room(Budget::cost(bytes), Force::DropAfter(block))? {
                self.live.insert(block, Live { buffer: self.context.budget.buffer(bytes)?, is_assembled: false });
            } else {
                self.forest.end = block;
            }
        }
        Ok(block < self.forest.end)
    }

    /// Allocates a block without which there can be no progress.
    pub fn require(&mut self, block: usize) -> Result<()> {
        let message = "the lists of delayed columns have left the memory budget no room for a block: raise it";
        self.allocate(block)?.then_some(()).ok_or_else(|| Error::new(ErrorKind::Budget, message))
    }

    /// Allocates the blocks that a batch updates, and lists its updates to what is left of the forest.
    pub fn allocate_targets(&mut self, batch: &Batch) -> Result<Vec<Update>> {
        let mut updates = forest::updates(self.context, batch, self.forest.clone());
        for updates in updates.chunk_by(|a, b| a.target == b.target) {
            self.allocate(updates[0].target as usize)?;
        }
        updates.retain(|update| (update.target as usize) < self.forest.end);
        Ok(updates)
    }
}
