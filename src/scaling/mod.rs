//! Diagonal scalings S, in powers of two, that bring the largest entries of S·A·S near 1.

mod least_squares;
mod logarithm;
mod matching;
mod ruiz;
#[cfg(test)]
mod tests;

pub(crate) use matching::Matching;

use crate::error::{Error, Result};
use crate::matrix::SymmetricMatrix;
use crate::options::Scaling;
use crate::resources::fallible::{collected, filled};
use crate::scalar::Field;
use least_squares::log_least_squares;
use ruiz::{ruiz, ruiz1};

/// Every factor stays between these, well inside the range of `f64`.
const SMALLEST_FACTOR: f64 = 1e-300;
const LARGEST_FACTOR: f64 = 1e300;

/// A bound on the peak bytes of [`find`], the result included.
pub(crate) fn workspace(method: &Scaling, n: usize, entries: usize) -> usize {
    match method {
        Scaling::Matching => Matching::workspace(n, entries),
        _ => n.saturating_mul(5 * size_of::<f64>()),
    }
}

/// The factors, not yet rounded.
pub(crate) fn find<T: Field>(a: &SymmetricMatrix<T>, method: &Scaling) -> Result<Vec<f64>> {
    match method {
        Scaling::None => filled(a.n(), 1.0),
        Scaling::Auto | Scaling::Ruiz => ruiz(a),
        Scaling::Ruiz1 => ruiz1(a),
        Scaling::Log => log_least_squares(a),
        Scaling::Matching => Ok(Matching::new(a)?.scale),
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

/// The power of two nearest to a positive number, kept well inside the range of `f64`.
#[inline]
pub(crate) fn power_of_two(value: f64) -> f64 {
    const MANTISSA: u64 = (1 << 52) - 1;
    f64::from_bits((value.clamp(SMALLEST_FACTOR, LARGEST_FACTOR) * std::f64::consts::SQRT_2).to_bits() & !MANTISSA)
}

/// Rounds `scale` to powers of two, times the one that brings the largest scaled entry near 1. Returns that entry.
pub(crate) fn normalize<T: Field>(a: &SymmetricMatrix<T>, scale: &mut [f64]) -> Result<f64> {
    scale.iter_mut().for_each(|factor| *factor = power_of_two(*factor));
    let largest = largest_scaled_entry(a, scale)?;
    if !largest.is_finite() {
        return Err(Error::input("the scaled matrix overflows: use smaller scaling factors"));
    }
    let common = if largest > 0.0 { power_of_two(largest.sqrt().recip()) } else { 1.0 };
    scale.iter_mut().for_each(|factor| *factor *= common);
    Ok(largest * common * common)
}

/// The largest entry in the smallest row of S·A·S that is not empty, as a share of the largest of all. It counts as 1
/// for a method that equilibrates.
pub(crate) fn smallest_row<T: Field>(a: &SymmetricMatrix<T>, scale: &[f64], method: &Scaling) -> Result<f64> {
    if !matches!(method, Scaling::None | Scaling::Log | Scaling::Given(_)) {
        return Ok(1.0);
    }
    let mut sizes = filled(a.n(), 0.0f64)?;
    for_each_nonzero(a, |i, j, value| sizes[i] = sizes[i].max(value.magnitude() * scale[i] * scale[j]))?;
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    Ok(sizes.into_iter().filter(|&size| size > 0.0).fold(1.0, |smallest, size| (size / largest).min(smallest)))
}

fn largest_scaled_entry<T: Field>(a: &SymmetricMatrix<T>, scale: &[f64]) -> Result<f64> {
    let mut largest = 0.0f64;
    a.for_each_entry(|i, j, value| largest = largest.max(value.magnitude() * scale[i] * scale[j])).map(|()| largest)
}

fn in_range(factor: f64) -> bool {
    (SMALLEST_FACTOR..=LARGEST_FACTOR).contains(&factor)
}

/// Visits the nonzeros of both triangles.
fn for_each_nonzero<T: Field>(a: &SymmetricMatrix<T>, mut visit: impl FnMut(usize, usize, T)) -> Result<()> {
    a.for_each_entry(|i, j, value| {
        if !value.is_zero() {
            visit(i, j, value);
            if i != j {
                visit(j, i, value);
            }
        }
    })
}
