//! The symmetric form of Curtis and Reid's scaling: minimize Σ (log|aᵢⱼ| + xᵢ + xⱼ)² over the nonzeros, x = log s.
//!
//! With P the 0-1 pattern and D its row sums, the normal equations are (D + P)·x = −(row sums of log|A|). They are
//! semidefinite and consistent, and are solved by conjugate gradients preconditioned with D.

use super::factors::{for_each_nonzero, in_range, largest_scaled_entry};
use super::logarithm::{OCTAVE, logarithm, root_of_power};
use super::ruiz::ruiz;
use crate::error::Result;
use crate::matrix::Sliced;
use crate::resources::fallible::{collected, filled};
use crate::scalar::Field;

const MOST_STEPS: usize = 100;
/// The iteration ends once no row's geometric mean is further from 1 than this logarithm.
const TOLERANCE: f64 = OCTAVE as f64 / 100.0;

/// Brings the geometric mean of the nonzeros of each row near 1, or, if `f64` lacks the range for that, does what
/// [`ruiz()`] does.
pub fn log_least_squares<T: Field>(sliced: Sliced<T>) -> Result<Vec<f64>> {
    let a = sliced.matrix;
    // Measured from the first nonzero, the equations are the same for A times any power of two.
    let mut first = None;
    let mut counts = filled(a.n(), 0.0)?;
    let mut right_side = filled(a.n(), 0.0)?;
    for_each_nonzero(a, |i, _, value| {
        counts[i] += 1.0;
        let size = i64::from(logarithm(value.magnitude()));
        right_side[i] += (*first.get_or_insert(size) - size) as f64;
    })?;
    let origin = first.unwrap_or(0);
    counts.iter_mut().for_each(|count: &mut f64| *count = count.max(1.0));
    let add_pattern_product = |x: &[f64], sum: &mut [f64]| for_each_nonzero(a, |i, j, _| sum[i] += x[j]);
    let mut scale = solve(&counts, right_side, add_pattern_product)?;
    for x in &mut scale {
        *x = root_of_power((2.0 * *x).round() as i64 - origin);
    }
    // Nothing bounds the scaled entries, so the factors need room to be normalized in.
    let root = largest_scaled_entry(sliced, &scale)?.sqrt();
    if scale.iter().all(|&factor| in_range(factor) && in_range(factor / root)) { Ok(scale) } else { ruiz(sliced) }
}

fn solve(
    counts: &[f64],
    mut residual: Vec<f64>,
    add_pattern_product: impl Fn(&[f64], &mut [f64]) -> Result<()>,
) -> Result<Vec<f64>> {
    let n = counts.len();
    let mut x = filled(n, 0.0)?;
    let mut image = filled(n, 0.0)?;
    let mut direction = collected(residual.iter().zip(counts).map(|(r, count)| r / count))?;
    let mut energy = dot(&residual, &direction);
    for _ in 0..MOST_STEPS {
        if residual.iter().zip(counts).all(|(r, count)| r.abs() <= TOLERANCE * count) {
            break;
        }
        (0..n).for_each(|i| image[i] = counts[i] * direction[i]);
        add_pattern_product(&direction, &mut image)?;
        let curvature = dot(&direction, &image);
        if curvature <= 0.0 {
            break;
        }
        let step = energy / curvature;
        let previous = std::mem::take(&mut energy);
        for i in 0..n {
            x[i] += step * direction[i];
            residual[i] -= step * image[i];
            energy += residual[i] * residual[i] / counts[i];
        }
        let kept = energy / previous;
        (0..n).for_each(|i| direction[i] = residual[i] / counts[i] + kept * direction[i]);
    }
    Ok(x)
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}
