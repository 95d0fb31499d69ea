//! Finished pieces in memory, with a list of what each one updates.

use super::run::Run;
use crate::factor::block::{Tile, Touch, Update};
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
    updates: Vec<Listed>,
}

/// One piece's update of one target.
#[derive(Clone, Copy)]
struct Listed {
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
    pub fn new<S>(run: &Run<S>, batch: Batch, targets: Range<usize>) -> Self {
        let structure = run.context.structure;
        let columns = structure.first_column(targets.start)..structure.first_column(targets.end);
        let mut updates = Vec::new();
        for (index, item) in batch.items.iter().enumerate().filter(|_| !targets.is_empty()) {
            let rows = run.context.rows_updated_by(item.piece.block as usize);
            if rows.last().is_none_or(|&last| last < columns.start) {
                continue;
            }
            let mut first = run.first_place_in_stretch(rows, rows.partition_point(|&row| row < columns.start));
            while let Some(&row) = rows.get(first).filter(|&&row| row < columns.end) {
                let target = structure.block_of[row as usize];
                let touch = Touch::at(rows, first, structure.first_column(target as usize + 1));
                updates.push(Listed { target, item: index as u32, touch });
                first = run.first_place_in_stretch(rows, touch.end());
            }
        }
        updates.sort_unstable_by_key(|update| (update.target, update.item));
        Self { batch, updates }
    }

    /// In ascending order.
    pub fn targets(&self) -> impl Iterator<Item = TargetWork> {
        let work = |update: &Listed| {
            let piece = self.batch.items[update.item as usize].piece;
            update_work((piece.below - update.touch.first) as usize, update.touch.count as usize, piece.pivots.into())
        };
        let by_target = self.updates.chunk_by(|a, b| a.target == b.target);
        by_target
            .map(move |updates| TargetWork { target: updates[0].target as usize, work: updates.iter().map(work).sum() })
    }

    /// Its updates of block `target`.
    fn updates_of(&self, target: usize) -> impl Iterator<Item = Update<'_>> {
        let first = self.updates.partition_point(|update| (update.target as usize) < target);
        self.updates[first..].iter().take_while(move |update| update.target as usize == target).map(|update| {
            let item = &self.batch.items[update.item as usize];
            Update { piece: item.piece, bytes: self.batch.bytes(item), touch: update.touch }
        })
    }
}

/// Subtracts `sources` from some rows of block `target`. The tasks that make them must have ended.
pub fn apply_all<S: Field>(sources: &[SharedSource], target: usize, tile: &mut Tile<S>) {
    let made = sources.iter().map(|source| source.get().expect("a task starts after those that make its sources"));
    tile.update(made.flat_map(|source| source.updates_of(target)));
}
