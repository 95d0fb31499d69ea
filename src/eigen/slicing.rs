//! Cuts an interval into slices with known numbers of eigenvalues, and deals them out.

use super::lanczos::MOST_PAIRS;
use super::matrices::{Effort, Matrices};
use super::team::Crew;
use crate::error::{Error, Result};
use crate::scalar::Field;

/// Cuts are off centre, since a spectrum that is symmetric may have eigenvalues there.
const OFF_CENTRE: f64 = 0.0137;
/// A slice narrower than this many resolutions is one cluster, which no cut should part.
const CLUSTER: f64 = 1e5;

/// A point with the inertia there.
#[derive(Clone, Copy)]
pub struct Cut {
    pub at: f64,
    pub below: usize,
}

#[derive(Clone, Copy)]
pub struct Slice {
    pub low: Cut,
    pub high: Cut,
}

/// Counts eigenvalues while `beside` bytes are held.
pub struct Counter<'a, W> {
    pub matrices: &'a Matrices<W>,
    pub effort: &'a mut Effort,
    pub beside: usize,
    pub crew: Crew<'a>,
}

impl Slice {
    pub fn count(&self) -> usize {
        self.high.below.saturating_sub(self.low.below)
    }

    /// The point at this share of the way up.
    pub fn point(&self, share: f64) -> f64 {
        self.low.at * (1.0 - share) + self.high.at * share
    }

    /// The points that cut it into about equal `parts`; none if it is one cluster.
    pub fn points<W: Field>(&self, parts: usize, matrices: &Matrices<W>) -> Vec<f64> {
        let is_wide = self.high.at - self.low.at > CLUSTER * matrices.resolution(self.point(0.5));
        (1..if is_wide { parts } else { 0 }).map(|k| self.point((k as f64 + OFF_CENTRE) / parts as f64)).collect()
    }
}

impl<W: Field> Counter<'_, W> {
    /// Each member of the crew takes its share of the points.
    fn cuts(&mut self, points: &[f64]) -> Result<Vec<Cut>> {
        let mut counts = vec![0; points.len()];
        for (count, &point) in counts.iter_mut().zip(points).skip(self.crew.rank()).step_by(self.crew.size()) {
            *count = self.matrices.count_below(point, self.beside, self.effort)? as u64;
        }
        self.crew.combine(&mut counts, u64::max)?;
        Ok(points.iter().zip(counts).map(|(&at, below)| Cut { at, below: below as usize }).collect())
    }

    pub fn between(&mut self, low: f64, high: f64) -> Result<Slice> {
        let cuts = self.cuts(&[low, high])?;
        Ok(Slice { low: cuts[0], high: cuts[1] })
    }

    /// With the eigenvalues that cannot be told from its ends.
    pub fn closed(&mut self, low: f64, high: f64) -> Result<Slice> {
        self.between(low - self.matrices.resolution(low), high + self.matrices.resolution(high))
    }

    /// The slices that these points, which ascend, make of others. Empty ones are dropped.
    pub fn split(&mut self, slices: &[Slice], points: &[f64]) -> Result<Vec<Slice>> {
        let (cuts, mut parts) = (self.cuts(points)?, Vec::new());
        for &Slice { mut low, high: end } in slices {
            let start = low.at;
            for cut in cuts.iter().filter(|cut| start < cut.at && cut.at < end.at).chain([&end]) {
                // Rounding must not make the counts descend.
                let high = Cut { below: cut.below.min(end.below).max(low.below), ..*cut };
                parts.push(Slice { low: std::mem::replace(&mut low, high), high });
            }
        }
        parts.retain(|part| part.count() > 0);
        Ok(parts)
    }

    /// Slices that one run can take, and enough of them for the crew.
    pub fn slices(&mut self, whole: Slice) -> Result<Vec<Slice>> {
        let members = self.crew.size();
        let most = if members == 1 { MOST_PAIRS } else { whole.count().div_ceil(2 * members).clamp(8, MOST_PAIRS) };
        let mut slices = self.split(&[whole], &[])?;
        loop {
            let parts =
                |slice: &Slice| if slice.count() > most { (slice.count() * 5 / 4).div_ceil(most).min(16) } else { 1 };
            let points: Vec<f64> = slices.iter().flat_map(|slice| slice.points(parts(slice), self.matrices)).collect();
            if points.is_empty() {
                return Ok(slices);
            }
            slices = self.split(&slices, &points)?;
        }
    }

    /// An interval around `centre` with at least `count` eigenvalues, and not many more unless they are as near.
    pub fn around(&mut self, centre: f64, count: usize) -> Result<Slice> {
        let (mut radius, mut too_small, mut best) =
            (1e-3 * (self.matrices.typical + centre.abs()), 0.0, None::<(f64, Slice)>);
        let mut most = 0;
        for _ in 0..40 {
            let slice = self.between(centre - radius, centre + radius)?;
            most = most.max(slice.count());
            if slice.count() < count {
                too_small = radius
            } else {
                best = Some((radius, slice))
            }
            radius = match best {
                Some((_, slice)) if slice.count() <= count + count / 4 + 8 => break,
                Some((large, slice)) if too_small == 0.0 => {
                    large * (1.1 * count as f64 / slice.count() as f64).max(0.01)
                }
                Some((large, _)) => (too_small + large) / 2.0,
                None if radius > 1e15 * (self.matrices.typical + centre.abs()) => break,
                None => radius * (1.15 * count as f64 / slice.count() as f64).min(7.3),
            };
        }
        best.map(|(_, slice)| slice).ok_or_else(|| too_few(most, count))
    }
}

pub fn too_few(found: usize, wanted: usize) -> Error {
    Error::numerical(format!("the pencil has only {found} finite eigenvalues, and {wanted} are wanted: ask for fewer"))
}

/// The member for each slice: the largest go first, each to whoever has least so far.
pub fn deal(slices: &[Slice], members: usize) -> Vec<usize> {
    let (mut loads, mut owners) = (vec![0; members], vec![0; slices.len()]);
    let mut order: Vec<usize> = (0..slices.len()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse(slices[index].count()));
    for index in order {
        owners[index] = (0..members).min_by_key(|&member| loads[member]).unwrap_or(0);
        // A factorization costs about as much as this many pairs.
        loads[owners[index]] += slices[index].count() + 16;
    }
    owners
}
