//! Ruiz's equilibration: divide each row and column by the root of its norm, again and again.

use super::factors::{LARGEST_FACTOR, SMALLEST_FACTOR, larger};
use crate::error::Result;
use crate::matrix::Sliced;
use crate::resources::fallible::zeroed;
use crate::resources::{Executor, loops};
use crate::scalar::Field;

const MOST_STEPS: usize = 20;
/// Norms this near 1 will do, since rounding the factors to powers of two moves them further.
const BALANCED: std::ops::Range<f64> = 0.7..1.4;

/// Brings the largest entry of each row near 1, and none above it. An empty row gets the factor 1.
pub fn ruiz<T: Field>(a: Sliced<T>) -> Result<Vec<f64>> {
    let mut scale = loops::tabulate(a.executor, a.matrix.n(), |_| 1.0)?;
    let mut norms = zeroed(scale.len())?;
    // The first step is unconditional, so that no later one depends on the overall size of A.
    for step in 0..MOST_STEPS {
        row_norms(a, &scale, &mut norms, larger)?;
        if step > 0 && are_balanced(&norms, a.executor) {
            break;
        }
        divide_by_roots(&mut scale, &norms, a.executor);
    }
    loops::free(a.executor, norms);
    Ok(scale)
}

/// Brings the sum of the magnitudes in each row near 1, as far as the pattern allows.
pub fn ruiz1<T: Field>(a: Sliced<T>) -> Result<Vec<f64>> {
    // With entries of at most 1, no sum overflows.
    let mut scale = ruiz(a)?;
    let mut norms = zeroed(scale.len())?;
    for _ in 0..MOST_STEPS {
        row_norms(a, &scale, &mut norms, |x, y| x + y)?;
        if are_balanced(&norms, a.executor) {
            break;
        }
        divide_by_roots(&mut scale, &norms, a.executor);
    }
    Ok(scale)
}

/// The `join` of the magnitudes in each row of S·A·S.
fn row_norms<T: Field>(
    a: Sliced<T>,
    scale: &[f64],
    norms: &mut [f64],
    join: impl Fn(f64, f64) -> f64 + Sync,
) -> Result<()> {
    a.sum_rows(norms, |i, j, value| value.magnitude() * scale[i] * scale[j], join)
}

fn are_balanced(norms: &[f64], executor: &Executor) -> bool {
    let is_balanced = |norm: &f64| *norm == 0.0 || BALANCED.contains(norm);
    loops::reduce(executor, norms.len(), |rows| norms[rows].iter().all(is_balanced), |left, right| left && right)
}

fn divide_by_roots(scale: &mut [f64], norms: &[f64], executor: &Executor) {
    loops::update(executor, scale, |rows, scale| {
        for (factor, norm) in scale.iter_mut().zip(&norms[rows]) {
            let divisor = if *norm > 0.0 { norm.min(f64::MAX) } else { 1.0 };
            *factor = (*factor / divisor.sqrt()).clamp(SMALLEST_FACTOR, LARGEST_FACTOR);
        }
    });
}
