//! One phase: streams in the finished pieces that update its forest, once, and then factors the forest.

use super::admission::{Admission, Admitted, AdmittedGroup, Kind};
use super::group::{GroupTask, Incoming, SharedOutcome};
use super::halt::Halt;
use super::source::{SharedSource, Source};
use super::target::{Sources, Target};
use super::whole_budget;
use crate::error::{Error, ErrorKind};
use crate::factor::block::{Candidates, Delayed, group_bytes, sure_bytes, widened_bytes};
use crate::factor::pieces::{Direction, Reader};
use crate::factor::plan::{FactorStep, Grain, Planner, Role, Step, UpdateStep};
use crate::resources::Budget;
use crate::scalar::Field;
use oocldl_executor::Task;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// The most tasks that are under way for each thread. More would reach no further ahead than helps.
const TASKS_PER_THREAD: usize = 512;
/// The memory of those.
pub const TASK_BYTES_PER_THREAD: usize = TASKS_PER_THREAD * 512;
/// Tasks are released in batches of about this many, and at once when threads may be idle.
const RELEASED_TOGETHER: usize = 32;
/// Sources that are read back take this share of the capacity, in batches of no more than those bytes.
const STREAMED_SHARE: usize = 8;
const MOST_BATCH_BYTES: usize = 16 << 20;

/// How a phase allows for delays, after those of earlier phases have outgrown their memory.
#[derive(Clone, Copy, Default)]
pub struct Caution {
    /// The bytes that are kept free.
    pub reserve: usize,
    /// Whether a block is admitted only once its children are finished, and its size is known.
    pub waits_for_children: bool,
    /// How often the forest's first block has failed. After once it is a group of its own, and after twice it is given
    /// the whole budget.
    pub failures: usize,
    /// A limit on the blocks of the forest, so that little is planned and updated in vain.
    pub most_blocks: Option<usize>,
}

/// A group that later steps have among their sources.
struct InUse {
    source: SharedSource,
    maker: Task,
    uses: usize,
}

pub struct Phase<'a, 'env, S> {
    pub(super) admission: Admission<'a, 'env, S>,
    /// Its end comes down if memory runs short: the updates of those blocks are done again in the next phase.
    forest: Range<usize>,
    grain: Grain,
    caution: Caution,
    /// The most entries of L that may be under way.
    look_ahead: u64,
    pub(super) targets: BTreeMap<usize, Target>,
    in_use: BTreeMap<usize, InUse>,
    unreleased: usize,
}

impl<'a, 'env, S: Field> Phase<'a, 'env, S> {
    pub fn new(
        admission: Admission<'a, 'env, S>,
        forest: Range<usize>,
        grain: Grain,
        caution: Caution,
        look_ahead: u64,
    ) -> Self {
        Self {
            admission,
            forest,
            grain,
            caution,
            look_ahead,
            targets: BTreeMap::new(),
            in_use: BTreeMap::new(),
            unreleased: 0,
        }
    }

    pub fn run(mut self) -> Result<(), Halt> {
        let run = self.admission.run;
        let start = self.forest.start;
        let first_apart = self.caution.failures > 0;
        let turns = run.job.part.turns(run.stretch, self.forest.clone());
        let mut planner = Planner::new(run.context.structure, &turns, self.forest.clone(), first_apart, self.grain);
        self.stream_sources(&planner)?;
        while self.admission.finished.next < self.forest.end
            && let Some(step) = planner.next()
        {
            match step {
                Step::Update(step) => self.admit_update(&step)?,
                Step::Factor(step) if step.group.blocks.start < self.forest.end => self.take_turn(step)?,
                Step::Factor(_) => break,
            }
            self.keep_window()?;
        }
        self.admission.collect_all()?;
        if self.admission.finished.next == start {
            return Err(no_room_for_a_block());
        }
        self.in_use.clear();
        self.admission.report_progress(true)
    }

