//! Splits the cycles of a matching into 2×2 pivots.

use super::NONE;
use super::costs::Costs;
use crate::error::Result;
use crate::resources::fallible::{filled, with_capacity};

/// Each variable's partner. `successor` permutes the matched variables, and `levels` holds log s².
pub fn split_cycles(costs: &Costs, levels: &[i64], mut successor: Vec<u32>) -> Result<Vec<u32>> {
    // −2·log of a scaled entry.
    let smallness = |i: u32, j: u32| {
        let (i, j) = (i as usize, j as usize);
        costs.cost(i, j).map_or(i64::MAX, |cost| 2 * cost - levels[i] - levels[j])
    };
    let (mut partner, mut cycle) = (filled(costs.n(), NONE)?, with_capacity(costs.n())?);
    for start in 0..costs.n() {
        cycle.clear();
        let mut i = start;
        while successor[i] != NONE {
            cycle.push(i as u32);
            i = std::mem::replace(&mut successor[i], NONE) as usize;
        }
        let length = cycle.len();
        let first_paired = if length <= 2 {
            0
        } else if length % 2 == 1 {
            (0..length).min_by_key(|&k| smallness(cycle[k], cycle[k])).map_or(0, |single| single + 1)
        } else {
            // The two ways to pair an even cycle are equally good only if the matching is exactly optimal.
            let worst = |first| (first..length).step_by(2).map(|k| smallness(cycle[k], cycle[(k + 1) % length])).max();
            usize::from(worst(1) < worst(0))
        };
        cycle.rotate_left(first_paired);
        for pair in cycle.chunks_exact(2) {
            (partner[pair[0] as usize], partner[pair[1] as usize]) = (pair[1], pair[0]);
        }
    }
    Ok(partner)
}
