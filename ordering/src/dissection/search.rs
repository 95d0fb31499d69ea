//! Breadth-first search. The distances do not depend on how it is shared out.

use super::queue::{Appender, UNREACHED};
use super::tiles::{Front, Tiles};
use crate::graph::{LEAST_ARCS, Weighted, bands_for_arcs};
use oocldl_executor::{Executor, SharedU16};
use std::ops::Range;

/// The lists of this many vertices are fetched together, and then stay in the first cache.
const PREFETCHED: usize = 64;

/// What a search found.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// The vertices of the source's component.
    pub size: usize,
    /// The greatest distance, and a vertex there of least degree.
    pub distance: u16,
    pub farthest: u32,
}

/// Fills in the distances of the component of `source`, and lists it in `queue` in no fixed order.
pub(super) fn search(
    graph: Weighted,
    source: u32,
    distances: &mut [u16],
    queue: &mut [u32],
    executor: &Executor,
) -> Reach {
    let mean_degree = graph.arcs().div_ceil(graph.n());
    let least_shared = if executor.count() > 1 { 2 * executor.grain(LEAST_ARCS) } else { usize::MAX };
    let mut tiles = Tiles::new(graph, executor);
    let mut front = Front { places: 0..1, distance: 1 };
    queue[0] = source;
    distances[source as usize] = front.distance;
    loop {
        while let Some(later) = tiles.advance(&front, distances, queue) {
            front = later;
        }
        let Front { places: level, distance } = front;
        let further = distance.saturating_add(1);
        let end = if level.len() * mean_degree < least_shared {
            advance(graph, level.clone(), further, distances, queue)
        } else {
            advance_in_bands(graph, level.clone(), further, distances, queue, executor)
        };
        if end == level.end {
            let farthest = queue[level].iter().copied().min_by_key(|&v| (graph.degree(v as usize), v));
            return Reach { size: end, distance, farthest: farthest.unwrap_or(source) };
        }
        front = Front { places: level.end..end, distance: further };
    }
}

/// Appends the next level to the queue, and returns where it ends.
fn advance(graph: Weighted, level: Range<usize>, further: u16, distances: &mut [u16], queue: &mut [u32]) -> usize {
    let mut end = level.end;
    for head in level.clone() {
        if (head - level.start).is_multiple_of(PREFETCHED) {
            graph.prefetch(&queue[head..level.end.min(head + PREFETCHED)]);
        }
        for &u in graph.adjacent(queue[head] as usize) {
            if distances[u as usize] == UNREACHED {
                distances[u as usize] = further;
                queue[end] = u;
                end += 1;
            }
        }
    }
    end
}

/// The same by several tasks. Whoever first reaches a vertex lists it.
fn advance_in_bands(
    graph: Weighted,
    level: Range<usize>,
    further: u16,
    distances: &mut [u16],
    queue: &mut [u32],
    executor: &Executor,
) -> usize {
    let (listed, free) = queue.split_at_mut(level.end);
    let front = &listed[level.start..];
    let distances = SharedU16::new(distances);
    let appender = Appender::new(free);
    let arcs = front.len() * graph.arcs().div_ceil(graph.n());
    executor.for_each(bands_for_arcs(front.len(), arcs, executor).ranges(), |band| {
        let mut batch = appender.batch();
        for &u in front[band].iter().flat_map(|&v| graph.adjacent(v as usize)) {
            if distances.update(u as usize, |known| (known == UNREACHED).then_some(further)).is_some() {
                batch.push(u);
            }
        }
    });
    level.end + appender.len()
}
