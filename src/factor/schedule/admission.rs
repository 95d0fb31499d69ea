//! The budget admits tasks, in the order of the plan, and they give their memory back in the same order.
//!
//! So the earliest unfinished block can always get all the memory there is, and nothing deadlocks. Memory counts as
//! free only once the tasks that held it have been waited for, which puts that wait in the trace.

use super::checkpoint;
use super::finished::Finished;
use super::group::SharedOutcome;
use super::halt::{Control, Halt};
use super::run::Run;
use super::source::SharedSource;
use crate::error::ErrorKind;
use crate::factor::journal::Journal;
use crate::resources::Reservation;
use crate::scalar::Field;
use oocldl_executor::{Graph, Task};
use std::collections::VecDeque;
use std::ops::Range;

/// Tasks that have been admitted together, with what they hold.
pub struct Admitted {
    pub tasks: Vec<Task>,
    pub _sources: Vec<SharedSource>,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Updates,
    /// The updates from one batch of pieces that was read back.
    Streamed,
    /// The oldest of the groups.
    Group,
}

pub struct AdmittedGroup {
    pub number: usize,
    pub blocks: Range<usize>,
    pub task: Task,
    pub source: SharedSource,
    pub outcome: SharedOutcome,
    pub _reservation: Reservation,
}

pub struct Admission<'a, 'env, S> {
    pub run: &'env Run<'env, S>,
    pub control: &'env Control,
    pub graph: &'a mut Graph<'env>,
    pub finished: &'a mut Finished,
    pub journal: Option<&'a mut Journal>,
    /// Finished pieces up to these bytes may still be sources or on their way to the store, and are evicted last.
    pub cushion: usize,
    pub under_way: UnderWay,
}

/// Oldest first.
#[derive(Default)]
pub struct UnderWay {
    steps: VecDeque<Admitted>,
    pub groups: VecDeque<AdmittedGroup>,
    pub tasks: usize,
    pub streamed: usize,
}

impl UnderWay {
    pub fn push(&mut self, admitted: Admitted) {
        self.tasks += admitted.tasks.len();
        self.streamed += usize::from(admitted.kind == Kind::Streamed);
        self.steps.push_back(admitted);
    }

    /// The group of this number, unless it is finished.
    pub fn group(&self, number: usize) -> Option<&AdmittedGroup> {
        self.groups.get(number.checked_sub(self.groups.front()?.number)?)
    }
}

impl<S: Field> Admission<'_, '_, S> {
    /// Waits for the oldest tasks and takes their results. Returns false if there are none.
    pub fn collect_oldest(&mut self) -> Result<bool, Halt> {
        let Some(admitted) = self.under_way.steps.pop_front() else { return Ok(false) };
        self.collect(admitted).map(|()| true)
    }

    /// The same for all groups, while updates may go on.
    pub fn collect_groups(&mut self) -> Result<(), Halt> {
        while !self.under_way.groups.is_empty() {
            let place = self.under_way.steps.iter().position(|step| step.kind == Kind::Group);
            let admitted = place.and_then(|place| self.under_way.steps.remove(place));
            self.collect(admitted.expect("each group has its step"))?;
        }
        Ok(())
    }

    fn collect(&mut self, admitted: Admitted) -> Result<(), Halt> {
        self.graph.wait_for_each(&admitted.tasks);
        self.under_way.tasks -= admitted.tasks.len();
        self.under_way.streamed -= usize::from(admitted.kind == Kind::Streamed);
        let group = self.under_way.groups.pop_front_if(|_| admitted.kind == Kind::Group);
        drop(admitted);
        group.map_or(Ok(()), |group| self.collect_group(group))?;
        self.control.check()
    }

    pub fn collect_all(&mut self) -> Result<(), Halt> {
        while self.collect_oldest()? {}
        Ok(())
    }

    fn collect_group(&mut self, group: AdmittedGroup) -> Result<(), Halt> {
        let run = self.run;
        run.context.entries.status()?;
        let (source, outcome) = group.source.get().zip(group.outcome.get()).expect("its task has ended");
        let finished = &mut *self.finished;
        finished.take_delays_for(run, outcome.end);
        finished.delayed.extend(outcome.delayed.iter().cloned());
        finished.tally.add(&outcome.tally);
        finished.next = outcome.end;
        finished.add_pieces(run, &source.batch)?;

        self.control.check()?;
        match &outcome.error {
            Some(error) if error.kind() == ErrorKind::Budget => return Err(Halt::OutOfMemory),
            Some(error) => return Err(Halt::Failed(error.clone())),
            None => debug_assert_eq!(outcome.end, group.blocks.end),
        }
        drop(group);
        self.report_progress(false)
    }

    /// After more blocks have been finished: checks the limits, and makes a checkpoint if one is due.
    pub fn report_progress(&mut self, at_phase_end: bool) -> Result<(), Halt> {
        let run = self.run;
        let finished = &mut *self.finished;
        if finished.is_past_limits(run) {
            return Err(Halt::GaveUp);
        }
        if run.is_done(finished.next) {
            return Ok(());
        }
        let journal = self.journal.as_deref_mut().filter(|_| !run.stretch.is_shared());
        if let Some(journal) = journal.filter(|journal| journal.is_due(finished.share(run), at_phase_end)) {
            checkpoint::write(run, finished, journal)?;
        }
        Ok(run.report(finished.next, finished.phase)?)
    }

    /// Evicts finished pieces and waits for tasks until the budget has `needed` bytes, and `spare` more if that can be
    /// done without writing what would otherwise stay in core. Returns whether it has those that are needed.
    pub fn make_room(&mut self, needed: usize, spare: usize) -> Result<bool, Halt> {
        while self.run.context.budget.available() < needed + spare {
            let surplus = self.run.surplus(self.finished.next);
            let pieces = &mut self.finished.pieces;
            if pieces.resident_beside_oldest() > surplus.unwrap_or(0).max(self.cushion) {
                self.graph.release();
                pieces.evict_oldest()?;
            } else if !self.collect_oldest()? {
                self.finished.pieces.make_room(if surplus.is_some() { needed } else { needed + spare })?;
                break;
            }
        }
        Ok(self.run.context.budget.available() >= needed)
    }
}
