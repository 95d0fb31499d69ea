//! The messages of a block that several ranks update. The caller's thread waits for them, while the tasks that it has
//! admitted go on.
//!
//! A block is sent or received only once all before it are finished on this rank. So no message is ever needed twice,
//! and the first unfinished block of a group can have all the memory of every member.

use super::halt::Halt;
use super::phase::{Phase, no_room_for_a_block};
use super::target::{Sources, Tiles};
use crate::archive::{Input, Output};
use crate::error::{Error, Result};
use crate::factor::block::{Context, Delayed, add_contribution, write_contribution};
use crate::factor::plan::UpdateStep;
use crate::ranks::Topic;
use crate::resources::trace;
use crate::scalar::Field;

impl<S: Field> Phase<'_, '_, S> {
    /// Goes past blocks in which this rank has no part.
    pub(super) fn pass_over(&mut self, end: usize) -> Result<(), Halt> {
        self.admission.collect_groups()?;
        self.admission.finished.skip_to(self.admission.run, end);
        self.admission.finished.pieces.close();
        Ok(())
    }

    /// Sends this rank's updates and delays for `block` to its owner.
    pub(super) fn contribute(&mut self, block: usize) -> Result<(), Halt> {
        let run = self.admission.run;
        let Context { structure, budget, .. } = run.context;
        let Some(tiles) = self.fully_updated(block)? else { return Ok(()) };
        // Making room may park more of them.
        let mut reading = 0;
        loop {
            let costs = self.delayed_to(block..block + 1).into_iter().map(|each| each.cost_to_write::<S>(structure));
            let Some(more) = costs.max().filter(|&cost| cost > reading) else { break };
            reading = more;
            self.insist_on_room(reading, 0, block)?.then_some(()).ok_or_else(no_room_for_a_block)?;
        }
        let delayed = self.admission.finished.take_delays_for(run, block + 1);
        trace::step("send");
        run.job.ranks.send(run.job.part.mapping.owner(block), Topic::Block(block), |out| {
            tiles.with_all(|target: &mut [S]| write_contribution(&structure.blocks[block], target, out)).transpose()?;
            out.put(&delayed.len())?;
            delayed.iter().try_for_each(|delayed| delayed.write::<S>(budget, out))
        })?;
        trace::step("plan");
        self.targets.remove(&block);
        self.pass_over(block + 1)?;
        self.admission.report_progress(false)
    }

    /// Adds the contributions to `block`, and takes in the columns that are delayed to it. Returns false if the forest
    /// has had to end before it. Otherwise the block must now be factored, since its messages will not come again.
    pub(super) fn take_contributions(&mut self, block: usize) -> Result<bool, Halt> {
        let run = self.admission.run;
        let shape = &run.context.structure.blocks[block];
        let Some(tiles) = self.fully_updated(block)? else { return Ok(false) };
        trace::step("receive");
        for sender in run.job.part.senders(block) {
            run.job.ranks.receive(sender, Topic::Block(block), |input| {
                tiles.with_all(|target: &mut [S]| add_contribution(shape, target, input)).transpose()?;
                (0..input.get::<usize>()?).try_for_each(|_| self.take_delayed(block, input))
            })?;
        }
        trace::step("plan");
        Ok(true)
    }

    fn take_delayed(&mut self, block: usize, input: &mut impl Input) -> Result<()> {
        let run = self.admission.run;
        let Context { structure, budget, disk, .. } = run.context;
        // A slab stays in memory only if the next one has room beside it.
        let has_room = |bytes: usize| match self.insist_on_room(bytes, bytes, block) {
            Ok(_) => Ok(budget.available() >= 2 * bytes),
            Err(Halt::Failed(error)) => Err(error),
            Err(Halt::GaveUp | Halt::OutOfMemory) => Err(Error::giving_up()),
        };
        let delayed = Delayed::read::<S>(structure, budget, disk, input, has_room)?;
        input.require(delayed.parent(structure) == block, "list of delayed columns")?;
        self.admission.finished.insert_delayed(delayed);
        Ok(())
    }

    /// Waits for all earlier groups, and for this rank's updates of `block`. Nothing, if it does not fit the forest.
    fn fully_updated(&mut self, block: usize) -> Result<Option<Tiles>, Halt> {
        self.admission.collect_groups()?;
        if !self.targets.get(&block).is_some_and(|target| target.is_assembled) {
            let start = UpdateStep { target: block, sources: Vec::new(), tasks: 1, priority: u64::MAX };
            self.add_update(&start, &Sources::default())?;
        }
        let Some(target) = self.targets.get(&block) else { return Ok(None) };
        self.admission.graph.wait_for_each(&target.last_tasks);
        self.admission.control.check()?;
        self.admission.run.context.entries.status()?;
        Ok(Some(target.tiles.clone()))
    }
}
