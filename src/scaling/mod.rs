//! Diagonal scalings S, in powers of two, that bring the largest entries of S·A·S near 1.

mod factors;
mod least_squares;
mod logarithm;
mod matching;
mod ruiz;
#[cfg(test)]
mod tests;

pub(crate) use factors::{larger, normalize, power_of_two, smallest_row};
pub(crate) use matching::Matching;

use crate::error::{Error, Result};
use crate::matrix::Sliced;
use crate::options::Scaling;
use crate::resources::fallible::{collected, filled};
use crate::scalar::Field;
use least_squares::log_least_squares;
use ruiz::{ruiz, ruiz1};

/// A bound on the peak bytes of [`find`], the result included.
pub(crate) fn workspace(method: &Scaling, n: usize, entries: usize) -> usize {
    match method {
        Scaling::Matching => Matching::workspace(n, entries),
        _ => n.saturating_mul(5 * size_of::<f64>()),
    }
}

/// The factors, not yet rounded.
pub(crate) fn find<T: Field>(sliced: Sliced<T>, method: &Scaling) -> Result<Vec<f64>> {
    let a = sliced.matrix;
    match method {
        Scaling::None => filled(a.n(), 1.0),
        Scaling::Auto | Scaling::Ruiz => ruiz(sliced),
        Scaling::Ruiz1 => ruiz1(sliced),
        Scaling::Log => log_least_squares(sliced),
        Scaling::Matching => Ok(Matching::new(sliced)?.scale),
        Scaling::Given(factors) if factors.len() != a.n() => Err(Error::input(format!(
            "the given scaling has {} factors, but the matrix has order {}",
            factors.len(),
            a.n()
        ))),
        Scaling::Given(factors) => match factors.iter().position(|factor| !(factor.is_finite() && *factor > 0.0)) {
            Some(i) => {
                Err(Error::input(format!("factor {i} of the given scaling (counting from 0) is not a positive number")))
            }
            None => collected(factors.iter().copied()),
        },
    }
}
