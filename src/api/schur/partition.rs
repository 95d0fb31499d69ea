//! The kept variables and the others.

use crate::error::{Error, Result};
use crate::options::{Options, Ordering, Scaling};
use crate::resources::fallible::{collected, filled};

/// The others in their order, then the kept variables in theirs.
pub fn positions(n: usize, kept: &[usize]) -> Result<Vec<u32>> {
    if kept.len() >= n {
        return Err(Error::input(format!(
            "{} of {n} variables are to be kept: leave at least one to eliminate",
            kept.len()
        )));
    }
    let mut position = filled(n, u32::MAX)?;
    for (place, &variable) in (n - kept.len()..).zip(kept) {
        let refusal =
            || Error::input(format!("the kept variable {variable} (counting from 0) is out of range or listed twice"));
        *position.get_mut(variable).filter(|slot| **slot == u32::MAX).ok_or_else(refusal)? = place as u32;
    }
    position.iter_mut().filter(|slot| **slot == u32::MAX).zip(0..).for_each(|(slot, place)| *slot = place);
    Ok(position)
}

/// The options with a user's order and scaling cut down to the first `inner` positions, and the memory of those.
pub fn restricted(options: &Options, position: &[u32], inner: u32) -> Result<(Options, usize)> {
    let mut cut = options.clone();
    let mut bytes = 0;
    let inside = |variable: usize| position.get(variable).filter(|&&place| place < inner).map(|&place| place as usize);
    if let Some((order, pairs)) = options.ordering.given() {
        let mut before = 0;
        let places = collected(order.iter().map(|&variable| {
            before += usize::from(inside(variable).is_some());
            inside(variable).map(|_| before - 1)
        }))?;
        let whole_pair = |&place: &usize| places.get(place.checked_add(1)?)?.and(places[place]);
        let order = order.iter().filter_map(|&variable| inside(variable)).collect();
        let pairs = pairs.iter().filter_map(whole_pair).collect();
        cut = cut.ordering(Ordering::Paired { order, pairs });
        bytes = 12 * position.len();
    }
    if let Scaling::Given(factors) = &*options.scaling {
        let factors = factors.iter().enumerate().filter(|&(variable, _)| inside(variable).is_some());
        cut = cut.scaling(Scaling::Given(factors.map(|(_, &factor)| factor).collect()));
        bytes += 8 * position.len();
    }
    Ok((cut, bytes))
}