    fn stream_sources(&mut self, planner: &Planner) -> Result<(), Halt> {
        let run = self.admission.run;
        let start = self.forest.start;
        self.admission.finished.pieces.close();
        let requests = self.admission.finished.sources(run, self.forest.clone());
        if requests.is_empty() {
            return Ok(());
        }
        if !self.allocate(start)? {
            return Err(no_room_for_a_block());
        }
        let transfers = run.context.disk.transfers().min(self.grain.threads.max(2));
        let batch_bytes = (run.job.capacity / STREAMED_SHARE / transfers).min(MOST_BATCH_BYTES);
        let request = |index: usize| requests[index];
        let mut reader = Reader::new(requests.len(), &request, Direction::Forward, batch_bytes).counting_resident();
        loop {
            if reader.in_flight() == 0
                && let Some(cost) = reader.next_cost(&self.admission.finished.pieces)
            {
                self.insist_on_room(cost, 0, start)?;
                reader.start(&self.admission.finished.pieces)?;
            }
            let Some(batch) = reader.take()? else { return Ok(()) };
            self.admit_streamed(Source::new(run, batch, self.forest.clone()), planner)?;
            while self.admission.under_way.streamed > transfers && self.admission.collect_oldest()? {}
            while reader.in_flight() < transfers
                && let Some(cost) = reader.next_cost(&self.admission.finished.pieces)
                && self.admission.make_room(cost, 0)?
            {
                reader.start(&self.admission.finished.pieces)?;
            }
            run.report(self.admission.finished.next, self.admission.finished.phase)?;
        }
    }

    fn admit_streamed(&mut self, source: Source, planner: &Planner) -> Result<(), Halt> {
        let steps: Vec<UpdateStep> =
            source.targets().map(|each| planner.update(each.target, Vec::new(), each.work)).collect();
        let sources = Sources { values: vec![Arc::new(source.into())], makers: Vec::new() };
        for step in &steps {
            self.add_update(step, &sources)?;
            self.keep_window()?;
        }
        self.admission.graph.release();
        self.admission.under_way.push(Admitted { tasks: Vec::new(), _sources: sources.values, kind: Kind::Streamed });
        Ok(())
    }

    fn admit_update(&mut self, step: &UpdateStep) -> Result<(), Halt> {
        let sources = self.use_sources(&step.sources);
        self.add_update(step, &sources)
    }

    pub(super) fn add_update(&mut self, step: &UpdateStep, sources: &Sources) -> Result<(), Halt> {
        if self.allocate(step.target)?
            && let Some(target) = self.targets.get_mut(&step.target)
        {
            let Admission { run, control, graph, under_way, .. } = &mut self.admission;
            let tasks = target.update(graph, &run.context, control, step, sources);
            self.unreleased += tasks.len();
            under_way.push(Admitted { tasks, _sources: sources.values.clone(), kind: Kind::Updates });
        }
        Ok(())
    }

    fn use_sources(&mut self, groups: &[usize]) -> Sources {
        let mut sources = Sources::default();
        for number in groups {
            let in_use = self.in_use.get_mut(number).expect("the planner has counted the uses of each source");
            sources.values.push(in_use.source.clone());
            sources.makers.push(in_use.maker.clone());
            in_use.uses -= 1;
            if in_use.uses == 0 {
                self.in_use.remove(number);
            }
        }
        sources
    }

    fn take_turn(&mut self, step: FactorStep) -> Result<(), Halt> {
        let Range { start, end } = step.group.blocks;
        match step.group.role {
            Role::Absent => self.pass_over(end.min(self.forest.end)),
            Role::Contributes => self.contribute(start),
            Role::Receives if !self.take_contributions(start)? => Ok(()),
            Role::Receives | Role::Factors => self.admit_group(step),
        }
    }

