//! Consecutive pieces that are in memory, with the rows of x that they touch.

use super::kernel::PieceKernel;
use crate::analysis::Structure;
use crate::factor::{Item, Resident, View};
use crate::resources::{Executor, Scratch};
use crate::scalar::Field;
use crate::solve::vectors::Rows;
use std::ops::Range;

/// The entries of L that one column goes through in about 10 µs. Nothing less is handed to another thread.
const LEAST_ENTRIES: usize = 16 << 10;
/// So many columns take about as long as one, which waits for memory.
const COLUMNS_AT_ONE_COST: usize = 8;
/// Up to this many pieces are added up one by one; for more, the forecast of their blocks will do.
const COUNTED_PIECES: usize = 256;
/// How many pieces ahead of the present one are prefetched.
pub const LOOK_AHEAD: usize = 2;
/// A sweep may run beside a factorization, which waits for it.
pub const PRIORITY: u64 = u64::MAX - u32::MAX as u64;

pub struct Stretch<'a, T> {
    pub structure: &'a Structure,
    pub resident: &'a Resident<'a>,
    /// Some of those that are resident, and one at least.
    pub items: &'a [Item],
    /// Holds every row of the items.
    pub x: &'a Rows<'a, T>,
    pub executor: &'a Executor,
    pub kernels: &'a Scratch<'a, PieceKernel<T>>,
}

impl<'a, T: Field> Stretch<'a, T> {
    #[inline(always)]
    pub fn view(&self, item: usize) -> View<'a> {
        self.resident.view(self.structure, &self.items[item])
    }

    #[inline]
    pub fn prefetch(&self, item: usize) {
        self.items.get(item).into_iter().for_each(|item| self.resident.prefetch(item));
    }

    pub fn blocks(&self) -> Range<usize> {
        self.items[0].piece.block as usize..self.items[self.items.len() - 1].piece.block as usize + 1
    }

    pub fn items_of(&self, blocks: &Range<usize>) -> Range<usize> {
        let first_of = |block: usize| self.items.partition_point(|item| (item.piece.block as usize) < block);
        first_of(blocks.start)..first_of(blocks.end)
    }

    /// About its entries of L.
    pub fn entries(&self) -> usize {
        if self.items.len() > COUNTED_PIECES {
            return self.structure.entries(self.blocks()) as usize;
        }
        self.items.iter().map(|item| item.piece.bytes(1)).sum()
    }

    /// The fewest entries that are worth a task.
    pub fn least_entries(&self) -> usize {
        self.executor.grain(LEAST_ENTRIES).div_ceil(self.x.width.div_ceil(COLUMNS_AT_ONE_COST))
    }

    /// Whether it would be over before other threads could join in.
    pub fn is_serial(&self) -> bool {
        /// Waking them and waiting for them takes as long as a few tasks.
        const LEAST_TASKS: usize = 8;
        self.executor.count() == 1 || self.entries() < LEAST_TASKS * self.least_entries()
    }
}
