//! Cuts an interval into slices with known numbers of eigenvalues, and deals them out.

use super::inertia::{Counter, Cut, Point, Slice};
use super::lanczos::MOST_PAIRS;
use super::sizes::Sizes;
use crate::error::{Error, Result};
use crate::scalar::Field;

/// Cuts are off centre, since a spectrum that is symmetric may have eigenvalues there.
const OFF_CENTRE: f64 = 0.0137;
/// A slice narrower than this many resolutions is one cluster, which no cut should part.
const CLUSTER: f64 = 1e5;
/// A slice that spans more than this factor is cut by orders of magnitude.
const MANY_ORDERS: f64 = 1e3;
/// The most parts that one round makes of a slice, since its eigenvalues may all be in one of them.
const MOST_PARTS: usize = 16;
/// A factorization costs about as much as this many pairs.
const PAIRS_PER_FACTORIZATION: usize = 16;
/// The radii around a shift that grow by steps before the farthest is tried, and the most that are tried in all.
const GROWING_RADII: usize = 16;
const MOST_RADII: usize = 60;
/// The first radius as a share of the least scale, and the most that one grows while it gains eigenvalues.
const FIRST_RADIUS: f64 = 1e-3;
const RADIUS_GROWTH: f64 = 7.3;

/// The width of a slice, as a multiple of the least scale that an eigenvalue in it can have.
pub fn relative_width(slice: &Slice, sizes: &Sizes) -> f64 {
    let [low, high] = slice.ends();
    (high - low) / sizes.least_scale(low.max(high.min(0.0)))
}

/// The points that cut a slice into about equal `parts`; none if it is one cluster.
pub fn points(slice: &Slice, parts: usize, sizes: &Sizes) -> Vec<Point> {
    let [low, high] = slice.ends();
    if high - low <= CLUSTER * sizes.resolution(0.5 * low + 0.5 * high) {
        return Vec::new();
    }
    // sign(x)·ln(1 + |x|/unit) is linear near 0, and logarithmic far from it.
    let unit = sizes.least_ratio;
    let compress = |x: f64| ((unit + x.abs()).ln() - unit.ln()).copysign(x);
    let expand = |t: f64| ((t.abs() + unit.ln()).exp() - unit).copysign(t);
    let is_graded = relative_width(slice, sizes) > MANY_ORDERS;
    let point = |k: usize| {
        let share = (k as f64 + OFF_CENTRE) / parts as f64;
        let mix = |low: f64, high: f64| low * (1.0 - share) + high * share;
        Point::exactly(if is_graded { expand(mix(compress(low), compress(high))) } else { mix(low, high) })
    };
    (1..parts).map(point).collect()
}

/// The slices that these points, which ascend, make of others. Empty ones are dropped.
pub fn split<W: Field>(counter: &mut Counter<W>, slices: &[Slice], points: &[Point]) -> Result<Vec<Slice>> {
    let cuts = counter.cuts(points)?;
    let mut parts = Vec::new();
    for slice in slices {
        let [start, end] = slice.ends();
        let mut low = slice.low;
        for cut in cuts.iter().filter(|cut| start < cut.point.at && cut.point.at < end).chain([&slice.high]) {
            // Rounding must not make the counts descend.
            let high = Cut { below: cut.below.min(slice.high.below).max(low.below), ..*cut };
            parts.push(Slice { low, high });
            low = high;
        }
    }
    parts.retain(|part| part.count() > 0);
    Ok(parts)
}

/// Slices that one run can take, and enough of them for the team.
pub fn slices<W: Field>(counter: &mut Counter<W>, whole: Slice) -> Result<Vec<Slice>> {
    let members = counter.team.size();
    let most = if members == 1 { MOST_PAIRS } else { whole.count().div_ceil(2 * members).clamp(8, MOST_PAIRS) };
    let parts = |count: usize| if count > most { (count * 5 / 4).div_ceil(most).min(MOST_PARTS) } else { 1 };
    let sizes = &counter.matrices.sizes;
    let mut slices = split(counter, &[whole], &[])?;
    loop {
        let points: Vec<Point> = slices.iter().flat_map(|slice| points(slice, parts(slice.count()), sizes)).collect();
        if points.is_empty() {
            return Ok(slices);
        }
        slices = split(counter, &slices, &points)?;
    }
}

/// An interval around `centre` with at least `count` eigenvalues, and not many more unless they are as near.
pub fn around<W: Field>(counter: &mut Counter<W>, centre: f64, count: usize) -> Result<Slice> {
    let sizes = &counter.matrices.sizes;
    // Beyond this, K is lost in the rounding errors of σM.
    let farthest = (sizes.greatest_ratio + centre.abs()) / f64::EPSILON;
    let mut radius = FIRST_RADIUS * sizes.least_scale(centre);
    let mut growth = RADIUS_GROWTH;
    let mut too_small = 0.0;
    let mut large_enough = f64::INFINITY;
    let mut too_few = 0;
    let mut best = None;
    for tried in 1..=MOST_RADII {
        let slice = counter.between(centre - radius, centre + radius)?;
        let shortage = 1.15 * count as f64 / slice.count() as f64;
        if slice.count() >= count {
            best = Some(slice);
            large_enough = radius;
        } else {
            too_small = radius;
            // Steps grow across a gap, such as that below the eigenvalues of penalty rows.
            growth = if slice.count() > too_few { shortage.min(RADIUS_GROWTH) } else { 2.0 * growth };
            too_few = slice.count();
        }
        let is_tight = (count..=count + count / 4 + 8).contains(&slice.count());
        if is_tight || too_small >= farthest || large_enough - too_small < CLUSTER * sizes.resolution(too_small) {
            break;
        }
        radius = match best {
            None if tried < GROWING_RADII => (radius * growth).min(farthest),
            None => farthest,
            Some(_) if too_small == 0.0 => radius * shortage.max(0.01),
            Some(_) => too_small.sqrt() * large_enough.sqrt(),
        };
    }
    best.ok_or_else(|| {
        Error::numerical(format!(
            "the pencil has only {too_few} finite eigenvalues, and {count} are wanted: ask for fewer"
        ))
    })
}

/// The member for each slice: the largest go first, each to whoever has least so far.
pub fn deal(slices: &[Slice], members: usize) -> Vec<usize> {
    let mut loads = vec![0; members];
    let mut owners = vec![0; slices.len()];
    let mut order: Vec<usize> = (0..slices.len()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse(slices[index].count()));
    for index in order {
        owners[index] = (0..members).min_by_key(|&member| loads[member]).unwrap_or(0);
        loads[owners[index]] += slices[index].count() + PAIRS_PER_FACTORIZATION;
    }
    owners
}
