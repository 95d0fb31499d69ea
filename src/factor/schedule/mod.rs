//! Takes the planner's steps to the executor as the budget admits them, and collects what is finished.
//!
//! Sources reach every target in ascending order, however the work is shared out and whatever is in memory, so none of
//! the choices here can change a bit of the result.

mod admission;
mod checkpoint;
mod fan_in;
mod finished;
mod group;
mod halt;
mod phase;
mod phases;
mod run;
mod source;
mod stretches;
mod target;
mod whole_budget;

pub(super) use phase::TASK_BYTES_PER_THREAD;
pub(super) use run::{Job, Limits};
pub(super) use stretches::{Completed, Destination, factor};
