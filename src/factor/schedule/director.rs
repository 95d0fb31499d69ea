//! Runs the phases. Sources reach every target in ascending order, however the work is shared
//! out and whatever is in memory, so none of the choices here can change a bit of the result.

use super::children_start;
use super::forest::{self, TASK_WORK, Update};
use super::memory::{Force, Holdings};
use super::phase::{Room, forest_end};
use super::subtree::{Run, expected_bytes, factor_run};
use crate::archive;
use crate::error::{Error, ErrorKind, Result};
use crate::factor::PhaseReport;
use crate::factor::block::{Candidates, Context, Host, eliminate_in_windows, eliminate_whole, whole_cost};
use crate::factor::journal::Journal;
use crate::factor::numeric::Limits;
use crate::factor::pieces::{Batch, Direction, PieceSource, Reader, Records, Request};
use crate::factor::tally::Tally;
use crate::resources::{Disk, Executor, locked};
use crate::scalar::Field;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

/// What the director is told.
pub struct Plan<'a> {
    pub executor: &'a Executor,
    /// Memory that the factor leaves free for transient blocks and for solves, if it is to stay in core.
    pub headroom: usize,
    /// The share of the ledger that a phase is planned to fill.
    pub fill: f64,
    pub limits: Limits,
    /// Told the blocks finished and the phase; an error stops the work.
    pub progress: &'a (dyn Fn(usize, usize) -> Result<()> + Sync),
    /// Shown all pieces, in order.
    pub finished: &'a (dyn Fn(&Batch) + Sync),
}

/// Where the factor goes.
pub struct Keeping<'a> {
    pub disk: Disk,
    pub journal: Option<&'a mut Journal>,
    /// The state to go on from.
    pub checkpoint: Option<Box<archive::Reader>>,
}

pub enum Outcome {
    Done { source: Box<PieceSource>, tally: Tally, resumed_phases: usize, phase_reports: Vec<PhaseReport> },
    GaveUp,
}

pub(super) struct Director<'a, S> {
    pub context: &'a Context<'a, S>,
    plan: &'a Plan<'a>,
    pub held: Holdings<'a, S>,
    pub capacity: usize,
    /// Finished pieces that have not yet updated the forest.
    pending: Batch,
    /// The block at which a run gave up.
    alone: Option<usize>,
    /// For each piece, a bound from below on the first of its rows that is not yet factored.
    next_rows: Vec<u32>,
    pub tally: Tally,
    pub phase: usize,
    /// Whether a block has given some of its pieces but not all, which no checkpoint can describe.
    is_mid_block: bool,
}

pub fn run<'a, S: Field>(context: &'a Context<'a, S>, plan: &'a Plan<'a>, keeping: Keeping) -> Result<Outcome> {
    let Keeping { disk, mut journal, checkpoint } = keeping;
    let (capacity, blocks) = (context.budget.available(), context.structure.blocks.len());
    context.budget.expect(expected_bytes(context, 0..blocks) + plan.headroom);
    let source = PieceSource::new(context.budget, &disk, size_of::<S>(), blocks, (capacity / 32).min(1 << 20));
    let (held, (pending, alone, next_rows, tally, phase, is_mid_block)) =
        (Holdings::new(context, source), Default::default());
    let mut director =
        Director { context, plan, held, capacity, pending, alone, next_rows, tally, phase, is_mid_block };
    if let Some(mut input) = checkpoint {
        director.restore(&mut input)?;
        disk.check(expected_bytes(context, director.held.forest.start..blocks) as u64)?;
    }
    let (resumed_phases, mut phase_reports) = (director.phase, Vec::new());
    let is_done = director.finish(journal.as_deref_mut(), &mut phase_reports);
    match context.entries.status().and(is_done) {
        Ok(true) => Ok(Outcome::Done {
            source: Box::new(director.held.source),
            tally: director.tally,
            resumed_phases,
            phase_reports,
        }),
        Ok(false) => Ok(Outcome::GaveUp),
        Err(error) => {
            if let Some(journal) = journal.filter(|_| error.kind() == ErrorKind::Cancelled && !director.is_mid_block) {
                director.checkpoint(journal).and_then(|()| journal.settle())?;
            }
            Err(error)
        }
    }
}

