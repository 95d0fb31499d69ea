//! What MA97's controls and the environment mean here.

use super::layout::{self, Control};
use crate::status::{Failure, Outcome};
use oocldl::{Options, Ordering, Scaling};
use std::ffi::c_int;

/// MA97's `small` is a floor under which it will not divide, and its default of 1e-20 is far below the rounding noise
/// that a redundant constraint leaves. Taken as a zero tolerance it would pass that noise for a pivot, with either
/// sign. So only a `small` above the noise is one.
const NOISE: f64 = 1e-10;

/// `positions` has the place of each variable in the pivot order.
pub fn ordering(control: &Control, positions: Option<&[c_int]>) -> Outcome<Ordering> {
    Ok(match (control.ordering, positions) {
        (layout::GIVEN_ORDER, Some(positions)) => {
            let mut order = vec![usize::MAX; positions.len()];
            for (variable, &position) in positions.iter().enumerate() {
                let place = order.get_mut(position.wrapping_sub(c_int::from(control.f_arrays != 0)) as usize);
                let wrong = || Failure::input(format!("`order` has a position {position}, out of range or twice"));
                *place.filter(|place| **place == usize::MAX).ok_or_else(wrong)? = variable;
            }
            Ordering::Given(order)
        }
        (layout::GIVEN_ORDER, None) => return Err(Failure::usage("`ordering` is 0, but `order` is a null pointer")),
        (method, _) if layout::MINIMUM_DEGREE.contains(&method) => Ordering::Amd,
        (method, _) if layout::MATCHED.contains(&method) => Ordering::Matching,
        _ => Ordering::Auto,
    })
}

/// `last` is the method of the scaling that was last returned to the caller, if any.
///
/// Ipopt hands that scaling back to be reused. It is made afresh instead: as the barrier terms spread over twenty
/// orders of magnitude, an old one no longer tells a zero pivot from a small one.
pub fn scaling(control: &Control, scale: Option<&[f64]>, last: Option<&Scaling>) -> Scaling {
    match (control.scaling, scale) {
        (..=0, Some(scale)) => last.cloned().unwrap_or_else(|| Scaling::Given(scale.to_vec())),
        (1 | 3, _) => Scaling::Matching,
        (4, _) => Scaling::Log,
        // Also when none is asked for, since a zero pivot is told from the scaled matrix.
        _ => Scaling::Ruiz,
    }
}

pub fn options(control: &Control) -> Outcome<Options> {
    // The caller refines, and raises the threshold when it sees fit.
    let mut options = Options::new().refine(false).threshold(control.u.clamp(0.0, 0.5));
    if control.small.abs() > NOISE {
        options = options.zero_tolerance(control.small.abs());
    }
    for (variable, name) in [("OOCLDL_MEMORY", "memory"), ("OOCLDL_THREADS", "threads")] {
        if let Some(value) = std::env::var_os(variable).filter(|value| !value.is_empty()) {
            let set = options.set(name, &value.to_string_lossy());
            options = set.map_err(|error| Failure::usage(format!("{variable}: {error}")))?;
        }
    }
    let folders = std::env::var_os("OOCLDL_STORE").unwrap_or_default();
    Ok(std::env::split_paths(&folders).filter(|folder| !folder.as_os_str().is_empty()).fold(options, Options::store))
}
