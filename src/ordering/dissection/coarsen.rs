//! One step of coarsening: vertices gather along their strongest edges, and each cluster becomes a vertex.

use crate::error::Result;
use crate::ordering::arena::Arena;
use crate::ordering::graph::{NONE, Weighted};
use crate::ordering::random::Random;

/// Vertices are visited at random within windows of this many, which keeps the accesses local.
const WINDOW: usize = 256;

/// A graph of the hierarchy.
#[derive(Clone, Copy)]
pub(super) struct Level<'a> {
    pub graph: Weighted<'a>,
    /// How many of the finest edges each arc stands for, saturating. Empty at the finest level.
    pub strengths: &'a [u16],
}

impl Level<'_> {
    fn strength(&self, arc: usize) -> u16 {
        self.strengths.get(arc).copied().unwrap_or(1)
    }
}

/// Gathers clusters of at most `size` vertices and `heaviest` weight. Returns how many there are.
pub(super) fn cluster(fine: Level, size: usize, heaviest: u32, random: &mut Random, cluster_of: &mut [u32]) -> usize {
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
            let mut room = heaviest.saturating_sub(graph.weights[seed]);
            for _ in 1..size {
                let Some(partner) = strongest_free_neighbour(fine, seed, room, cluster_of, random) else { break };
                cluster_of[partner] = clusters;
                room -= graph.weights[partner];
            }
            clusters += 1;
        }
    }
    clusters as usize
}

/// Squared strength is divided by the neighbour's weight, which keeps clusters even. Ties fall at random.
fn strongest_free_neighbour(
    fine: Level,
    v: usize,
    room: u32,
    cluster_of: &[u32],
    random: &mut Random,
) -> Option<usize> {
    let graph = fine.graph;
    let salt = random.below(u32::MAX as usize) as u32 | 1;
    let mut best = 0u64;
    for (arc, &u) in graph.span(v).zip(graph.adjacent(v)) {
        let (strength, weight) = (f32::from(fine.strength(arc)), graph.weights[u as usize]);
        let rating = (strength * strength / weight as f32).to_bits() ^ (u.wrapping_mul(salt) >> 20);
        let eligible = (cluster_of[u as usize] == NONE) & (weight <= room);
        best = best.max(if eligible { u64::from(rating) << 32 | u64::from(u) } else { 0 });
    }
    (best != 0).then_some(best as u32 as usize)
}

/// The graph of the clusters, or `None` if it would take more than about half of the arena.
pub(super) fn contract<'a>(
    fine: Level,
    cluster_of: &[u32],
    n: usize,
    arena: &mut Arena<'a>,
) -> Result<Option<Level<'a>>> {
    let graph = fine.graph;
    let Some(free) = arena.room().checked_sub(20 * n + 4 * graph.n() + 128) else { return Ok(None) };
    let capacity = (graph.arcs() + 1).min(free / 11).next_multiple_of(2);
    let (starts, weights) = (arena.take::<usize>(n + 1)?, arena.filled(n, 0u32)?);

    let mut scope = arena.scope();
    let (neighbours, strengths) = (scope.take::<u32>(capacity)?, scope.take::<u16>(capacity)?);
    let (first_member, next_member) = (scope.filled(n, NONE)?, scope.take::<u32>(graph.n())?);
    for (v, &c) in cluster_of.iter().enumerate() {
        next_member[v] = std::mem::replace(&mut first_member[c as usize], v as u32);
        weights[c as usize] += graph.weights[v];
    }
    // The strength so far between the cluster in hand and each other.
    let gathered = scope.filled(n, 0u16)?;
    let mut end = 0;
    starts[0] = 0;
    for c in 0..n {
        let start = end;
        gathered[c] = 1;
        let mut member = first_member[c];
        while member != NONE {
            let v = member as usize;
            if end + graph.degree(v) > capacity {
                return Ok(None);
            }
            for (arc, &u) in graph.span(v).zip(graph.adjacent(v)) {
                let other = cluster_of[u as usize];
                let strength = &mut gathered[other as usize];
                neighbours[end] = other;
                end += usize::from(*strength == 0);
                *strength = strength.saturating_add(fine.strength(arc));
            }
            member = next_member[v];
        }
        for (strength, &other) in strengths[start..end].iter_mut().zip(&neighbours[start..end]) {
            *strength = std::mem::take(&mut gathered[other as usize]);
        }
        gathered[c] = 0;
        starts[c + 1] = end;
    }
    let neighbours = arena.take(end)?;
    let strengths = arena.take_from(4 * (capacity - end.next_multiple_of(2)), end)?;
    Ok(Some(Level { graph: Weighted { starts, neighbours, weights }, strengths }))
}
