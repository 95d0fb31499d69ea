//! Runs phase after phase until all blocks are finished.

use super::admission::{Admission, UnderWay};
use super::checkpoint;
use super::finished::Finished;
use super::halt::{Control, Halt};
use super::phase::{Caution, Phase};
use super::run::Run;
use crate::archive;
use crate::error::{ErrorKind, Result};
use crate::factor::block::{Candidates, widened_bytes};
use crate::factor::journal::Journal;
use crate::factor::phase_report::PhaseReport;
use crate::factor::pieces::PieceSource;
use crate::factor::plan::{Grain, Room, forest_end};
use crate::factor::tally::Tally;
use crate::resources::{Disk, trace};
use crate::scalar::Field;
use std::ops::Range;
use std::time::Instant;

/// Small records are gathered into extents of this share of the capacity, and of no more than those bytes.
const GATHERED_SHARE: usize = 32;
const MOST_GATHERED_BYTES: usize = 1 << 20;
/// The share of the capacity that is kept free for delays: at first, and at most.
const FIRST_RESERVE_SHARE: usize = 32;
const LAST_RESERVE_SHARE: usize = 3;
/// After a phase that ended early, a forest has at most this many times the blocks of the last.
const FOREST_GROWTH: usize = 8;
/// Nothing is written or checkpointed while it is under way, so with a journal that is at most this share of the factor.
const UNSAVED_SHARE: u64 = 8;

/// Where the factor goes.
pub struct Destination<'a> {
    pub disk: Disk,
    pub journal: Option<&'a mut Journal>,
    /// The state to go on from.
    pub checkpoint: Option<Box<archive::Reader>>,
}

pub struct Completed {
    pub pieces: PieceSource,
    pub tally: Tally,
    pub resumed_phases: usize,
    pub phase_reports: Vec<PhaseReport>,
}

/// Nothing, if the run gives up.
pub fn factor<S: Field>(run: &Run<S>, destination: Destination) -> Result<Option<Completed>> {
    trace::step("plan");
    let Destination { disk, mut journal, checkpoint } = destination;
    let blocks = run.block_count();
    run.context.budget.expect(run.record_bytes(0..blocks) + run.headroom);
    let gathered = (run.capacity / GATHERED_SHARE).min(MOST_GATHERED_BYTES);
    let mut finished = Finished::new(PieceSource::new(run.context.budget, &disk, size_of::<S>(), blocks, gathered));
    if let Some(mut input) = checkpoint {
        checkpoint::restore(run, &mut finished, &mut input)?;
        disk.check(run.record_bytes(finished.next..blocks) as u64)?;
    }
    let resumed_phases = finished.phase;
    let outcome = all_phases(run, &mut finished, journal.as_deref_mut());
    trace::step("factor");
    run.context.entries.status()?;
    match outcome {
        Ok(phase_reports) => {
            Ok(Some(Completed { pieces: finished.pieces, tally: finished.tally, resumed_phases, phase_reports }))
        }
        Err(Halt::Failed(error)) => {
            if let Some(journal) = journal.filter(|_| error.kind() == ErrorKind::Cancelled && !finished.is_within_block)
            {
                checkpoint::write(run, &mut finished, journal).and_then(|()| journal.settle())?;
            }
            Err(error)
        }
        Err(Halt::GaveUp | Halt::OutOfMemory) => Ok(None),
    }
}

fn all_phases<S: Field>(
    run: &Run<S>,
    finished: &mut Finished,
    mut journal: Option<&mut Journal>,
) -> Result<Vec<PhaseReport>, Halt> {
    let mut reports = Vec::new();
    let mut caution = Caution { reserve: run.capacity / FIRST_RESERVE_SHARE, ..Caution::default() };
    while finished.next < run.block_count() {
        let started = Instant::now();
        let before = totals(run, finished);
        finished.phase += 1;
        while finished.next == before.blocks {
            (run.progress)(finished.next, finished.phase)?;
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
                    caution.reserve = (2 * caution.reserve).min(run.capacity / LAST_RESERVE_SHARE);
                    caution.waits_for_children = true;
                    caution.failures = if done == 0 { caution.failures + 1 } else { 1 };
                    // Evicting pieces will bring the rest.
                    let unparked = caution.reserve.saturating_sub(finished.pieces.resident_bytes());
                    finished.park_delayed(run, unparked)?;
                }
                Err(halt) => return Err(halt),
            }
        }
        if finished.next == run.block_count() {
            if journal.is_some() { finished.pieces.write_all() } else { finished.pieces.settle() }?;
        }
        reports.push(totals(run, finished).since(&before, started));
    }
    Ok(reports)
}

fn room<S>(run: &Run<S>, caution: &Caution) -> Room {
    let capacity = (run.capacity - caution.reserve) as f64 * run.fill;
    Room::new(capacity as usize, run.context.executor.count(), size_of::<S>())
}

fn choose_forest<S: Field>(run: &Run<S>, finished: &Finished, caution: &Caution) -> Range<usize> {
    let start = finished.next;
    // A block that its delays make too large for the budget ends its phase, so later ones would be updated in vain.
    let candidates =
        Candidates::new(&run.context, start, &finished.delayed[finished.first_delay_for(run, start + 1)..]);
    if !candidates.delayed.is_empty() && widened_bytes(&run.context, &candidates) > run.capacity {
        return start..start + 1;
    }
    let limit = run.block_count().min(start.saturating_add(caution.most_blocks.unwrap_or(usize::MAX)));
    start..if run.surplus(start).is_some() {
        limit
    } else {
        forest_end(run.context.structure, start..limit, &room(run, caution))
    }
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
    let entries = structure.entries(0..run.block_count());
    let look_ahead = if journal.is_some() { entries / UNSAVED_SHARE } else { u64::MAX };
    let window = (if rest_fits { run.capacity } else { room.subtrees } / size_of::<S>()) as u64;
    let grain = Grain {
        least_work: executor.grain(Grain::LEAST_WORK) as u64,
        tile_rows: executor.grain(Grain::TILE_ROWS).max(Grain::TILE_ROWS.min(run.context.block_width)),
        tiling: run.context.compression.map(|compression| compression.tiling),
        ..Grain::new(executor.count(), entries, window.min(look_ahead))
    };
    let cushion = (grain.lag_entries as usize * size_of::<S>()).min(room.subtrees / 4) + run.capacity / 16;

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
