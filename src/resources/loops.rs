//! Plain loops over long vectors, shared among threads.
//!
//! How a loop is cut depends on the threads, so no result may depend on the cuts.

use super::fallible::zeroed;
use crate::error::Result;
use bytemuck::Pod;
use oocldl_executor::Executor;
use std::ops::Range;

/// Fewer steps of a few nanoseconds are over before another thread could begin.
const LEAST_STEPS: usize = 4096;
/// With more tasks than threads, one that starts late holds up no other.
const TASKS_PER_THREAD: usize = 2;

/// The steps of one task, in a loop of `len`.
pub fn steps_per_task(executor: &Executor, len: usize) -> usize {
    match executor.count() {
        1 => len.max(1),
        threads => len.div_ceil(TASKS_PER_THREAD * threads).max(executor.grain(LEAST_STEPS)),
    }
}

/// `range` in parts of `step`, of which the last may be shorter.
pub fn parts(range: Range<usize>, step: usize) -> impl ExactSizeIterator<Item = Range<usize>> + DoubleEndedIterator {
    range.clone().step_by(step).map(move |first| first..range.end.min(first + step))
}

/// Gives `work` parts of `0..len`.
pub fn for_each(executor: &Executor, len: usize, work: impl Fn(Range<usize>) + Sync) {
    executor.for_each(parts(0..len, steps_per_task(executor, len)), work);
}

/// Gives `work` parts of `values`, each with its place.
pub fn update<T: Send>(executor: &Executor, values: &mut [T], work: impl Fn(Range<usize>, &mut [T]) + Sync) {
    let step = steps_per_task(executor, values.len());
    executor.for_each(parts(0..values.len(), step).zip(values.chunks_mut(step)), |(range, part)| work(range, part));
}

/// Joins the results of `work` on parts of `0..len`, from left to right. `join` must be associative without rounding.
pub fn reduce<R: Send>(
    executor: &Executor,
    len: usize,
    work: impl Fn(Range<usize>) -> R + Sync,
    join: impl Fn(R, R) -> R,
) -> R {
    let step = steps_per_task(executor, len);
    if len <= step {
        return work(0..len);
    }
    executor.map(parts(0..len, step), work).into_iter().reduce(join).expect("there are several parts")
}

/// The values of `entry` on `0..len`. The tasks are the first to touch its pages.
pub fn tabulate<T: Pod + Send>(executor: &Executor, len: usize, entry: impl Fn(usize) -> T + Sync) -> Result<Vec<T>> {
    let mut values = zeroed(len)?;
    update(executor, &mut values, |range, part| range.zip(part).for_each(|(index, value)| *value = entry(index)));
    Ok(values)
}

/// Drops a vector. The tasks give back its pages.
pub fn free<T: Pod + Send>(executor: &Executor, values: Vec<T>) {
    executor.free(values);
}
