//! The unfinished blocks of a phase that hold memory, and the pushing of sources into them.

use crate::factor::block::{Context, Tile, Touch, stride_of};
use crate::factor::pieces::Batch;
use crate::resources::{Buffer, Executor};
use crate::scalar::Field;
use std::collections::BTreeMap;
use std::ops::Range;

/// Multiply-adds below which a task is not worth another thread.
pub const TASK_WORK: usize = 1 << 20;
/// Each tile packs the source's columns for itself, so it should have many rows.
const TILE_ROWS: usize = 192;

/// A block that has been allocated. They are all ancestors of the next block to finish.
pub struct Live {
    pub buffer: Buffer,
    pub is_assembled: bool,
}

/// One source's update of one target.
#[derive(Clone, Copy)]
pub struct Update {
    pub target: u32,
    item: u32,
    touch: Touch,
}

/// The updates from a batch to `targets`, by target and then in the order of the sources.
pub fn updates<S>(context: &Context<S>, batch: &Batch, targets: Range<usize>) -> Vec<Update> {
    let structure = context.structure;
    let columns = structure.first_column(targets.start)..structure.first_column(targets.end);
    let mut updates = Vec::new();
    for (index, item) in batch.items.iter().enumerate() {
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
    updates
}

/// The multiply-adds of some updates, with a little for each one's fixed cost.
pub fn work(batch: &Batch, updates: &[Update]) -> usize {
    let one = |update: &Update| {
        let piece = batch.items[update.item as usize].piece;
        (piece.below - update.touch.first) as usize * (update.touch.count as usize + 4) * (piece.pivots as usize + 8)
    };
    updates.iter().map(one).sum()
}

/// Rows of a target, and what to do to them.
struct Task<'a, S> {
    target: usize,
    place: usize,
    data: &'a mut [S],
    assemble: bool,
    updates: &'a [Update],
    work: usize,
}

/// Assembles the `blocks` that are new, and applies their updates. Each tile has one owner, who takes the sources in order.
pub fn apply<S: Field>(
    context: &Context<S>,
    blocks: &mut BTreeMap<usize, Live>,
    batch: &Batch,
    updates: &[Update],
    executor: &Executor,
) {
    let of = |target: usize| {
        let start = updates.partition_point(|update| (update.target as usize) < target);
        &updates[start..][..updates[start..].partition_point(|update| update.target as usize == target)]
    };
    let total: usize = blocks.keys().map(|&target| work(batch, of(target))).sum();
    let share = if executor.count() > 1 { (total / (6 * executor.count())).max(TASK_WORK) } else { usize::MAX };
    let mut tasks = Vec::new();
    for (&target, live) in blocks.iter_mut() {
        let (block, updates) = (&context.structure.blocks[target], of(target));
        let (stride, assemble) = (stride_of::<S>(block), !std::mem::replace(&mut live.is_assembled, true));
        let work = work(batch, updates) + if assemble { 16 * block.height() * stride } else { 0 };
        let tiles = work.div_ceil(share).min(block.height().div_ceil(TILE_ROWS));
        if tiles > 0 {
            let rows = block.height().div_ceil(tiles).next_multiple_of(24);
            for (index, data) in
                live.buffer.values_mut()[..block.height() * stride].chunks_mut(rows * stride).enumerate()
            {
                tasks.push(Task { target, place: index * rows, data, assemble, updates, work: work / tiles });
            }
        }
    }
    tasks.sort_by_key(|task| std::cmp::Reverse(task.work));
    let shared = tasks.iter().map(|task| task.work).sum::<usize>() > TASK_WORK;
    (if shared { executor } else { Executor::serial() }).for_each(tasks.into_iter(), |task| {
        context.scratch.with(|workspace| {
            let mut tile = Tile::new(context, workspace, task.target, task.place, task.data);
            if task.assemble {
                tile.assemble();
            }
            for update in task.updates {
                let item = &batch.items[update.item as usize];
                tile.update(&item.piece, batch.bytes(item), update.touch);
            }
        });
    });
}
