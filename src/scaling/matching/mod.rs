//! Scaling and 2×2 pivots from a maximum-product matching, made symmetric as by Duff and Pralet.

mod assignment;
mod costs;
mod duals;
mod pairs;
mod paths;
mod phases;
mod queue;

use super::factors::in_range;
use super::logarithm::{logarithm, root_of_power};
use super::ruiz::ruiz;
use crate::error::Result;
use crate::matrix::Sliced;
use crate::resources::fallible::collected;
use crate::resources::{Executor, loops, trace};
use crate::scalar::Field;
use assignment::{Assignment, NONE};
use costs::Costs;
use queue::Queue;
use std::ops::Range;

pub struct Matching {
    /// The largest entry in each row of S·A·S is within 3% of 1. The matched ones are near 1 too, unless the search
    /// ran so long that it loosened its tolerance. Where all this would take factors outside the range of `f64`,
    /// these are the factors of [`ruiz()`].
    pub scale: Vec<f64>,
    /// The variable that shares a 2×2 pivot with each, through a nonzero entry, or `u32::MAX`.
    pub partner: Vec<u32>,
}

impl Matching {
    pub fn new<T: Field>(a: Sliced<T>) -> Result<Self> {
        trace::step("equilibrate");
        let scale = ruiz(a)?;
        trace::step("matching");
        let costs = Costs::new(a)?;
        let matching = Self::from_costs(scale, &costs, a.executor);
        costs.free(a.executor);
        matching
    }

    /// A bound on the peak bytes of [`new`](Self::new), the result included.
    pub fn workspace(n: usize, entries: usize) -> usize {
        // Per variable: graph 8, scale 8, guess 2, mask 1, two sides 32, path search 9, queue 16.
        // Per entry: two edges of 6.
        let fixed = Queue::FIXED_BYTES + 2 * size_of::<usize>();
        n.saturating_mul(76).saturating_add(entries.saturating_mul(12)).saturating_add(fixed)
    }

    /// Starts from an equilibrating `scale`, under which most of the matching is already tight.
    fn from_costs(scale: Vec<f64>, costs: &Costs, executor: &Executor) -> Result<Self> {
        let Permutation { mut levels, successor } = match_principal_submatrix(costs, &scale, executor)?;
        trace::step("split cycles");
        raise_levels(costs, &mut levels, &successor, executor)?;
        let partner = pairs::split_cycles(costs, &levels, successor, executor)?;
        let factors = loops::tabulate(executor, levels.len(), |j| root_of_power(levels[j]))?;
        let are_in_range = |band: Range<usize>| factors[band].iter().all(|&factor| in_range(factor));
        let are_in_range = loops::reduce(executor, factors.len(), are_in_range, |left, right| left && right);
        executor.free(levels);
        Ok(Self { scale: if are_in_range { factors } else { scale }, partner })
    }
}

/// A perfect matching of a principal submatrix.
struct Permutation {
    /// log s² for each variable.
    levels: Vec<i64>,
    /// The row of each column, or `NONE` outside the submatrix.
    successor: Vec<u32>,
}

/// For a largest structurally nonsingular principal submatrix.
fn match_principal_submatrix(costs: &Costs, scale: &[f64], executor: &Executor) -> Result<Permutation> {
    let guess = loops::tabulate(executor, scale.len(), |j| logarithm(scale[j]))?;
    let mut included = collected((0..costs.n()).map(|j| costs.degree(j) > 0))?;
    loop {
        let mut assignment = Assignment::greedy(costs, &guess, &included, executor)?;
        if !assignment.columns.free.is_empty() {
            trace::step("augmenting paths");
            phases::complete(&mut assignment, &guess, executor)?;
        }
        let Assignment { rows, columns, .. } = assignment;
        if columns.free.is_empty() {
            // By symmetry the duals are feasible transposed too, and so is their mean.
            let mut levels = rows.dual;
            loops::update(executor, &mut levels, |band, levels| {
                levels.iter_mut().zip(&columns.dual[band]).for_each(|(level, dual)| *level += dual);
            });
            executor.free(columns.dual);
            return Ok(Permutation { levels, successor: columns.mate });
        }
        // The columns of a maximum matching span a nonsingular principal submatrix, so the second round is the last.
        columns.free.iter().for_each(|&j| included[j as usize] = false);
    }
}

/// Raises each factor until its row holds a 1: first the matched rows, which the tolerance may have left short, then
/// the others. Those have only matched neighbours, or the matching could grow.
fn raise_levels(costs: &Costs, levels: &mut [i64], successor: &[u32], executor: &Executor) -> Result<()> {
    let highest = |j: usize, levels: &[i64]| {
        costs.edges(j).map(|(i, cost)| if i == j { cost } else { 2 * cost - levels[i] }).min().unwrap_or(0)
    };
    // A row that holds a 1 keeps it, so the threads can rule out most.
    let is_short = loops::tabulate(executor, costs.n(), |j| u8::from(highest(j, levels) != levels[j]))?;
    for is_matched in [true, false] {
        for j in (0..costs.n()).filter(|&j| is_short[j] != 0 && (successor[j] != NONE) == is_matched) {
            levels[j] = highest(j, levels);
        }
    }
    Ok(())
}
