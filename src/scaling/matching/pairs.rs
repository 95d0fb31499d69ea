//! Splits the cycles of a matching into 2×2 pivots.

use super::assignment::NONE;
use super::costs::Costs;
use crate::error::Result;
use crate::resources::fallible::with_capacity;
use crate::resources::{Executor, loops};

/// Each variable's partner. `successor` permutes the matched variables, and `levels` holds log s².
pub fn split_cycles(costs: &Costs, levels: &[i64], mut successor: Vec<u32>, executor: &Executor) -> Result<Vec<u32>> {
    // −2·log of a scaled entry.
    let smallness = |i: u32, j: u32| {
        let i = i as usize;
        let j = j as usize;
        costs.cost(i, j).map_or(i64::MAX, |cost| 2 * cost - levels[i] - levels[j])
    };
    // Most cycles are of one or two, and leave no choice.
    let is_mutual = |i: usize| successor.get(successor[i] as usize) == Some(&(i as u32));
    let mut partner = loops::tabulate(executor, costs.n(), |i| {
        if successor[i] as usize != i && is_mutual(i) { successor[i] } else { NONE }
    })?;
    let mut cycle = with_capacity(costs.n())?;
    for start in 0..costs.n() {
        if partner[start] != NONE || successor[start] == NONE || successor[start] as usize == start {
            continue;
        }
        cycle.clear();
        let mut i = start;
        while successor[i] != NONE {
            cycle.push(i as u32);
            i = std::mem::replace(&mut successor[i], NONE) as usize;
        }
        let length = cycle.len();
        let first_paired = if length % 2 == 1 {
            (0..length).min_by_key(|&k| smallness(cycle[k], cycle[k])).map_or(0, |single| single + 1)
        } else {
            // The two ways to pair an even cycle are equally good only if the matching is exactly optimal.
            let worst = |first| (first..length).step_by(2).map(|k| smallness(cycle[k], cycle[(k + 1) % length])).max();
            usize::from(worst(1) < worst(0))
        };
        cycle.rotate_left(first_paired);
        for pair in cycle.chunks_exact(2) {
            partner[pair[0] as usize] = pair[1];
            partner[pair[1] as usize] = pair[0];
        }
    }
    Ok(partner)
}
