//! Several levels of a breadth-first search at once, where one level is too short to share among threads.
//!
//! Each task searches on from a *tile*, a stretch of the front. Where tiles meet, a task may give a vertex too great a
//! distance. The task that finds a shorter path lowers it and goes on from there, so the distances come out exact. In a
//! mesh a stretch of the queue lies close together, and little is done twice.

use super::queue::{Appender, Batch, UNREACHED};
use crate::graph::Weighted;
use oocldl_executor::{Bands, Executor, SharedU16};
use std::ops::Range;

/// With fewer threads, what is done twice outweighs the gain.
const LEAST_THREADS: usize = 4;
/// A smaller graph stays in the cache, and one thread searches it sooner than many can meet.
const LEAST_ARCS: usize = 1 << 20;
/// With a greater mean degree, tiles would overlap too much.
const MOST_DEGREE: usize = 16;
/// A task walks about this many arcs, from this many vertices at least.
const TILE_ARCS: usize = 4096;
const LEAST_TILE: usize = 48;
/// The most levels at once, times the mean degree.
const MOST_DEPTH: usize = 128;
/// A tile whose level grows longer is in no mesh.
const LONGEST_LEVEL: usize = 4096;
/// The depth doubles if fewer than one vertex in the first is visited twice, and halves if more than one in the second.
const LITTLE_OVERLAP: usize = 16;
const MUCH_OVERLAP: usize = 4;

pub(super) struct Tiles<'a> {
    graph: Weighted<'a>,
    mean_degree: usize,
    /// The levels to advance by. It is 0 once tiles have failed.
    depth: usize,
    executor: &'a Executor,
}

/// A level of a search: where it lies in the queue, and its distance.
#[derive(Clone)]
pub(super) struct Front {
    pub places: Range<usize>,
    pub distance: u16,
}

/// What one task did.
struct Outcome {
    visits: usize,
    /// The vertices that it gave the last distance. They are not in the queue yet.
    last: Vec<u32>,
    is_complete: bool,
}

impl<'a> Tiles<'a> {
    pub fn new(graph: Weighted<'a>, executor: &'a Executor) -> Self {
        let mean_degree = graph.arcs().div_ceil(graph.n()).max(1);
        let is_suited = executor.count() >= LEAST_THREADS
            && graph.arcs() >= executor.grain(LEAST_ARCS)
            && mean_degree <= MOST_DEGREE;
        Self { graph, mean_degree, depth: if is_suited { MOST_DEPTH / mean_degree } else { 0 }, executor }
    }

    /// Appends some levels to the queue, and returns the last. If it returns nothing, it has changed nothing.
    pub fn advance(&mut self, front: &Front, distances: &mut [u16], queue: &mut [u32]) -> Option<Front> {
        let tile = self.executor.grain(TILE_ARCS.checked_div(self.depth * self.mean_degree)?.max(LEAST_TILE));
        let tiles = Bands::new(front.places.len(), self.executor.count().min(front.places.len() / tile));
        let last = front.distance.checked_add(self.depth as u16).filter(|&last| last < u16::MAX)?;
        if tiles.count() < 2 || front.places.len() > tiles.count() * LONGEST_LEVEL {
            return None;
        }
        let (listed, free) = queue.split_at_mut(front.places.end);
        let appender = Appender::new(free);
        let shared = SharedU16::new(distances);
        let outcomes = self.executor.map(tiles.ranges(), |tile| {
            self.search(&listed[front.places.start..][tile], front.distance..last, shared, appender.batch())
        });
        let mut start = appender.len();
        let mut end = start;
        for &v in outcomes.iter().flat_map(|outcome| &outcome.last) {
            free[end] = v;
            if distances[v as usize] < last {
                free.swap(start, end);
                start += 1;
            }
            end += 1;
        }
        // The caller finds the last level of all, one level at a time.
        if start == end || outcomes.iter().any(|outcome| !outcome.is_complete) {
            free[..end].iter().for_each(|&v| distances[v as usize] = UNREACHED);
            self.depth = 0;
            return None;
        }
        let needed = front.places.len() + start;
        let twice = outcomes.iter().map(|outcome| outcome.visits).sum::<usize>() - needed;
        if twice * LITTLE_OVERLAP < needed {
            self.depth = (2 * self.depth).min(MOST_DEPTH / self.mean_degree);
        } else if twice * MUCH_OVERLAP > needed {
            self.depth = (self.depth / 2).max(2);
        }
        Some(Front { places: front.places.end + start..front.places.end + end, distance: last })
    }

    /// From a `tile` at the first of the `levels` to their end. Whoever first reaches a vertex lists it.
    fn search(&self, tile: &[u32], levels: Range<u16>, distances: SharedU16, mut batch: Batch) -> Outcome {
        let mut level = tile.to_vec();
        let mut next = Vec::new();
        let mut visits = 0;
        for further in levels.start + 1..=levels.end {
            visits += level.len();
            self.graph.prefetch(&level);
            let lowered = |known: u16| (known == UNREACHED || known > further).then_some(further);
            for &v in &level {
                for &u in self.graph.adjacent(v as usize) {
                    let Some(known) = distances.update(u as usize, lowered) else { continue };
                    next.push(u);
                    if known == UNREACHED && further < levels.end {
                        batch.push(u);
                    }
                }
                if next.len() > LONGEST_LEVEL {
                    let last = if further == levels.end { next } else { Vec::new() };
                    return Outcome { visits, last, is_complete: false };
                }
            }
            std::mem::swap(&mut level, &mut next);
            next.clear();
        }
        Outcome { visits, last: level, is_complete: true }
    }
}
