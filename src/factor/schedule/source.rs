//! Finished pieces in memory, with a list of what each one updates.

use crate::analysis::Structure;
use crate::factor::block::{Tile, Touch};
use crate::factor::pieces::Batch;
use crate::factor::plan::update_work;
use crate::scalar::Field;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// A source that the task of a group is yet to make, or has made.
pub type SharedSource = Arc<OnceLock<Source>>;

pub struct Source {
    pub batch: Batch,
    /// By target, and then in the order of the pieces.
    updates: Vec<Update>,
}

/// One piece's update of one target.
#[derive(Clone, Copy)]
struct Update {
    target: u32,
    item: u32,
    touch: Touch,
}

/// A target of a source, and the work that it takes.
pub struct TargetWork {
    pub target: usize,
    pub work: u64,
}

impl Source {
    /// The pieces of `batch` as a source for `targets`.
    pub fn new(structure: &Structure, batch: Batch, targets: Range<usize>) -> Self {
        let columns = structure.first_column(targets.start)..structure.first_column(targets.end);
        let mut updates = Vec::new();
        for (index, item) in batch.items.iter().enumerate().filter(|_| !targets.is_empty()) {
            let rows = structure.below(item.piece.block as usize);
            if rows.last().is_none_or(|&last| last < columns.start) {
                continue;
            }
            let mut first = rows.partition_point(|&row| row < columns.start);
            while let Some(&row) = rows.get(first).filter(|&&row| row < columns.end) {
                let target = structure.block_of[row as usize];
                let touch = Touch::at(rows, first, structure.first_column(target as usize + 1));
                updates.push(Update { target, item: index as u32, touch });
                first = touch.end();
            }
        }
        updates.sort_unstable_by_key(|update| (update.target, update.item));
        Self { batch, updates }
    }

    /// In ascending order.
    pub fn targets(&self) -> impl Iterator<Item = TargetWork> {
        let work = |update: &Update| {
            let piece = self.batch.items[update.item as usize].piece;
            update_work((piece.below - update.touch.first) as usize, update.touch.count as usize, piece.pivots.into())
        };
        let by_target = self.updates.chunk_by(|a, b| a.target == b.target);
        by_target
            .map(move |updates| TargetWork { target: updates[0].target as usize, work: updates.iter().map(work).sum() })
    }

    /// Subtracts it from some rows of block `target`.
    pub fn apply<S: Field>(&self, target: usize, tile: &mut Tile<S>) {
        let first = self.updates.partition_point(|update| (update.target as usize) < target);
        for update in self.updates[first..].iter().take_while(|update| update.target as usize == target) {
            let item = &self.batch.items[update.item as usize];
            tile.update(&item.piece, self.batch.bytes(item), update.touch);
        }
    }
}

/// Subtracts `sources` from some rows of block `target`. The tasks that make them must have ended.
pub fn apply_all<S: Field>(sources: &[SharedSource], target: usize, tile: &mut Tile<S>) {
    for source in sources {
        source.get().expect("a task starts after those that make its sources").apply(target, tile);
    }
}
