//! The state of the schedule between two blocks: the finished pieces, and the delayed columns that wait.
//!
//! Updates to unfinished blocks are not part of it. A resumed run starts a phase there, which applies them again in
//! the same order.

use super::finished::Finished;
use super::run::Run;
use crate::archive::{Reader, Writer};
use crate::error::Result;
use crate::factor::block::{Delayed, Slab};
use crate::factor::journal::Journal;
use crate::resources::Budget;
use crate::scalar::Field;
use std::sync::Arc;

/// Restored columns come back in slabs of about this size, whatever they had.
const SLAB_BYTES: usize = 128 << 10;

/// It is passed over if there is no memory to read parked columns in.
pub fn write<S: Field>(run: &Run<S>, finished: &mut Finished, journal: &mut Journal) -> Result<()> {
    let context = &run.context;
    context.entries.status()?;
    let length = |delayed: &Delayed| delayed.labels.len() + context.structure.below(delayed.block).len();
    let parked = finished.delayed.iter().filter(|delayed| delayed.slabs.iter().any(Slab::is_parked));
    let reading = parked.map(|delayed| Slab::read_cost::<S>(length(delayed))).max().unwrap_or(0);
    if finished.next == 0 || !finished.pieces.make_room(reading)? {
        return Ok(());
    }
    let reservation = context.budget.reserve(reading);
    if reservation.bytes() < reading {
        return Ok(());
    }
    journal.record(finished.share(run), |out| {
        finished.pieces.write_all()?;
        out.put(&finished.next)?;
        out.put(&finished.phase)?;
        out.put(&finished.tally)?;
        finished.pieces.save(out)?;
        out.put(&finished.delayed.len())?;
        finished.delayed.iter().try_for_each(|delayed| write_delayed::<S>(delayed, reservation.budget(), out))
    })
}

fn write_delayed<S: Field>(delayed: &Delayed, budget: &Budget, out: &mut Writer) -> Result<()> {
    out.put(&delayed.block)?;
    out.put(&delayed.labels.len())?;
    out.values(&delayed.labels)?;
    for slab in &delayed.slabs {
        let mut written = Ok(());
        slab.visit(0..slab.lines, budget, |_, line: &[S]| written = written.clone().and_then(|()| out.values(line)))?;
        written?;
    }
    Ok(())
}

pub fn restore<S: Field>(run: &Run<S>, finished: &mut Finished, input: &mut Reader) -> Result<()> {
    let structure = run.context.structure;
    let next: usize = input.get()?;
    finished.next = next;
    finished.phase = input.get()?;
    finished.tally = input.get()?;
    finished.pieces.load(input, structure, run.context.window)?;
    let pieces = finished.pieces.items().iter().map(|item| item.piece);
    let is_before = pieces.clone().all(|piece| (piece.block as usize) < next);
    input.require(next <= structure.blocks.len() && is_before, "checkpoint")?;
    let mut columns: usize = pieces.map(|piece| piece.pivots as usize).sum();
    for _ in 0..input.get::<usize>()? {
        let block: usize = input.get()?;
        let follows = finished.delayed.last().is_none_or(|last| last.block < block);
        let waits = block < next && (next..structure.blocks.len()).contains(&(structure.blocks[block].parent as usize));
        input.require(follows && waits, "checkpoint")?;
        let delayed = read_delayed(run, block, input)?;
        columns += delayed.labels.len();
        finished.delayed.push(Arc::new(delayed));
    }
    input.require(columns == structure.first_column(next) as usize, "checkpoint")
}

fn read_delayed<S: Field>(run: &Run<S>, block: usize, input: &mut Reader) -> Result<Delayed> {
    let context = &run.context;
    let count: usize = input.get()?;
    input.require((1..=context.structure.n()).contains(&count), "checkpoint")?;
    let labels: Vec<u32> = input.values(count)?;
    let subtree = context.structure.subtree_columns(block);
    input.require(labels.iter().all(|label| subtree.contains(label)), "checkpoint")?;
    let length = count + context.structure.below(block).len();
    let step = (SLAB_BYTES / (length * size_of::<S>())).max(1);
    let mut slabs = Vec::new();
    for lines in (0..count).step_by(step).map(|first| step.min(count - first)) {
        let bytes = lines * length * size_of::<S>();
        let mut buffer = context.budget.buffer(bytes)?;
        input.fill(&mut buffer.values_mut::<S>()[..lines * length])?;
        let mut slab = Slab::new::<S>(buffer, lines, length);
        if context.budget.available() < run.capacity / 2 + Budget::cost(bytes) {
            slab.park(context.disk)?;
        }
        slabs.push(slab);
    }
    Delayed::new(block, labels, slabs, context.budget)
}
