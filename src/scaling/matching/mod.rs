//! Scaling and 2×2 pivots from a maximum-product matching, made symmetric as by Duff and Pralet.

mod assignment;
mod costs;
mod pairs;
mod paths;
mod queue;

use super::factors::in_range;
use super::logarithm::{logarithm, root_of_power};
use super::ruiz::ruiz;
use crate::error::Result;
use crate::matrix::{Sliced, SymmetricMatrix};
use crate::resources::fallible::collected;
use crate::scalar::Field;
use assignment::Assignment;
use costs::Costs;
use queue::Queue;

/// No mate, or no partner.
const NONE: u32 = u32::MAX;

pub struct Matching {
    /// The largest entry in each row of S·A·S is within 3% of 1. The matched ones are near 1 too, unless the search
    /// ran so long that it loosened its tolerance. Where all this would take factors outside the range of `f64`,
    /// these are the factors of [`ruiz()`].
    pub scale: Vec<f64>,
    /// The variable that shares a 2×2 pivot with each, through a nonzero entry, or `u32::MAX`.
    pub partner: Vec<u32>,
}

impl Matching {
    pub fn new<T: Field>(a: &SymmetricMatrix<T>) -> Result<Self> {
        Self::from_costs(ruiz(Sliced::whole(a))?, &Costs::new(a)?)
    }

    /// A bound on the peak bytes of [`new`](Self::new), the result included.
    pub fn workspace(n: usize, entries: usize) -> usize {
        // Per variable: graph 8, scale 8, guess 2, mask 1, two sides 32, path search 9, queue 16.
        // Per entry: two edges of 6.
        let fixed = Queue::FIXED_BYTES + 2 * size_of::<usize>();
        n.saturating_mul(76).saturating_add(entries.saturating_mul(12)).saturating_add(fixed)
    }

    /// Starts from an equilibrating `scale`, under which most of the matching is already tight.
    fn from_costs(mut scale: Vec<f64>, costs: &Costs) -> Result<Self> {
        let (mut levels, successor) = match_principal_submatrix(costs, &scale)?;
        raise_levels(costs, &mut levels, &successor);
        let partner = pairs::split_cycles(costs, &levels, successor)?;
        let factors = collected(levels.iter().map(|&level| root_of_power(level)))?;
        if factors.iter().all(|&factor| in_range(factor)) {
            scale = factors;
        }
        Ok(Self { scale, partner })
    }
}

/// The level log s² of each variable and the permutation, for a largest structurally nonsingular principal submatrix.
fn match_principal_submatrix(costs: &Costs, scale: &[f64]) -> Result<(Vec<i64>, Vec<u32>)> {
    let guess = collected(scale.iter().map(|&factor| logarithm(factor)))?;
    let mut included = collected((0..costs.n()).map(|j| costs.degree(j) > 0))?;
    loop {
        let Assignment { rows, columns, .. } = Assignment::solve(costs, &guess, &included)?;
        if columns.free.is_empty() {
            // By symmetry the duals are feasible transposed too, and so is their mean.
            let mut levels = rows.dual;
            levels.iter_mut().zip(&columns.dual).for_each(|(level, dual)| *level += dual);
            return Ok((levels, columns.mate));
        }
        // The columns of a maximum matching span a nonsingular principal submatrix, so the second round is the last.
        columns.free.iter().for_each(|&j| included[j as usize] = false);
    }
}

/// Raises each factor until its row holds a 1: first the matched rows, which the tolerance may have left short, then
/// the others. Those have only matched neighbours, or the matching could grow.
fn raise_levels(costs: &Costs, levels: &mut [i64], successor: &[u32]) {
    for matched in [true, false] {
        for j in (0..costs.n()).filter(|&j| (successor[j] != NONE) == matched) {
            let limits = costs.edges(j).map(|(i, cost)| if i == j { cost } else { 2 * cost - levels[i] });
            levels[j] = limits.min().unwrap_or(0);
        }
    }
}
