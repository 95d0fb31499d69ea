//! The eigenpairs nearest to a shift, with the proof by inertia that none nearer was missed.

use super::interval::gather;
use super::lanczos::MOST_PAIRS;
use super::pairs::Pairs;
use super::residual::Estimate;
use super::search::{Ending, Search, Target};
use super::shift::Shift;
use super::slicing::{around, slices};
use super::team::Communicator;
use crate::error::Result;
use crate::scalar::Field;

/// The `count` pairs nearest to `centre`, by ascending values. Slices serve where one shift does not.
pub fn nearest<W: Field>(search: &mut Search<W>, centre: f64, count: usize) -> Result<Pairs> {
    let mut locked = Pairs::default();
    if count > MOST_PAIRS || !lock_at_one_shift(search, centre, count, &mut locked)? {
        search.space.release(locked.blocks);
        let mut counter = search.counter();
        let whole = around(&mut counter, centre, count)?;
        let slices = slices(&mut counter, whole)?;
        locked = gather(search, &slices, Communicator::ALONE)?;
    }
    // From far outside the spectrum, all distances would round to the same.
    let values = || locked.estimates.iter().map(|pair| pair.value);
    let centre = centre.min(values().fold(f64::MIN, f64::max)).max(values().fold(f64::MAX, f64::min));
    locked.least(&mut search.space, count, |pair| (pair.value - centre).abs())
}

/// Locks `count` pairs, counts the eigenvalues that are clearly nearer than the last, and locks those that were missed.
/// The others that were found tie with the last, however many more do. Returns whether all of that succeeded.
fn lock_at_one_shift<W: Field>(search: &mut Search<W>, centre: f64, count: usize, locked: &mut Pairs) -> Result<bool> {
    let mut shift = Shift::new(centre);
    if search.lock(&mut shift, Target::Any(count), locked)? != Ending::Complete {
        return Ok(false);
    }
    let radius = clear_radius(&locked.estimates, centre);
    if radius <= 0.0 {
        return Ok(true);
    }
    let slice = search.counter().between(centre - radius, centre + radius)?;
    search.lock(&mut shift, Target::All(slice), locked)?;
    Ok(locked.count(|pair| slice.excess(pair) <= 0.0) == slice.count())
}

/// The largest radius below that of the farthest pair at which a count is in no doubt about any of them.
fn clear_radius(pairs: &[Estimate], centre: f64) -> f64 {
    let distance = |pair: &Estimate| (pair.value - centre).abs();
    let mut pairs = pairs.to_vec();
    pairs.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
    let mut radius = pairs.first().map_or(0.0, distance);
    for pair in &pairs {
        // The ends of the interval are rounded too.
        let step = 2.0 * pair.margin() + 4.0 * f64::EPSILON * centre.abs();
        if distance(pair) > radius - step {
            radius = radius.min(distance(pair) - step);
        }
    }
    radius
}