impl<S: Field> Director<'_, S> {
    /// Returns false if it gives up.
    fn finish(&mut self, mut journal: Option<&mut Journal>, reports: &mut Vec<PhaseReport>) -> Result<bool> {
        let (blocks, limits) = (self.context.structure.blocks.len(), self.plan.limits);
        while self.held.forest.start < blocks {
            let (started, before) = (Instant::now(), self.totals());
            self.begin_phase()?;
            while !self.held.forest.is_empty() {
                self.context.entries.status()?;
                (self.plan.progress)(self.held.forest.start, self.phase)?;
                if !self.step()? || self.tally.excess > limits.excess || (self.tally.zero > 0 && !limits.zero_pivots) {
                    return Ok(false);
                }
                if let Some(journal) = &mut journal
                    && self.held.forest.start < blocks
                    && journal.is_due(self.share(), self.held.forest.is_empty())
                {
                    self.checkpoint(journal)?;
                }
            }
            self.pending = Batch::default();
            if self.held.forest.start == blocks {
                if journal.is_some() { self.held.source.write_all() } else { self.held.source.settle() }?;
            }
            reports.push(self.totals().since(&before, started));
        }
        Ok(true)
    }

    /// The counts of all phases so far.
    fn totals(&self) -> PhaseReport {
        let blocks = self.held.forest.start;
        PhaseReport {
            blocks,
            columns: self.context.structure.first_column(blocks) as usize,
            factor_entries: self.tally.entries,
            delayed: self.tally.delayed,
            io: self.context.disk.traffic(),
            seconds: 0.0,
        }
    }

    /// The memory that would be left if all that remains of the factor stayed in it.
    fn surplus(&self) -> Option<usize> {
        let remaining = expected_bytes(self.context, self.held.forest.start..self.context.structure.blocks.len());
        self.capacity.checked_sub(remaining + self.plan.headroom)
    }

    fn wave_bytes(&self) -> usize {
        let bytes = if self.surplus().is_some() { self.capacity } else { self.capacity / 6 };
        // Nothing of a wave is written until all of it is done.
        let eighth = expected_bytes(self.context, 0..self.context.structure.blocks.len()) / 8;
        if self.held.source.disk.is_lasting() { bytes.min(eighth) } else { bytes }
    }

    /// Chooses a forest, and streams in each finished piece that updates it, once.
    fn begin_phase(&mut self) -> Result<()> {
        self.phase += 1;
        let (structure, start) = (self.context.structure, self.held.forest.start);
        let capacity = ((self.capacity - self.capacity / 32) as f64 * self.plan.fill) as usize;
        let room = Room { capacity, wave: self.wave_bytes(), value_size: size_of::<S>() };
        self.held.forest.end =
            if self.surplus().is_some() { structure.blocks.len() } else { forest_end(structure, start, &room) };
        self.held.source.close();
        let requests = self.sources();
        if requests.is_empty() {
            return Ok(());
        }
        self.held.require(start)?;
        let request = |index: usize| requests[index];
        let batch_bytes = (self.capacity / 16).min(16 << 20);
        let mut reader = Reader::new(requests.len(), &request, Direction::Forward, batch_bytes).counting_resident();
        loop {
            if reader.in_flight() == 0
                && let Some(cost) = reader.next_cost(&self.held.source)
            {
                self.held.make_room(cost, Force::DropAfter(start))?;
                reader.start(&self.held.source)?;
            }
            let Some(batch) = reader.take()? else { return Ok(()) };
            let updates = self.held.allocate_targets(&batch)?;
            while reader.in_flight() < 2
                && let Some(cost) = reader.next_cost(&self.held.source)
                && self.held.make_room(cost, Force::Evict)?
            {
                reader.start(&self.held.source)?;
            }
            forest::apply(self.context, &mut self.held.live, &batch, &updates, self.plan.executor);
            (self.plan.progress)(start, self.phase)?;
        }
    }

    /// The pieces with rows in the forest, each from the first such row on.
    fn sources(&mut self) -> Vec<Request> {
        let (structure, items) = (self.context.structure, self.held.source.items());
        let columns = structure.first_column(self.held.forest.start)..structure.first_column(self.held.forest.end);
        self.next_rows.resize(items.len(), 0);
        let mut requests = Vec::new();
        for (index, next_row) in self.next_rows.iter_mut().enumerate().filter(|(_, row)| **row < columns.end) {
            let piece = items[index].piece;
            let rows = structure.below(piece.block as usize);
            let first = rows.partition_point(|&row| row < columns.start);
            *next_row = rows.get(first).copied().unwrap_or(u32::MAX);
            if *next_row < columns.end {
                requests.push(Request { piece: index as u32, skip: piece.body_offset(first, size_of::<S>()) });
            }
        }
        requests
    }

    /// Gets on with the forest's first block. Returns false if its delays pass the limit.
    fn step(&mut self) -> Result<bool> {
        let next = self.held.forest.start;
        if let Some(run) = self.held.ahead.pop_front_if(|run| run.blocks.start == next) {
            self.adopt(run)?;
        } else if !self.factor_wave()? {
            let candidates = Candidates::new(self.context, next, self.held.delays_for(next));
            if self.tally.excess + Tally::excess_of(self.context.structure, &candidates) > self.plan.limits.excess {
                return Ok(false);
            }
            self.factor_block(next)?;
        }
        Ok(true)
    }

    fn adopt(&mut self, run: Run) -> Result<()> {
        self.held.forest.start = run.blocks.end;
        // A phase allocates its first block, but a run has its own.
        self.held.live.retain(|&block, _| block >= run.blocks.end);
        self.alone = (!run.is_whole).then_some(run.blocks.end);
        self.held.waiting.extend(run.delayed);
        self.tally.add(&run.tally);
        self.shelve(run.batch)
    }

    fn shelve(&mut self, batch: Batch) -> Result<()> {
        (self.plan.finished)(&batch);
        self.held.source.add(&batch)?;
        self.held.source.write_behind(self.surplus().filter(|_| !self.held.source.disk.is_lasting()).unwrap_or(0));
        self.pending.append(batch);
        Ok(())
    }

    /// Applies the pending pieces to the whole forest.
    fn flush(&mut self) -> Result<()> {
        let batch = std::mem::take(&mut self.pending);
        let updates = self.held.allocate_targets(&batch)?;
        forest::apply(self.context, &mut self.held.live, &batch, &updates, self.plan.executor);
        Ok(())
    }

    /// The next runs of subtrees, if one starts at the next block, and about the memory that they take.
    fn next_wave(&self) -> (Vec<Range<usize>>, usize) {
        let (structure, Range { start, end }) = (self.context.structure, self.held.forest.clone());
        let (wave_bytes, threads) = (self.wave_bytes(), self.plan.executor.count());
        let whole = structure.entries(0..structure.blocks.len());
        let even_share = if threads == 1 { whole } else { whole / (12 * threads as u64) };
        let limit = even_share.min((wave_bytes / (3 * threads * size_of::<S>())) as u64);
        let (mut runs, mut bytes) = (Vec::new(), 0);
        let first = &structure.blocks[start];
        if self.alone != Some(start) && first.first_descendant as usize == start && first.entries() <= limit {
            for run in structure
                .subtree_runs(start..self.held.ahead.front().map_or(end, |run| run.blocks.start.min(end)), limit)
            {
                let cost = expected_bytes(self.context, run.clone());
                if !runs.is_empty() && bytes + cost > wave_bytes {
                    break;
                }
                bytes += cost;
                runs.push(run);
            }
        }
        let largest = |run: &Range<usize>| {
            structure.blocks[run.clone()].iter().map(|block| block.target_bytes(size_of::<S>())).max()
        };
        let spaces = 2 * threads.min(runs.len()) * runs.iter().filter_map(largest).max().unwrap_or(0);
        (runs, bytes + spaces + bytes / 32)
    }

    /// Factors runs of subtrees ahead of their turn, while the pending pieces are applied. Returns false if the next block starts none.
    fn factor_wave(&mut self) -> Result<bool> {
        let (mut runs, bytes) = self.next_wave();
        if runs.is_empty() {
            return Ok(false);
        }
        let (context, executor) = (self.context, self.plan.executor);
        let mut updates = self.held.allocate_targets(&self.pending)?;
        if !self.held.make_room(bytes, Force::Evict)? {
            self.flush()?;
            updates.clear();
            if !self.held.make_room(bytes, Force::Evict)? {
                runs.truncate(executor.count());
            }
        }
        runs.sort_by_key(|run| std::cmp::Reverse(context.structure.entries(run.clone())));
        let (batch, done) = (std::mem::take(&mut self.pending), Mutex::new(Vec::new()));
        let (progress, next, phase, stopped) =
            (self.plan.progress, self.held.forest.start, self.phase, Mutex::new(Ok(())));
        let go_on = || {
            let mut stopped = locked(&stopped);
            *stopped = stopped.clone().and_then(|()| progress(next, phase));
            stopped.is_ok()
        };
        let factor = |run: Range<usize>| {
            let run = factor_run(context, run, &go_on);
            locked(&done).push(run);
        };
        executor.join(
            || executor.for_each(runs.into_iter(), factor),
            || forest::apply(context, &mut self.held.live, &batch, &updates, executor),
        );
        locked(&stopped).clone()?;
        let mut done = std::mem::take(&mut *locked(&done));
        done.sort_by_key(|run| std::cmp::Reverse(run.blocks.start));
        done.into_iter().for_each(|run| self.held.ahead.push_front(run));
        Ok(true)
    }

    /// Finishes one block with all threads, while the pending pieces go on to its ancestors.
    fn factor_block(&mut self, block: usize) -> Result<()> {
        let context = self.context;
        let candidates = Candidates::new(context, block, self.held.delays_for(block));
        let (is_wide, cost) = (candidates.count > context.window, whole_cost::<S>(&candidates));
        let mut updates = self.held.allocate_targets(&self.pending)?;
        if !self.pending.items.is_empty() && !self.held.allocate(block)? {
            // The next phase starts here, with nothing pending.
            return Ok(());
        }
        self.held.require(block)?;
        if is_wide || !self.held.make_room(cost, Force::Evict)? {
            self.flush()?;
            updates.clear();
        }
        let is_whole = !is_wide && self.held.make_room(cost, Force::DropAfter(block))?;
        let children = self.held.waiting.split_off(children_start(&self.held.waiting, context.structure, block));
        let later = self.held.live.split_off(&(block + 1));
        let mut own = std::mem::replace(&mut self.held.live, later);
        self.held.forest.start = block + 1;
        let left = if is_whole {
            let (own_updates, later_updates) =
                updates.split_at(updates.partition_point(|update| update.target as usize == block));
            self.overlap(Candidates::new(context, block, &children), own, own_updates, later_updates)?
        } else {
            let (target, mut tally, executor) = (take_target(&mut own)?, self.tally, self.plan.executor);
            self.is_mid_block = true;
            let left = eliminate_in_windows(context, (block, target, children), self, &mut tally, executor)?;
            (self.tally, self.is_mid_block) = (tally, false);
            left
        };
        self.held.waiting.extend(left);
        Ok(())
    }

    fn overlap(
        &mut self,
        candidates: Candidates,
        mut own: BTreeMap<usize, forest::Live>,
        own_updates: &[Update],
        later_updates: &[Update],
    ) -> Result<Option<crate::factor::block::Delayed>> {
        let (context, batch) = (self.context, std::mem::take(&mut self.pending));
        let work = forest::work(&batch, own_updates)
            + forest::work(&batch, later_updates)
            + candidates.height * candidates.count.pow(2);
        let executor = if work > TASK_WORK { self.plan.executor } else { Executor::serial() };
        let mut records = Records::new(context.budget, 0, 1);
        let finish = || {
            forest::apply(context, &mut own, &batch, own_updates, executor);
            eliminate_whole(
                context,
                &candidates,
                take_target(&mut own)?,
                &mut None,
                (&mut records, &mut self.tally),
                executor,
            )
        };
        let left =
            executor.join(finish, || forest::apply(context, &mut self.held.live, &batch, later_updates, executor)).0?;
        drop(batch);
        self.shelve(records.finish())?;
        Ok(left)
    }
}

fn take_target(own: &mut BTreeMap<usize, forest::Live>) -> Result<crate::resources::Buffer> {
    own.pop_first().map(|(_, live)| live.buffer).ok_or_else(|| Error::allocation(0))
}

impl<S: Field> Host for Director<'_, S> {
    fn make_room(&mut self, bytes: usize) -> Result<bool> {
        self.held.make_room(bytes, Force::DropAfter(self.held.forest.start - 1))
    }

    fn emit(&mut self, batch: Batch) -> Result<()> {
        self.shelve(batch)?;
        (self.plan.progress)(self.held.forest.start, self.phase)?;
        self.flush()
    }
}
