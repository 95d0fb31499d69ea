//! What stays the same through all phases of one factorization.

use crate::error::Result;
use crate::factor::block::Context;
use crate::factor::pieces::{Batch, record_bytes};
use std::ops::Range;

/// When a run gives up.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The most entries that delays may add.
    pub excess: u64,
    /// Whether it goes on after a zero pivot.
    pub zero_pivots: bool,
}

pub struct Run<'a, S> {
    pub context: Context<'a, S>,
    /// The memory that is free when it starts.
    pub capacity: usize,
    /// What the factor leaves free for unfinished blocks and for solves, if it is to stay in core.
    pub headroom: usize,
    /// The share of the capacity that a phase is planned to fill.
    pub fill: f64,
    pub limits: Limits,
    /// Told the number of blocks that are finished, and the phase; an error stops the work.
    pub progress: &'a (dyn Fn(usize, usize) -> Result<()> + Sync),
    /// Shown all pieces, in order.
    pub consume: &'a (dyn Fn(&Batch) + Sync),
}

impl<S> Run<'_, S> {
    pub fn block_count(&self) -> usize {
        self.context.structure.blocks.len()
    }

    /// About the bytes of the records of `blocks`.
    pub fn record_bytes(&self, blocks: Range<usize>) -> usize {
        let structure = self.context.structure;
        let columns = structure.first_column(blocks.end) - structure.first_column(blocks.start);
        record_bytes(structure.entries(blocks.clone()), columns as usize, blocks.len(), size_of::<S>())
    }

    /// The memory that would be left if all of the factor from block `next` on stayed in it.
    pub fn surplus(&self, next: usize) -> Option<usize> {
        self.capacity.checked_sub(self.record_bytes(next..self.block_count()) + self.headroom)
    }
}
