//! Separators from distances to a few far-flung landmarks.
//!
//! Distance changes by at most one along an edge, so each of its level sets separates every subgraph. The distances
//! are found once and then serve as coordinates: a cut costs a histogram and no walk over edges. On five- and
//! seven-point grids these are the diagonal cuts, which are smaller than any that local refinement finds.

use super::cut::{Cut, SEPARATOR};
use crate::error::Result;
use crate::ordering::arena::Arena;
use crate::ordering::graph::Weighted;

/// A box has four long diagonals.
const LANDMARKS: usize = 4;
const UNREACHED: u16 = u16::MAX;

/// A vertex's distances to the landmarks of its component. They saturate, which keeps level sets separating.
pub(super) type Distances = [u16; LANDMARKS];
pub(super) const UNMEASURED: Distances = [UNREACHED; LANDMARKS];

/// Searches breadth first from `source`, and returns the size of its component, which it lists in `queue`.
pub(super) fn measure(
    graph: Weighted,
    source: u32,
    axis: usize,
    distances: &mut [Distances],
    queue: &mut [u32],
) -> usize {
    queue[0] = source;
    distances[source as usize][axis] = 0;
    let (mut head, mut tail) = (0, 1);
    while head < tail {
        let v = queue[head] as usize;
        head += 1;
        let further = (distances[v][axis] + 1).min(UNREACHED - 1);
        for &u in graph.adjacent(v) {
            let distance = &mut distances[u as usize][axis];
            if *distance == UNREACHED {
                *distance = further;
                queue[tail] = u;
                tail += 1;
            }
        }
    }
    tail
}

/// Measures a component, given in ascending order, from landmarks that are likely corners: of least degree, and far
/// from the earlier ones and from their antipodes. Axis 0 holds distances from some vertex on entry.
pub(super) fn survey(graph: Weighted, component: &[u32], distances: &mut [Distances], queue: &mut [u32]) {
    let least_degree = component.iter().map(|&v| graph.degree(v as usize)).min().unwrap_or(0);
    let corners = || component.iter().copied().filter(|&v| graph.degree(v as usize) == least_degree);
    let reach_of = |axis: usize, distances: &[Distances]| {
        component.iter().map(|&v| distances[v as usize][axis]).max().unwrap_or(0)
    };
    let mut reach = [reach_of(0, distances); LANDMARKS];
    if !corners().any(|v| distances[v as usize][0] == 0) {
        let farthest = component.iter().copied().filter(|&v| distances[v as usize][0] == reach[0]);
        let landmark = farthest.min_by_key(|&v| graph.degree(v as usize)).unwrap_or(component[0]);
        component.iter().for_each(|&v| distances[v as usize][0] = UNREACHED);
        measure(graph, landmark, 0, distances, queue);
        reach[0] = reach_of(0, distances);
    }
    for axis in 1..LANDMARKS {
        let novelty =
            |v: u32| (0..axis).map(|k| distances[v as usize][k].min(reach[k] - distances[v as usize][k])).min();
        match corners().map(|v| (novelty(v).unwrap_or(0), v)).max() {
            Some((novelty, landmark)) if novelty > reach[0] / 8 => measure(graph, landmark, axis, distances, queue),
            _ => return,
        };
        reach[axis] = reach_of(axis, distances);
    }
}

/// The vertices at one distance from one landmark.
#[derive(Clone, Copy)]
pub(super) struct LevelSet {
    axis: usize,
    level: u16,
    pub cut: Cut,
}

impl LevelSet {
    /// The best over all landmarks and distances.
    pub fn best(vertices: &[u32], weights: &[u32], distances: &[Distances], mut arena: Arena) -> Result<Self> {
        let (mut low, mut high, mut total) = (UNMEASURED, [0; LANDMARKS], 0);
        for &v in vertices {
            let distance = distances[v as usize];
            low = std::array::from_fn(|k| low[k].min(distance[k]));
            high = std::array::from_fn(|k| high[k].max(distance[k]));
            total += weights[v as usize];
        }
        let mut best = Self { axis: 0, level: 0, cut: Cut::USELESS };
        let mut least = best.cut.cost();
        for axis in 0..LANDMARKS {
            let levels = usize::from(high[axis].saturating_sub(low[axis])) + 1;
            if levels < 3 || levels > 2 * vertices.len() {
                continue;
            }
            let histogram = arena.scope().filled(levels, 0u32)?;
            for &v in vertices {
                histogram[usize::from(distances[v as usize][axis] - low[axis])] += weights[v as usize];
            }
            let mut nearer = 0;
            for (level, &weight) in (low[axis]..=high[axis]).zip(histogram.iter()) {
                let cut = Cut([nearer, total - nearer - weight, weight]);
                if cut.separates() && cut.cost() < least {
                    (best, least) = (Self { axis, level, cut }, cut.cost());
                }
                nearer += weight;
            }
        }
        Ok(best)
    }

    pub fn label(&self, vertices: &[u32], distances: &[Distances], labels: &mut [u8]) {
        for (label, &v) in labels.iter_mut().zip(vertices) {
            let distance = distances[v as usize][self.axis];
            *label = if distance == self.level { SEPARATOR } else { u8::from(distance > self.level) };
        }
    }
}
