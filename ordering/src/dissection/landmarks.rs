//! The components of a graph, and each vertex's distances to a few far-flung landmarks of its own.
//!
//! The landmarks are likely corners: of least degree, and far from the earlier ones and from their antipodes. So each
//! search waits for the last. But where there are few corners and many threads, all are searched from at once.

use super::queue::UNREACHED;
use super::search::{Reach, search};
use crate::arena::Arena;
use crate::error::Result;
use crate::graph::Weighted;
use crate::vectors::LEAST_BAND;
use oocldl_executor::{Executor, stretches};

/// A box has four long diagonals,
pub(super) const LANDMARKS: usize = 4;
/// and eight corners.
const MOST_CORNERS: usize = 8;
/// A new landmark is further than one part in this many of the diameter from the others and their antipodes.
const NOVELTY: u16 = 8;

/// A vertex's distance to each landmark, or *axis*.
pub(super) type Distances = [u16; LANDMARKS];

pub(super) struct Survey<'a> {
    graph: Weighted<'a>,
    distances: &'a mut [Distances],
    /// The distances of the search in hand, and `UNREACHED` between searches.
    scratch: &'a mut [u16],
    queue: &'a mut [u32],
    /// Searches that were made before it was known which would be wanted. They reached the whole graph.
    ahead: Vec<Ahead<'a>>,
    executor: &'a Executor,
}

struct Ahead<'a> {
    source: u32,
    distances: &'a mut [u16],
    reach: Reach,
}

impl<'a> Survey<'a> {
    /// All `distances` must be `UNREACHED`.
    pub fn new(
        graph: Weighted<'a>,
        distances: &'a mut [Distances],
        mut arena: Arena<'a>,
        executor: &'a Executor,
    ) -> Result<Self> {
        let scratch = arena.take(graph.n())?;
        executor.fill(scratch, LEAST_BAND, |_| UNREACHED);
        let queue = arena.take(graph.n())?;
        let ahead = search_ahead(graph, arena, executor)?;
        Ok(Self { graph, distances, scratch, queue, ahead, executor })
    }

    pub fn has_reached(&self, v: usize) -> bool {
        self.distances[v][0] != UNREACHED
    }

    /// Lists the component of `source` in ascending order, and returns its size. It gets landmarks if it has more than
    /// `small` vertices.
    pub fn component(&mut self, source: u32, small: usize, list: &mut [u32]) -> usize {
        let reach = self.search(source);
        let component = &mut list[..reach.size];
        if reach.size == self.graph.n() {
            self.executor.fill(component, LEAST_BAND, |v| v as u32);
        } else {
            component.copy_from_slice(&self.queue[..reach.size]);
            component.sort_unstable();
        }
        self.record(source, 0, component);
        if reach.size > small {
            self.find_landmarks(component, source, reach);
        }
        reach.size
    }

    /// Axis 0 holds the distances from `source`.
    fn find_landmarks(&mut self, component: &[u32], source: u32, first: Reach) {
        let graph = self.graph;
        let least = least_degree(graph, component.len(), |k| component[k], self.executor);
        let mut radii = [first.distance; LANDMARKS];
        if graph.degree(source as usize) != least {
            radii[0] = self.search(first.farthest).distance;
            self.record(first.farthest, 0, component);
        }
        for axis in 1..LANDMARKS {
            let novelty = |v: u32| {
                let distances = self.distances[v as usize];
                (0..axis).map(|k| (distances[k] - 1).min(radii[k] - distances[k])).min().unwrap_or(0)
            };
            let best = self.executor.map(self.executor.bands(component.len(), 4 * LEAST_BAND).ranges(), |band| {
                let corners = component[band].iter().filter(|&&v| graph.degree(v as usize) == least);
                corners.map(|&v| (novelty(v), v)).max()
            });
            match best.into_iter().flatten().max() {
                Some((novelty, landmark)) if novelty > (radii[0] - 1) / NOVELTY => {
                    radii[axis] = self.search(landmark).distance;
                    self.record(landmark, axis, component);
                }
                _ => return,
            }
        }
    }

    fn search(&mut self, source: u32) -> Reach {
        match self.ahead.iter().find(|ahead| ahead.source == source) {
            Some(ahead) => ahead.reach,
            None => search(self.graph, source, self.scratch, self.queue, self.executor),
        }
    }

    /// Moves the distances that the search from `source` has just found to an axis.
    fn record(&mut self, source: u32, axis: usize, component: &[u32]) {
        let ahead = self.ahead.iter().position(|ahead| ahead.source == source);
        let found = match ahead.map(|index| self.ahead.swap_remove(index)) {
            Some(ahead) => ahead.distances,
            None => &mut *self.scratch,
        };
        // The component ascends, so each band of it has a stretch of the vertices to itself.
        let bands = self.executor.bands(component.len(), LEAST_BAND);
        let start = |k: usize| component.get(k).map_or_else(|| component[k - 1] + 1, |&v| v) as usize;
        let lengths = bands.ranges().map(|band| start(band.end) - start(band.start));
        let from = stretches(&mut found[start(0)..], lengths.clone());
        let to = stretches(&mut self.distances[start(0)..], lengths);
        self.executor.for_each(bands.ranges().zip(from).zip(to), |((band, from), to)| {
            let first = component[band.start];
            for own in component[band].iter().map(|&v| (v - first) as usize) {
                to[own][axis] = std::mem::replace(&mut from[own], UNREACHED);
            }
        });
    }
}

fn least_degree(graph: Weighted, count: usize, vertex: impl Fn(usize) -> u32 + Sync, executor: &Executor) -> usize {
    let bands = executor.bands(count, 4 * LEAST_BAND);
    let least = executor.map(bands.ranges(), |band| band.map(|k| graph.degree(vertex(k) as usize)).min());
    least.into_iter().flatten().min().unwrap_or(0)
}

/// Searches from vertex 0 and from every corner, if each search has a thread and room.
fn search_ahead<'a>(graph: Weighted, mut arena: Arena<'a>, executor: &Executor) -> Result<Vec<Ahead<'a>>> {
    let n = graph.n();
    if executor.count() < LANDMARKS || n < executor.grain(LEAST_BAND) {
        return Ok(Vec::new());
    }
    let least = least_degree(graph, n, |v| v as u32, executor);
    let corners: Vec<Vec<usize>> = executor.map(executor.bands(n, 4 * LEAST_BAND).ranges(), |band| {
        band.filter(|&v| v == 0 || graph.degree(v) == least).take(MOST_CORNERS + 2).collect()
    });
    let sources = corners.concat();
    if sources.len() > executor.count().min(MOST_CORNERS + 1) || sources.len() * (6 * n + 16) > arena.room() {
        return Ok(Vec::new());
    }
    let mut searches = Vec::new();
    for source in sources {
        searches.push((source as u32, arena.take::<u16>(n)?, arena.take::<u32>(n)?));
    }
    let mut ahead = executor.map(searches.into_iter(), |(source, distances, queue)| {
        distances.fill(UNREACHED);
        let reach = search(graph, source, distances, queue, executor);
        Ahead { source, distances, reach }
    });
    ahead.retain(|ahead| ahead.reach.size == n);
    Ok(ahead)
}
