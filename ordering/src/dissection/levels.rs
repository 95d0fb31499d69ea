//! Separators from the distances to landmarks.
//!
//! Distance changes by at most one along an edge, so each of its level sets separates every subgraph. The distances
//! are found once and then serve as coordinates: a cut costs a histogram and no walk over edges. On five- and
//! seven-point grids these are the diagonal cuts, which are smaller than any that local refinement finds.

use super::cut::{Cut, SEPARATOR};
use super::landmarks::{Distances, LANDMARKS};
use super::part::Part;
use crate::arena::Arena;
use crate::error::Result;
use crate::vectors::LEAST_BAND;
use oocldl_executor::{Bands, Executor};

/// The vertices at one distance from one landmark.
#[derive(Clone, Copy)]
pub(super) struct LevelSet {
    axis: usize,
    level: u16,
    pub cut: Cut,
    /// That of the part, which also holds for its halves.
    pub extent: Extent,
}

/// Bounds on the distances of some vertices.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub low: Distances,
    high: Distances,
}

impl Extent {
    const EMPTY: Self = Self { low: [u16::MAX; LANDMARKS], high: [0; LANDMARKS] };

    /// It holds for any vertices.
    pub const UNKNOWN: Self = Self { low: [0; LANDMARKS], high: [u16::MAX; LANDMARKS] };

    pub fn of(vertices: &[u32], distances: &[Distances], bands: Bands, executor: &Executor) -> Self {
        let extents = executor.map(bands.ranges(), |band| {
            let points = vertices[band].iter().map(|&v| distances[v as usize]);
            points.fold(Self::EMPTY, |extent, point| extent.union(Self { low: point, high: point }))
        });
        extents.into_iter().fold(Self::EMPTY, Self::union)
    }

    pub fn levels(self, axis: usize) -> usize {
        usize::from(self.high[axis].saturating_sub(self.low[axis])) + 1
    }

    fn union(self, other: Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }
}

impl LevelSet {
    /// The best over all landmarks and distances, for vertices within `extent`.
    pub fn best(
        part: &Part,
        distances: &[Distances],
        mut extent: Extent,
        mut arena: Arena,
        executor: &Executor,
    ) -> Result<Self> {
        let vertices = &*part.vertices;
        let weights = part.whole.weights;
        let bands = executor.bands(vertices.len(), 2 * LEAST_BAND);
        let most_levels = 2 * vertices.len();
        if (0..LANDMARKS).any(|axis| extent.levels(axis) > most_levels.min(usize::from(u16::MAX))) {
            extent = Extent::of(vertices, distances, bands, executor);
        }
        let mut best = Self { axis: 0, level: 0, cut: Cut::USELESS, extent };
        let mut least = best.cut.cost();
        for axis in 0..LANDMARKS {
            let levels = extent.levels(axis);
            let low = extent.low[axis];
            if levels < 3 || levels > most_levels {
                continue;
            }
            // Each band has a histogram of its own, so together they are no longer than the part, or there is one.
            let bands = Bands::new(vertices.len(), bands.count().min(vertices.len() / levels));
            let histograms = arena.scope().take::<u32>(levels * bands.count())?;
            executor.for_each(bands.ranges().zip(histograms.chunks_mut(levels)), |(band, histogram)| {
                histogram.fill(0);
                for &v in &vertices[band] {
                    histogram[usize::from(distances[v as usize][axis] - low)] += weights[v as usize];
                }
            });
            let (histogram, others) = histograms.split_at_mut(levels);
            for other in others.chunks(levels) {
                histogram.iter_mut().zip(other).for_each(|(sum, weight)| *sum += weight);
            }
            let total: u32 = histogram.iter().sum();
            let mut nearer = 0;
            for (level, &weight) in (low..=extent.high[axis]).zip(histogram.iter()) {
                if nearer == 0 {
                    best.extent.low[axis] = level;
                }
                let cut = Cut([nearer, total - nearer - weight, weight]);
                if cut.separates() && cut.cost() < least {
                    best = Self { axis, level, cut, ..best };
                    least = cut.cost();
                }
                nearer += weight;
                if nearer == total {
                    best.extent.high[axis] = level;
                    break;
                }
            }
        }
        Ok(best)
    }

    pub fn label(self, vertices: &[u32], distances: &[Distances], labels: &mut [u8], executor: &Executor) {
        executor.fill(labels, 2 * LEAST_BAND, move |k| {
            let distance = distances[vertices[k] as usize][self.axis];
            if distance == self.level { SEPARATOR } else { u8::from(distance > self.level) }
        });
    }
}
