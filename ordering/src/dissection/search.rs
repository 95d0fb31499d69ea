//! Breadth-first search. The distances do not depend on how it is shared out.

use crate::graph::{LEAST_ARCS, Weighted, bands_for_arcs};
use oocldl_executor::{Executor, SharedU16, SharedU32};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Distances count from 1 at the source, so that fresh memory stands for this. They saturate.
pub(super) const UNREACHED: u16 = 0;
/// A task adds this many vertices to the queue at a time.
const BATCH: usize = 256;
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
    let mut distance: u16 = 1;
    let mut level = 0..1;
    queue[0] = source;
    distances[source as usize] = distance;
    loop {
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
        level = level.end..end;
        distance = further;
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

/// The same by several tasks. The one that swaps in a vertex's distance lists it.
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
    let free = SharedU32::new(free);
    let appended = AtomicUsize::new(0);
    let append = |batch: &[u32]| {
        (appended.fetch_add(batch.len(), Relaxed)..).zip(batch).for_each(|(place, &v)| free.set(place, v));
    };
    let arcs = front.len() * graph.arcs().div_ceil(graph.n());
    executor.for_each(bands_for_arcs(front.len(), arcs, executor).ranges(), |band| {
        let mut batch = [0; BATCH];
        let mut len = 0;
        for &v in &front[band] {
            for &u in graph.adjacent(v as usize) {
                if distances.get(u as usize) == UNREACHED && distances.swap(u as usize, further) == UNREACHED {
                    batch[len] = u;
                    len += 1;
                    if len == BATCH {
                        append(&batch);
                        len = 0;
                    }
                }
            }
        }
        append(&batch[..len]);
    });
    level.end + appended.into_inner()
}
