//! Factors one block for which the budget has no room beside anything else.
//!
//! Finished pieces are evicted and delayed columns parked as it needs. Only here can a block be narrowed.

use super::finished::Finished;
use super::halt::Halt;
use super::run::Run;
use crate::error::Result;
use crate::factor::block::{Candidates, Fronts, Host, Output, eliminate, eliminate_in_windows, whole_bytes};
use crate::factor::pieces::{Batch, Records};
use crate::resources::{Buffer, trace};
use crate::scalar::Field;
use std::sync::Arc;

/// `target` is block `finished.next` with all its updates.
pub fn factor<S: Field>(run: &Run<S>, finished: &mut Finished, target: Buffer) -> Result<(), Halt> {
    trace::step("eliminate");
    let context = &run.context;
    context.entries.status()?;
    let block = finished.next;
    let first_child = finished.first_delay_for(run, block + 1);
    let candidates = Candidates::new(context, block, &finished.delayed[first_child..]);
    let whole = (candidates.count <= context.window).then(|| whole_bytes(context, &candidates));
    let mut host = WholeBudget { run, finished };
    let is_whole = whole.map_or(Ok(false), |bytes| host.make_room(bytes))? || block >= context.first_kept;

    host.finished.is_within_block = true;
    let children = host.finished.take_delays_for(run, block + 1);
    let mut tally = host.finished.tally;
    let left = if is_whole {
        let mut output = Output { records: Records::new(context.budget, 0, 1), tally };
        let mut fronts = Fronts { target: Some(target), ..Fronts::default() };
        let left = eliminate(context, &Candidates::new(context, block, &children), &mut fronts, &mut output)?;
        drop(fronts);
        tally = output.tally;
        host.finished.add_pieces(run, &output.records.finish())?;
        left
    } else {
        eliminate_in_windows(context, block, target, children, &mut host, &mut tally)?
    };
    finished.delayed.extend(left.map(Arc::new));
    finished.tally = tally;
    finished.next = block + 1;
    finished.is_within_block = false;
    trace::step("plan");
    Ok(())
}

struct WholeBudget<'a, S> {
    run: &'a Run<'a, S>,
    finished: &'a mut Finished,
}

impl<S: Field> Host for WholeBudget<'_, S> {
    fn make_room(&mut self, bytes: usize) -> Result<bool> {
        if !self.finished.pieces.make_room(bytes)? {
            self.finished.park_delayed(self.run, bytes)?;
        }
        Ok(self.run.context.budget.available() >= bytes)
    }

    fn emit(&mut self, batch: Batch) -> Result<()> {
        self.finished.add_pieces(self.run, &batch)?;
        self.run.report(self.finished.next, self.finished.phase)
    }
}
