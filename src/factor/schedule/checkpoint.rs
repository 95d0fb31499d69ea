//! The state of the schedule between two blocks: the finished pieces, and the delayed columns that wait.
//!
//! Updates to unfinished blocks are not part of it, nor are the contributions of other ranks. A resumed run starts a
//! phase there, which applies them again in the same order.

use super::finished::Finished;
use super::run::Run;
use crate::archive::{Input, Output, Reader};
use crate::error::Result;
use crate::factor::block::{Context, Delayed};
use crate::factor::journal::Journal;
use crate::resources::Reservation;
use crate::scalar::Field;
use std::sync::Arc;

/// In its own subtrees, a rank makes one whenever it likes. It is passed over if there is no memory to read parked
/// columns in.
pub fn write<S: Field>(run: &Run<S>, finished: &mut Finished, journal: &mut Journal) -> Result<()> {
    if finished.next == run.stretch.blocks.start {
        return Ok(());
    }
    room_to_write(run, finished)?.map_or(Ok(()), |room| record(run, finished, journal, &room))
}

/// At the end of a shared stretch, all of its group make one, or none does. Each has its last one durable before any
/// begins the next, so after a crash they have one of their last two in common.
pub fn write_with_group<S: Field>(run: &Run<S>, finished: &mut Finished, journal: &mut Journal) -> Result<()> {
    let room = if journal.is_due(finished.share(run), true) { room_to_write(run, finished)? } else { None };
    if room.is_some() {
        journal.settle()?;
    }
    let are_ready = run.job.ranks.gather_in(&run.stretch.group, room.is_some())?;
    room.filter(|_| !are_ready.contains(&false)).map_or(Ok(()), |room| record(run, finished, journal, &room))
}

fn room_to_write<S: Field>(run: &Run<S>, finished: &mut Finished) -> Result<Option<Reservation>> {
    let context = &run.context;
    context.entries.status()?;
    let reading =
        finished.delayed.iter().map(|delayed| delayed.cost_to_write::<S>(context.structure)).max().unwrap_or(0);
    let reservation = finished.pieces.make_room(reading)?.then(|| context.budget.reserve(reading));
    Ok(reservation.filter(|reservation| reservation.bytes() == reading))
}

fn record<S: Field>(run: &Run<S>, finished: &mut Finished, journal: &mut Journal, room: &Reservation) -> Result<()> {
    journal.record(finished.share(run), run.stretch.numbers.start, |out| {
        finished.pieces.write_all()?;
        out.put(&finished.next)?;
        out.put(&finished.phase)?;
        out.put(&finished.tally)?;
        finished.pieces.save(out)?;
        out.put(&finished.delayed.len())?;
        finished.delayed.iter().try_for_each(|delayed| delayed.write::<S>(room.budget(), out))
    })
}

/// For a checkpoint that was made in the stretch of this `run`.
pub fn restore<S: Field>(run: &Run<S>, finished: &mut Finished, input: &mut Reader) -> Result<()> {
    let Context { structure, budget, disk, window, .. } = run.context;
    let part = run.job.part;
    let next: usize = input.get()?;
    finished.next = next;
    finished.phase = input.get()?;
    finished.tally = input.get()?;
    let Some(last) = next.checked_sub(1).filter(|last| run.stretch.blocks.contains(last)) else {
        return Err(input.damage("checkpoint"));
    };
    let turn_of = |block: usize| (part.mapping.number_of(block), block);
    let is_finished = |block: usize| turn_of(block) <= turn_of(last);
    finished.pieces.load(input, structure, window, |block| part.mapping.number_of(block))?;
    let pieces = finished.pieces.items().iter().map(|item| item.piece);
    let is_own = |block: usize| part.owns(block) && is_finished(block);
    input.require(pieces.clone().all(|piece| is_own(piece.block as usize)), "checkpoint")?;
    let mut columns: usize = pieces.map(|piece| piece.pivots as usize).sum();
    for _ in 0..input.get::<usize>()? {
        let has_room = |bytes: usize| Ok(budget.available() >= run.job.capacity / 2 + 2 * bytes);
        let delayed = Delayed::read::<S>(structure, budget, disk, input, has_room)?;
        input.require(is_own(delayed.block) && !is_finished(delayed.parent(structure)), "checkpoint")?;
        columns += delayed.labels.len();
        finished.delayed.push(Arc::new(delayed));
    }
    finished.delayed.sort_unstable_by_key(|delayed| delayed.block);
    let are_distinct = finished.delayed.windows(2).all(|two| two[0].block < two[1].block);
    // Among ranks, columns come and go; they are counted once all is finished.
    let is_whole = columns == structure.first_column(next) as usize || !run.job.ranks.is_alone();
    input.require(are_distinct && is_whole, "checkpoint")
}
