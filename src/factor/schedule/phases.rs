//! Runs phase after phase until all blocks of a stretch are finished.

use super::admission::{Admission, UnderWay};
use super::finished::Finished;
use super::halt::{Control, Halt};
use super::phase::{Caution, Phase};
use super::run::Run;
use crate::factor::block::{Candidates, widened_bytes};
use crate::factor::journal::Journal;
use crate::factor::phase_report::PhaseReport;
use crate::factor::plan::{Grain, Room, forest_end, shared_forest_end};
use crate::scalar::Field;
use std::ops::Range;
use std::time::Instant;

/// The share of the capacity that is kept free for delays: at first, and at most.
const FIRST_RESERVE_SHARE: usize = 32;
const LAST_RESERVE_SHARE: usize = 3;
/// After a phase that ended early, a forest has at most this many times the blocks of the last.
const FOREST_GROWTH: usize = 8;
/// Nothing is written or checkpointed while it is under way, so with a journal that is at most this share of the factor.
const UNSAVED_SHARE: u64 = 8;
/// In core, a forest of shared blocks takes at most this share of the rank's part of the factor, or more in a small group.
const OTHER_RANKS_SHARE: usize = 3;

/// Adds a report for each phase.
pub fn all_phases<S: Field>(
    run: &Run<S>,
    finished: &mut Finished,
    mut journal: Option<&mut Journal>,
    reports: &mut Vec<PhaseReport>,
) -> Result<(), Halt> {
    let mut caution = Caution { reserve: run.job.capacity / FIRST_RESERVE_SHARE, ..Caution::default() };
    loop {
        if run.first_from(finished.next) > finished.next {
            finished.skip_to(run, run.first_from(finished.next));
        }
        if finished.next == run.end() {
            return Ok(());
        }
        let started = Instant::now();
        let before = totals(run, finished);
        finished.phase += 1;
        while finished.next == before.blocks {
            run.report(finished.next, finished.phase)?;
            let forest = choose_forest(run, finished, &caution);
            let outcome = one_phase(run, finished, journal.as_deref_mut(), forest.clone(), caution);
            let done = finished.next - forest.start;
            caution.most_blocks = match caution.most_blocks {
                _ if finished.next < forest.end => Some(FOREST_GROWTH * (done + 1)),
                most => most.map(|most| most.saturating_mul(FOREST_GROWTH)),
            };
            match outcome {
                Ok(()) => caution.failures = 0,
                Err(Halt::OutOfMemory) if finished.is_past_limits(run) => return Err(Halt::GaveUp),
                Err(Halt::OutOfMemory) => {
                    caution.reserve = (2 * caution.reserve).min(run.job.capacity / LAST_RESERVE_SHARE);
                    caution.waits_for_children = true;
                    caution.failures = if done == 0 { caution.failures + 1 } else { 1 };
                    // Evicting pieces will bring the rest.
                    let unparked = caution.reserve.saturating_sub(finished.pieces.resident_bytes());
                    finished.park_delayed(run, unparked)?;
                }
                Err(halt) => return Err(halt),
            }
        }
        if run.is_done(finished.next) {
            if journal.is_some() { finished.pieces.write_all() } else { finished.pieces.settle() }?;
        }
        reports.push(totals(run, finished).since(&before, started));
    }
}

fn room<S>(run: &Run<S>, caution: &Caution) -> Room {
    let capacity = (run.job.capacity - caution.reserve) as f64 * run.job.fill;
    Room::new(capacity as usize, run.context.executor.count(), size_of::<S>())
}

fn choose_forest<S: Field>(run: &Run<S>, finished: &Finished, caution: &Caution) -> Range<usize> {
    let start = finished.next;
    // A block that its delays make too large for the budget ends its phase, so later ones would be updated in vain.
    let candidates =
        Candidates::new(&run.context, start, &finished.delayed[finished.first_delay_for(run, start + 1)..]);
    if !candidates.delayed.is_empty() && widened_bytes(&run.context, &candidates) > run.job.capacity {
        return start..start + 1;
    }
    let limit = run.end().min(start.saturating_add(caution.most_blocks.unwrap_or(usize::MAX)));
    let room = room(run, caution);
    if !run.stretch.is_shared() {
        return start..if run.surplus(start).is_some() {
            limit
        } else {
            forest_end(run.context.structure, start..limit, &room)
        };
    }
    // The blocks of other ranks take memory too, and must not drive the factor out of it.
    // But the ranks' updates are balanced only over the whole stretch, so each further phase makes some of them wait.
    let share = OTHER_RANKS_SHARE.min(run.stretch.group.len() - 1);
    let spare = |surplus: usize| ((surplus + run.job.headroom) / 2).min(run.own_bytes / share);
    let in_core = run.surplus_in_core().map_or(room.capacity, spare);
    let room = Room { capacity: room.capacity.min(in_core), ..room };
    start..shared_forest_end(run.context.structure, &run.job.part.turns(run.stretch, start..limit), &room)
}

fn one_phase<S: Field>(
    run: &Run<S>,
    finished: &mut Finished,
    journal: Option<&mut Journal>,
    forest: Range<usize>,
    caution: Caution,
) -> Result<(), Halt> {
    let structure = run.context.structure;
    let executor = run.context.executor;
    let room = room(run, &caution);
    let rest_fits = run.surplus(forest.start).is_some();
    let entries = structure.entries(run.stretch.blocks.clone());
    let is_saved = journal.is_some() && !run.stretch.is_shared();
    let look_ahead = if is_saved { (run.own_bytes / size_of::<S>()) as u64 / UNSAVED_SHARE } else { u64::MAX };
    let window = (if rest_fits { run.job.capacity } else { room.subtrees } / size_of::<S>()) as u64;
    let grain = Grain {
        least_work: executor.grain(Grain::LEAST_WORK) as u64,
        tile_rows: executor.grain(Grain::TILE_ROWS).max(Grain::TILE_ROWS.min(run.context.block_width)),
        tiling: run.context.compression.map(|compression| compression.tiling),
        ..Grain::new(executor.count(), entries, window.min(look_ahead))
    };
    let cushion = (grain.lag_entries as usize * size_of::<S>()).min(room.subtrees / 4) + run.job.capacity / 16;
    // While a rank waits for messages, its threads need the work that can be done without them.
    let grain = if run.stretch.is_shared() { Grain { lag_entries: 0, ..grain } } else { grain };

    let control = &Control::new(finished.tally.excess);
    executor.graph(|graph| {
        let admission = Admission { run, control, graph, finished, journal, cushion, under_way: UnderWay::default() };
        Phase::new(admission, forest, grain, caution, look_ahead).run().inspect_err(|_| control.stop_from(0))
    })
}

/// The counts of all phases so far.
fn totals<S>(run: &Run<S>, finished: &Finished) -> PhaseReport {
    PhaseReport {
        blocks: finished.next,
        columns: run.context.structure.first_column(finished.next) as usize,
        factor_entries: finished.tally.entries,
        delayed: finished.tally.delayed,
        io: run.context.disk.traffic(),
        seconds: 0.0,
    }
}
