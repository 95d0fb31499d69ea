//! Settles the rank of a new factor: factors again with another zero tolerance if A contradicts its small pivots.

use super::residual::System;
use super::small_pivots::{SmallPivots, Verdict, has_doubtful_pivots};
use crate::error::Result;
use crate::factor::{Attempt, Factorization, Setup};
use crate::scalar::Field;

/// Keeping or dropping a pivot changes those after it, so one new factorization may not be enough.
const MOST_FACTORIZATIONS: usize = 3;
/// A new tolerance is this far from the pivot that it is set by, since a column's other entries count too.
const MARGIN: f64 = 16.0;

/// Whether [`settle`] has work to do. A tolerance of the user's stands as it is.
pub fn is_in_doubt(setup: &Setup, factorization: &Factorization) -> bool {
    setup.options.zero_tolerance.is_none()
        && !factorization.is_approximate()
        && has_doubtful_pivots(setup, factorization)
}

/// Replaces the last of `factors` until A confirms its small pivots, or nothing more can be tried. Returns the number
/// of factorizations that this took.
pub fn settle<W: Field>(setup: &Setup, system: System<W>, factors: &mut Vec<Factorization>) -> Result<usize> {
    let mut count = 0;
    while factors.last().is_some_and(|last| is_in_doubt(setup, last)) {
        let pivots = SmallPivots::test(setup, system, factors)?;
        let Some(mut last) = factors.pop() else { break };
        let better = better_tolerance(&pivots, last.attempt).filter(|_| count < MOST_FACTORIZATIONS);
        let Some(zero_tolerance) = better else {
            last.rank_is_certain = pivots.are_confirmed() && !pivots.is_partial;
            let kept = pivots.tested.iter().filter(|pivot| !pivot.was_dropped);
            last.distance_to_singular = kept.map(|pivot| pivot.distance).fold(1.0, f64::min);
            factors.push(last);
            break;
        };
        let attempt = Attempt { zero_tolerance, compress: None, ..last.attempt };
        drop(last);
        for other in factors.iter() {
            other.source().make_room(setup.in_core_bytes(attempt))?;
        }
        factors.push(Factorization::new(setup, system.matrix(), attempt)?);
        count += 1;
    }
    Ok(count)
}

/// One that keeps all the true pivots, and drops the noise too if that is smaller than they are.
fn better_tolerance(pivots: &SmallPivots, attempt: Attempt) -> Option<f64> {
    if let Some(lost) = pivots.sizes(true, Verdict::True).reduce(f64::min) {
        return Some(lost.min(attempt.zero_tolerance) / MARGIN);
    }
    let noise = pivots.sizes(false, Verdict::Noise).reduce(f64::max)?;
    let others = [Verdict::True, Verdict::Unclear].into_iter().flat_map(|verdict| pivots.sizes(false, verdict));
    let smallest_other = others.fold(f64::INFINITY, f64::min);
    let can_drop = !attempt.positive_definite && noise < smallest_other;
    let tolerance = (noise * MARGIN).min((noise * smallest_other).sqrt());
    (can_drop && tolerance > attempt.zero_tolerance).then_some(tolerance)
}
