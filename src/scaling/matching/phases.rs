//! Completes an assignment by the primal-dual method, to maximum cardinality and nearly least cost.
//!
//! Each phase moves the duals so that the shortest paths from all free columns are tight at once, and then augments along
//! disjoint tight paths. So a phase takes linear time, however many paths it finds and however many columns have none.

use super::assignment::Assignment;
use super::paths::PathSearch;
use super::queue::{FAR, Queue};
use crate::error::Result;
use crate::resources::Executor;

/// The tolerance doubles each time the searches have read the graph this often, which bounds the number of phases.
const SWEEPS_PER_DOUBLING: usize = 40;
/// Reading this many edges takes too little time to give up any accuracy for.
const SMALLEST_SWEEP: usize = 1 << 16;
/// Another pass of augmenting pays only if the last one mated a column for every this many that are left.
const LEFT_PER_MATED: usize = 4;

/// The duals stay near `guess`.
pub fn complete(assignment: &mut Assignment, guess: &[i16], executor: &Executor) -> Result<()> {
    let n = assignment.costs.n();
    let mut search = PathSearch::new(n)?;
    let mut queue = Queue::new(n, executor)?;
    let allowance = SWEEPS_PER_DOUBLING.saturating_mul((assignment.costs.edge_count() + n).max(SMALLEST_SWEEP));
    loop {
        // The distances are not needed until the next search, which sets them all.
        let scratch = bytemuck::cast_slice_mut(&mut queue.distance);
        while search.augment(assignment, scratch, executor) * LEFT_PER_MATED > assignment.columns.free.len() {}
        // A forest gives many free rows a path, but maybe all from one column. Its transpose does the reverse.
        std::mem::swap(&mut assignment.rows, &mut assignment.columns);
        if assignment.columns.free.is_empty() || !assignment.tighten_shortest_paths(&mut queue, executor) {
            break;
        }
        if assignment.work > allowance {
            assignment.work = 0;
            assignment.tolerance = (2 * assignment.tolerance).min(FAR);
        }
    }
    if assignment.columns.free.is_empty() {
        assignment.return_towards(guess, &mut queue, executor);
    }
    queue.free(executor);
    Ok(())
}
