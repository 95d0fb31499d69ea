//! What stays the same through all phases of one stretch of a factorization.

use crate::error::Result;
use crate::factor::block::Context;
use crate::factor::pieces::{Batch, record_bytes};
use crate::factor::plan::{Part, Stretch};
use crate::ranks::Ranks;
use std::ops::Range;

/// When a run gives up.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The most entries that delays may add.
    pub excess: u64,
    /// Whether it goes on after a zero pivot.
    pub zero_pivots: bool,
}

/// What all stretches share.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub part: &'a Part,
    pub ranks: &'a Ranks,
    /// The memory that is free when it starts.
    pub capacity: usize,
    /// What the factor leaves free for unfinished blocks and for solves, if it is to stay in core.
    pub headroom: usize,
    /// The share of the capacity that a phase is planned to fill.
    pub fill: f64,
    pub limits: Limits,
    /// Told a stretch, its first block that is not finished, and the phase; an error stops the work.
    pub progress: &'a (dyn Fn(&Stretch, usize, usize) -> Result<()> + Sync),
    /// Shown all pieces, in order.
    pub consume: &'a (dyn Fn(&Batch) + Sync),
}

pub struct Run<'a, S> {
    pub context: Context<'a, S>,
    pub job: Job<'a>,
    pub stretch: &'a Stretch,
    pub is_last_stretch: bool,
    /// About the bytes of this rank's records: all of them, and those of later stretches.
    pub own_bytes: usize,
    pub later_bytes: usize,
}

impl<S> Run<'_, S> {
    /// The end of the stretch.
    pub fn end(&self) -> usize {
        self.stretch.blocks.end
    }

    /// Whether nothing is left once the blocks before `next` are finished.
    pub fn is_done(&self, next: usize) -> bool {
        self.is_last_stretch && next == self.end()
    }

    /// The first block from `next` on that this rank factors or contributes to in the stretch, or its end.
    #[inline]
    pub fn first_from(&self, next: usize) -> usize {
        self.job.part.first_among(self.stretch, next..self.end())
    }

    /// The first place from `place` on of a piece's `rows` that is in such a block, or past the stretch.
    #[inline]
    pub fn first_place_in_stretch(&self, rows: &[u32], mut place: usize) -> usize {
        let structure = self.context.structure;
        while let Some(&row) = rows.get(place).filter(|_| self.stretch.is_shared()) {
            let start = structure.first_column(self.first_from(structure.block_of[row as usize] as usize));
            if row >= start {
                break;
            }
            place += rows[place..].partition_point(|&row| row < start);
        }
        place
    }

    /// Fails if the user cancels, or another rank has failed.
    pub fn report(&self, next: usize, phase: usize) -> Result<()> {
        self.job.ranks.check()?;
        (self.job.progress)(self.stretch, next, phase)
    }

    /// About the bytes of the records of `blocks`.
    pub fn record_bytes(&self, blocks: Range<usize>) -> usize {
        record_bytes(self.context.structure, blocks, size_of::<S>())
    }

    /// Those that this rank has yet to make, from block `next` on.
    pub fn remaining_bytes(&self, next: usize) -> usize {
        self.later_bytes
            + self.job.part.own_among(self.stretch, next..self.end()).map(|own| self.record_bytes(own)).sum::<usize>()
    }

    /// The memory that would be left if all of those stayed in it.
    pub fn surplus(&self, next: usize) -> Option<usize> {
        self.job.capacity.checked_sub(self.remaining_bytes(next) + self.job.headroom)
    }

    /// The same for all of its records.
    pub fn surplus_in_core(&self) -> Option<usize> {
        self.job.capacity.checked_sub(self.own_bytes + self.job.headroom)
    }
}
