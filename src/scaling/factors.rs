//! What all methods share: the range of the factors, their rounding, and the sizes of the scaled entries.

use crate::error::{Error, Result};
use crate::matrix::{Sliced, SymmetricMatrix};
use crate::options::Scaling;
use crate::resources::fallible::zeroed;
use crate::resources::loops;
use crate::scalar::Field;

/// Every factor stays between these, well inside the range of `f64`.
pub const SMALLEST_FACTOR: f64 = 1e-300;
pub const LARGEST_FACTOR: f64 = 1e300;

/// One instruction, where `f64::max` also has to look for NaN. It gives `y` if either is that.
#[inline(always)]
pub fn larger(x: f64, y: f64) -> f64 {
    if x > y { x } else { y }
}

/// The power of two nearest to a positive number, kept well inside the range of `f64`.
#[inline]
pub fn power_of_two(value: f64) -> f64 {
    const MANTISSA: u64 = (1 << 52) - 1;
    f64::from_bits((value.clamp(SMALLEST_FACTOR, LARGEST_FACTOR) * std::f64::consts::SQRT_2).to_bits() & !MANTISSA)
}

/// Rounds `scale` to powers of two, times the one that brings the largest scaled entry near 1. Returns that entry.
pub fn normalize<T: Field>(a: Sliced<T>, scale: &mut [f64]) -> Result<f64> {
    loops::update(a.executor, scale, |_, part| part.iter_mut().for_each(|factor| *factor = power_of_two(*factor)));
    let largest = largest_scaled_entry(a, scale)?;
    if !largest.is_finite() {
        return Err(Error::input("the scaled matrix overflows: use smaller scaling factors"));
    }
    let common = if largest > 0.0 { power_of_two(largest.sqrt().recip()) } else { 1.0 };
    if common != 1.0 {
        loops::update(a.executor, scale, |_, part| part.iter_mut().for_each(|factor| *factor *= common));
    }
    Ok(largest * common * common)
}

/// The largest entry in the smallest row of S·A·S that is not empty, as a share of the largest of all. It counts as 1
/// for a method that equilibrates.
pub fn smallest_row<T: Field>(a: Sliced<T>, scale: &[f64], method: &Scaling) -> Result<f64> {
    if !matches!(method, Scaling::None | Scaling::Log | Scaling::Given(_)) {
        return Ok(1.0);
    }
    let mut sizes = zeroed(scale.len())?;
    a.sum_rows(&mut sizes, |i, j, value| value.magnitude() * scale[i] * scale[j], f64::max)?;
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    Ok(sizes.into_iter().filter(|&size| size > 0.0).fold(1.0, |smallest, size| (size / largest).min(smallest)))
}

pub fn largest_scaled_entry<T: Field>(a: Sliced<T>, scale: &[f64]) -> Result<f64> {
    let of_column = |j: usize, rows: &[u32], values: &[T]| {
        let sizes = rows.iter().zip(values).map(|(&i, value)| value.magnitude() * scale[i as usize] * scale[j]);
        sizes.fold(0.0, |largest, size| larger(size, largest))
    };
    a.matrix.columns.reduce(a.executor, 0.0, of_column, larger)
}

pub fn in_range(factor: f64) -> bool {
    (SMALLEST_FACTOR..=LARGEST_FACTOR).contains(&factor)
}

/// Visits the nonzeros of both triangles.
pub fn for_each_nonzero<T: Field>(a: &SymmetricMatrix<T>, mut visit: impl FnMut(usize, usize, T)) -> Result<()> {
    a.for_each_entry(|i, j, value| {
        if !value.is_zero() {
            visit(i, j, value);
            if i != j {
                visit(j, i, value);
            }
        }
    })
}