    fn admit_group(&mut self, step: FactorStep) -> Result<(), Halt> {
        let run = self.admission.run;
        let blocks = step.group.blocks.start..step.group.blocks.end.min(self.forest.end);
        if self.caution.waits_for_children {
            while step.children.iter().any(|&child| self.admission.under_way.group(child).is_some()) {
                self.admission.collect_oldest()?;
            }
        }
        let mut needed = self.group_needs(blocks.clone());
        if step.group.role == Role::Receives {
            let delayed = self.delayed_to(blocks.clone());
            needed = needed.max(sure_bytes(&run.context, &Candidates::new(&run.context, blocks.start, &delayed)));
        }
        let tally = self.admission.finished.tally;
        // Delays are likely to add about what they have added so far.
        let growth = (needed as f64 * (1.0 / 32.0 + 2.0 * tally.excess as f64 / tally.entries.max(1) as f64)) as usize;
        let has_room = self.insist_on_room(needed, growth + self.caution.reserve, blocks.end - 1)?;
        let has_failed_twice = self.caution.failures >= 2 && blocks.start == self.forest.start;
        if blocks.len() == 1 && (!has_room || has_failed_twice) {
            return self.factor_with_whole_budget(step);
        } else if !has_room {
            return Err(Halt::OutOfMemory);
        }
        let reservation = run.context.budget.reserve(needed + growth);

        let mut after = Vec::new();
        let mut held = Vec::new();
        let mut incoming: BTreeMap<usize, Incoming> = BTreeMap::new();
        while let Some(entry) = self.targets.first_entry().filter(|entry| *entry.key() < blocks.end) {
            let (block, target) = entry.remove_entry();
            incoming.entry(block).or_default().target = target.is_assembled.then_some(target.tiles);
            after.extend(target.last_tasks);
        }
        for update in &step.updates {
            let sources = self.use_sources(&update.sources);
            after.extend(sources.makers);
            held.extend(sources.values.iter().cloned());
            incoming.entry(update.target).or_default().sources = sources.values;
        }
        let children = step.children.iter().filter_map(|&child| self.admission.under_way.group(child));
        after.extend(children.clone().map(|child| child.task.clone()));
        let task = GroupTask {
            run,
            control: self.admission.control,
            budget: reservation.budget().clone(),
            blocks: blocks.clone(),
            forest_end: self.forest.end,
            incoming,
            delayed: self.delayed_to(blocks.clone()),
            children: children.map(|child| child.outcome.clone()).collect(),
            finished: self.admission.finished.next,
            phase: self.admission.finished.phase,
            can_be_redone: step.group.role == Role::Factors,
        };

        let source = SharedSource::default();
        let outcome = SharedOutcome::default();
        let results = (source.clone(), outcome.clone());
        let name = if step.group.is_subtrees { "subtrees" } else { "eliminate" };
        let task =
            self.admission.graph.add(name, step.group.priority, &after, move || task.run(&results.0, &results.1));
        if step.uses > 0 {
            self.in_use.insert(step.number, InUse { source: source.clone(), maker: task.clone(), uses: step.uses });
        }
        let under_way = &mut self.admission.under_way;
        under_way.push(Admitted { tasks: vec![task.clone()], _sources: held, kind: Kind::Group });
        let number = step.number;
        under_way.groups.push_back(AdmittedGroup { number, blocks, task, source, outcome, _reservation: reservation });
        self.unreleased += if step.group.is_subtrees { RELEASED_TOGETHER } else { 1 };
        Ok(())
    }

    /// The columns that finished blocks have delayed to `blocks`.
    pub(super) fn delayed_to(&self, blocks: Range<usize>) -> Vec<Arc<Delayed>> {
        let Admission { run, finished, .. } = &self.admission;
        let waiting = finished.delayed[finished.first_delay_for(run, blocks.end)..].iter();
        waiting.filter(|delayed| delayed.parent(run.context.structure) >= blocks.start).cloned().collect()
    }

    /// The memory that a group takes, with those delays that are known.
    fn group_needs(&self, blocks: Range<usize>) -> usize {
        let run = self.admission.run;
        let context = &run.context;
        let has_target = self.targets.get(&blocks.start).is_some_and(|target| target.is_assembled);
        let records = if blocks.len() == 1 { 0 } else { Budget::cost(run.record_bytes(blocks.clone())) };
        let space = group_bytes(context, blocks.clone(), blocks.len() == 1 && has_target);
        let delayed = self.delayed_to(blocks.clone());
        let by_parent = delayed.chunk_by(|a, b| a.parent(context.structure) == b.parent(context.structure));
        let widened = |children: &[Arc<Delayed>]| {
            widened_bytes(context, &Candidates::new(context, children[0].parent(context.structure), children))
        };
        let widened: usize = by_parent.map(widened).sum();
        if blocks.len() == 1 && has_target { space.max(widened) } else { records + space + widened }
    }

