//! One step of coarsening: vertices gather into clusters along their strongest edges.

use crate::graph::{NONE, Weighted};
use crate::random::Random;
use std::hint::select_unpredictable;

/// Vertices are visited at random within windows of this many, which keeps the accesses local.
const WINDOW: usize = 256;
/// A cluster that is more than a pair finds this many members in one pass over the neighbours of its first.
const PARTNERS: usize = 3;

/// A graph of the hierarchy.
#[derive(Clone, Copy)]
pub(super) struct Level<'a> {
    pub graph: Weighted<'a>,
    /// How many of the finest edges each arc stands for, saturating. Empty at the finest level.
    pub strengths: &'a [u16],
}

impl Level<'_> {
    pub fn strength(&self, arc: usize) -> u16 {
        self.strengths.get(arc).copied().unwrap_or(1)
    }
}

/// Limits on a cluster.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub members: usize,
    pub weight: u32,
}

/// Gathers clusters, and returns how many there are.
pub(super) fn cluster(fine: Level, size: Size, random: &mut Random, cluster_of: &mut [u32]) -> usize {
    match size.members {
        2 => cluster_by::<1>(fine, size, random, cluster_of),
        _ => cluster_by::<PARTNERS>(fine, size, random, cluster_of),
    }
}

/// The same with `N` members from each pass.
pub(super) fn cluster_by<const N: usize>(
    fine: Level,
    size: Size,
    random: &mut Random,
    cluster_of: &mut [u32],
) -> usize {
    let graph = fine.graph;
    cluster_of.fill(NONE);
    let mut clusters = 0;
    let mut visits = [0u8; WINDOW];
    for first in (0..graph.n()).step_by(WINDOW) {
        let len = WINDOW.min(graph.n() - first);
        for k in 0..len {
            let other = random.below(k + 1);
            visits[k] = visits[other];
            visits[other] = k as u8;
        }
        for seed in visits[..len].iter().map(|&k| first + usize::from(k)) {
            if cluster_of[seed] != NONE {
                continue;
            }
            cluster_of[seed] = clusters;
            let mut room = size.weight.saturating_sub(graph.weights[seed]);
            for _ in 0..(size.members - 1).div_ceil(N) {
                let salt = random.below(u32::MAX as usize) as u32 | 1;
                let partners = strongest_free_neighbours::<N>(fine, seed, room, cluster_of, salt);
                for partner in partners.iter().filter(|&&rated| rated != 0).map(|&rated| rated as u32 as usize) {
                    if let Some(left) = room.checked_sub(graph.weights[partner]) {
                        cluster_of[partner] = clusters;
                        room = left;
                    }
                }
                if partners.contains(&0) {
                    break;
                }
            }
            clusters += 1;
        }
    }
    clusters as usize
}

/// The best `N`, each as its rating above its number, or 0 where there are fewer.
///
/// Squared strength is divided by the neighbour's weight, which keeps clusters even. Ties fall by the `salt`.
fn strongest_free_neighbours<const N: usize>(
    fine: Level,
    v: usize,
    room: u32,
    cluster_of: &[u32],
    salt: u32,
) -> [u64; N] {
    let graph = fine.graph;
    let mut best = [0u64; N];
    for (arc, &u) in graph.span(v).zip(graph.adjacent(v)) {
        let strength = f32::from(fine.strength(arc));
        let weight = graph.weights[u as usize];
        let rating = (strength * strength / weight as f32).to_bits() ^ (u.wrapping_mul(salt) >> 20);
        let is_eligible = (cluster_of[u as usize] == NONE) & (weight <= room);
        let mut rated = select_unpredictable(is_eligible, u64::from(rating) << 32 | u64::from(u), 0);
        for kept in &mut best {
            let lesser = rated.min(*kept);
            *kept = rated.max(*kept);
            rated = lesser;
        }
    }
    best
}
