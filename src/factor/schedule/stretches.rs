//! Takes a rank through its stretches: its own subtrees, and then the blocks of ever larger groups.

use super::checkpoint;
use super::finished::Finished;
use super::halt::Halt;
use super::phases::all_phases;
use super::run::{Job, Run};
use crate::error::{ErrorKind, Result};
use crate::factor::block::Context;
use crate::factor::journal::{Checkpoint, Journal};
use crate::factor::phase_report::PhaseReport;
use crate::factor::pieces::{PieceSource, record_bytes};
use crate::factor::plan::Stretch;
use crate::factor::tally::Tally;
use crate::resources::{Disk, Executor, trace};
use crate::scalar::Field;

/// Small records are gathered into extents of this share of the capacity, and of no more than those bytes.
const GATHERED_SHARE: usize = 32;
const MOST_GATHERED_BYTES: usize = 1 << 20;

/// Where the factor goes.
pub struct Destination<'a> {
    pub disk: Disk,
    pub journal: Option<&'a mut Journal>,
    /// The state to go on from.
    pub checkpoint: Option<Checkpoint>,
}

pub struct Completed {
    pub pieces: PieceSource,
    pub tally: Tally,
    pub resumed_phases: usize,
    pub phase_reports: Vec<PhaseReport>,
}

/// Nothing, if the run gives up.
pub fn factor<S: Field>(context: Context<S>, job: Job, destination: Destination) -> Result<Option<Completed>> {
    trace::step("plan");
    let Destination { disk, mut journal, mut checkpoint } = destination;
    let structure = context.structure;
    let stretches = job.part.stretches(structure, journal.is_some());
    let bytes_of = |stretch: &Stretch| -> usize {
        job.part
            .own_among(stretch, stretch.blocks.clone())
            .map(|own| record_bytes(structure, own, size_of::<S>()))
            .sum()
    };
    let own_bytes: usize = stretches.iter().map(bytes_of).sum();
    let own_blocks: usize = job.part.mapping.blocks_of(job.part.rank).map(|blocks| blocks.len()).sum();
    context.budget.expect(own_bytes + job.headroom);
    let gathered = (job.capacity / GATHERED_SHARE).min(MOST_GATHERED_BYTES);
    let mut finished = Finished::new(PieceSource::new(context.budget, &disk, size_of::<S>(), own_blocks, gathered));
    // The caller's thread waits for messages, so in a shared stretch another must compute.
    let worker = (!job.ranks.is_alone() && !context.executor.has_workers()).then(Executor::with_one_worker);

    let mut later_bytes = own_bytes;
    let mut resumed_phases = 0;
    let mut phase_reports = Vec::new();
    for (index, stretch) in stretches.iter().enumerate() {
        later_bytes -= bytes_of(stretch);
        let executor = worker.as_ref().filter(|_| stretch.is_shared()).unwrap_or(context.executor);
        let is_last_stretch = index + 1 == stretches.len();
        let run =
            Run { context: Context { executor, ..context }, job, stretch, is_last_stretch, own_bytes, later_bytes };
        let is_resumed = checkpoint.is_some();
        if let Some(Checkpoint { mut state, .. }) = checkpoint.take_if(|found| found.stretch == stretch.numbers.start) {
            checkpoint::restore(&run, &mut finished, &mut state)?;
            disk.check(run.remaining_bytes(finished.next) as u64)?;
            resumed_phases = finished.phase;
        } else if is_resumed {
            run.report(stretch.blocks.end, 0)?;
            continue;
        } else {
            finished.next = stretch.blocks.start;
        }
        finished.begin_stretch(&run);
        let outcome = all_phases(&run, &mut finished, journal.as_deref_mut(), &mut phase_reports);
        context.entries.status()?;
        match (outcome, journal.as_deref_mut()) {
            (Ok(()), Some(journal)) if stretch.is_shared() && !is_last_stretch && !is_resumed => {
                checkpoint::write_with_group(&run, &mut finished, journal)?;
            }
            (Ok(()), _) => finished.pieces.close(),
            (Err(Halt::Failed(error)), Some(journal))
                if error.kind() == ErrorKind::Cancelled && !finished.is_within_block && !stretch.is_shared() =>
            {
                return checkpoint::write(&run, &mut finished, journal).and_then(|()| journal.settle()).and(Err(error));
            }
            (Err(Halt::Failed(error)), _) => return Err(error),
            (Err(Halt::GaveUp | Halt::OutOfMemory), _) => return Ok(None),
        }
    }
    trace::step("factor");
    checkpoint.map_or(Ok(()), |unused| Err(unused.damage()))?;
    if journal.is_some() { finished.pieces.write_all() } else { finished.pieces.settle() }?;
    Ok(Some(Completed { pieces: finished.pieces, tally: finished.tally, resumed_phases, phase_reports }))
}