    /// Finishes the next block on all threads, with all else dropped or in the store. That ends the phase.
    fn factor_with_whole_budget(&mut self, step: FactorStep) -> Result<(), Halt> {
        let block = step.group.blocks.start;
        self.admission.collect_all()?;
        self.forest.end = block + 1;
        self.targets.retain(|&target, _| target == block);
        let last_update = step.updates.iter().find(|update| update.target == block);
        let sources = self.use_sources(last_update.map_or(&[], |update| &update.sources));
        self.in_use.clear();
        self.add_update(&UpdateStep { target: block, sources: Vec::new(), tasks: 1, priority: 0 }, &sources)?;
        drop(sources);
        self.admission.collect_all()?;
        self.forest.end = block;
        let Some(target) = self.targets.remove(&block).and_then(|target| target.tiles.into_buffer()) else {
            return Ok(());
        };
        whole_budget::factor(self.admission.run, self.admission.finished, target)
    }

    /// Allocates a block of the forest, at the cost of later ones. If it cannot, the forest ends there.
    fn allocate(&mut self, block: usize) -> Result<bool, Halt> {
        let context = &self.admission.run.context;
        let shape = &context.structure.blocks[block];
        let bytes = Budget::cost(shape.target_bytes(size_of::<S>()));
        while block < self.forest.end && !self.targets.contains_key(&block) {
            if !self.insist_on_room(bytes, self.caution.reserve, block)? {
                self.forest.end = block;
                break;
            }
            // A task that needs more than was set aside for it may just have taken the room.
            let reservation = context.budget.reserve(bytes);
            if reservation.bytes() == bytes {
                let Admission { graph, control, under_way, .. } = &mut self.admission;
                let target = Target::new::<S>(graph, control, shape, self.grain.tile_rows, reservation);
                under_way.push(Admitted {
                    tasks: target.last_tasks[..1].to_vec(),
                    _sources: Vec::new(),
                    kind: Kind::Updates,
                });
                self.targets.insert(block, target);
            }
        }
        Ok(block < self.forest.end)
    }

    /// As [`Admission::make_room`]; then it parks delayed columns, and drops the forest's last blocks, down to `kept`.
    pub(super) fn insist_on_room(&mut self, needed: usize, spare: usize, kept: usize) -> Result<bool, Halt> {
        let run = self.admission.run;
        let is_short = || run.context.budget.available() < needed;
        if !self.admission.make_room(needed, spare)? {
            self.admission.collect_all()?;
            self.admission.finished.park_delayed(run, needed)?;
            while is_short()
                && let Some(last) = self.targets.last_entry().filter(|last| *last.key() > kept)
            {
                self.forest.end = last.remove_entry().0;
            }
        }
        Ok(!is_short())
    }

    /// Lets new tasks start, and waits for old ones if too many are under way.
    fn keep_window(&mut self) -> Result<(), Halt> {
        let threads = self.grain.threads;
        if self.unreleased >= RELEASED_TOGETHER || self.admission.graph.unfinished() < self.unreleased + threads {
            self.admission.graph.release();
            self.unreleased = 0;
        }
        let most_tasks = if self.admission.run.context.executor.has_workers() { TASKS_PER_THREAD * threads } else { 0 };
        loop {
            let Admission { run, finished, under_way, .. } = &self.admission;
            let admitted_end = under_way.groups.back().map_or(finished.next, |last| last.blocks.start);
            let is_full = under_way.tasks > most_tasks
                || run.context.structure.entries(finished.next..admitted_end) > self.look_ahead;
            if !is_full || !self.admission.collect_oldest()? {
                return Ok(());
            }
        }
    }
}

pub(super) fn no_room_for_a_block() -> Halt {
    let message = "the lists of delayed columns have left the memory budget no room for a block: raise it";
    Halt::Failed(Error::new(ErrorKind::Budget, message))
}
