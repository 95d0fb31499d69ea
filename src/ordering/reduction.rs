//! What every method is spared: isolated vertices go first, dense rows last, and indistinguishable
//! vertices (those with the same closed neighbourhood) become one.

use super::graph::{Graph, NONE, Weighted};
use super::random::scramble;
use crate::error::Result;
use crate::resources::fallible;

const ISOLATED: u32 = NONE - 1;
const DENSE: u32 = NONE - 2;

/// Merging is not worth a copy of the graph unless it removes one vertex in this many.
const WORTH_MERGING: usize = 32;

pub(super) struct Reduction<'a> {
    original: &'a Graph,
    /// The smaller graph and, for each original vertex, its vertex there or `ISOLATED` or `DENSE`.
    smaller: Option<(Graph, Vec<u32>)>,
    weights: Vec<u32>,
}

impl<'a> Reduction<'a> {
    pub fn new(original: &'a Graph, weights: Option<&[u32]>) -> Result<Self> {
        let n = original.n();
        let weight = |v: usize| weights.map_or(1, |weights| weights[v].max(1));
        let mut group = fallible::filled(n, NONE)?;
        let set_aside = mark_dense_and_isolated(original, &mut group);
        let leaders = group_twins(original, &mut group)?;
        if set_aside == 0 && n - leaders.len() <= n / WORTH_MERGING {
            group.iter_mut().enumerate().for_each(|(v, slot)| *slot = weight(v));
            return Ok(Self { original, smaller: None, weights: group });
        }
        let mut weights = fallible::filled(leaders.len(), 0)?;
        for (v, &g) in group.iter().enumerate().filter(|&(_, &g)| g < DENSE) {
            weights[g as usize] += weight(v);
        }
        let smaller = induced_by_leaders(original, &group, &leaders)?;
        Ok(Self { original, smaller: Some((smaller, group)), weights })
    }

    /// The graph that is left to order.
    pub fn graph(&self) -> Weighted<'_> {
        let graph = self.smaller.as_ref().map_or(self.original, |(graph, _)| graph);
        Weighted { starts: &graph.starts, neighbours: &graph.neighbours, weights: &self.weights }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        let copy =
            |(graph, group): &(Graph, Vec<u32>)| 8 * graph.starts.len() + 4 * (graph.neighbours.len() + group.len());
        4 * self.weights.len() + self.smaller.as_ref().map_or(0, copy)
    }

    /// The order of the original graph that goes with an order of [`graph`](Self::graph).
    pub fn expand(&self, order: Vec<u32>) -> Result<Vec<u32>> {
        let Some((_, group)) = &self.smaller else { return Ok(order) };
        let mut cursors = fallible::filled(order.len(), 0u32)?;
        group.iter().filter(|&&g| g < DENSE).for_each(|&g| cursors[g as usize] += 1);
        let mut next = group.iter().filter(|&&g| g == ISOLATED).count() as u32;
        for &g in &order {
            next += std::mem::replace(&mut cursors[g as usize], next);
        }
        let (mut isolated, mut dense) = (0, next);
        let mut expanded = fallible::filled(group.len(), 0u32)?;
        for (v, &g) in (0..).zip(group) {
            let cursor = match g {
                ISOLATED => &mut isolated,
                DENSE => &mut dense,
                _ => &mut cursors[g as usize],
            };
            expanded[*cursor as usize] = v;
            *cursor += 1;
        }
        expanded[next as usize..].sort_unstable_by_key(|&v| (self.original.adjacent(v as usize).len(), v));
        Ok(expanded)
    }
}

/// Returns how many it marked. A vertex with none but dense neighbours counts as isolated.
fn mark_dense_and_isolated(graph: &Graph, group: &mut [u32]) -> usize {
    let n = graph.n();
    // A row of degree d costs minimum degree about d² steps.
    let most = (10 * n.isqrt()).min(1000 + 50 * graph.neighbours.len() / n.max(1));
    let is_dense = |v: usize| graph.adjacent(v).len() > most;
    let mut marked = 0;
    for (v, slot) in group.iter_mut().enumerate() {
        if is_dense(v) {
            *slot = DENSE;
        } else if graph.adjacent(v).iter().all(|&u| is_dense(u as usize)) {
            *slot = ISOLATED;
        }
        marked += usize::from(*slot != NONE);
    }
    marked
}

/// Numbers the groups of the unmarked vertices, and returns the first member of each.
fn group_twins(graph: &Graph, group: &mut [u32]) -> Result<Vec<u32>> {
    let n = graph.n();
    let hash_of =
        |v: usize| graph.adjacent(v).iter().fold(scramble(v as u64), |sum, &u| sum.wrapping_add(scramble(u.into())));
    let hashes = fallible::collected((0..n).map(|v| hash_of(v) as u32))?;
    let mut leaders = fallible::with_capacity(n)?;
    let mut near = Vec::new();
    for v in 0..n {
        if group[v] != NONE {
            continue;
        }
        group[v] = leaders.len() as u32;
        leaders.push(v as u32);
        let adjacent = graph.adjacent(v);
        // Twins are adjacent, so only the neighbours need a look.
        for u in adjacent.iter().map(|&u| u as usize) {
            if hashes[u] != hashes[v] || group[u] != NONE || graph.adjacent(u).len() != adjacent.len() {
                continue;
            }
            if near.is_empty() {
                near = fallible::filled(n, NONE)?;
            }
            if near[v] != v as u32 {
                near[v] = v as u32;
                adjacent.iter().for_each(|&w| near[w as usize] = v as u32);
            }
            if graph.adjacent(u).iter().all(|&w| near[w as usize] == v as u32) {
                group[u] = group[v];
            }
        }
    }
    Ok(leaders)
}

/// A neighbour of one twin is a neighbour of all, so the leaders alone carry every edge between groups.
fn induced_by_leaders(graph: &Graph, group: &[u32], leaders: &[u32]) -> Result<Graph> {
    let mut renamed = fallible::filled(graph.n(), NONE)?;
    leaders.iter().for_each(|&v| renamed[v as usize] = group[v as usize]);
    let adjacent = |v: u32| graph.adjacent(v as usize).iter().map(|&u| renamed[u as usize]).filter(|&g| g != NONE);
    let mut neighbours = fallible::with_capacity(leaders.iter().map(|&v| adjacent(v).count()).sum())?;
    let mut starts = fallible::with_capacity(leaders.len() + 1)?;
    starts.push(0);
    for &v in leaders {
        neighbours.extend(adjacent(v));
        starts.push(neighbours.len());
    }
    Ok(Graph { starts, neighbours })
}
