//! Ruiz's equilibration: divide each row and column by the root of its norm, again and again.

use super::{LARGEST_FACTOR, SMALLEST_FACTOR};
use crate::error::Result;
use crate::matrix::SymmetricMatrix;
use crate::resources::fallible::filled;
use crate::scalar::Field;

const MOST_STEPS: usize = 20;
/// Norms this near 1 will do, since rounding the factors to powers of two moves them further.
const BALANCED: std::ops::Range<f64> = 0.7..1.4;

/// Brings the largest entry of each row near 1, and none above it. An empty row gets the factor 1.
pub fn ruiz<T: Field>(a: &SymmetricMatrix<T>) -> Result<Vec<f64>> {
    let (mut scale, mut norms) = (filled(a.n(), 1.0)?, filled(a.n(), 0.0)?);
    // A comparison is one instruction; `f64::max` also has to look for NaN.
    let larger = |x: f64, y: f64| if x > y { x } else { y };
    // The first step is unconditional, so that no later one depends on the overall size of A.
    for step in 0..MOST_STEPS {
        gather_norms(a, &scale, &mut norms, larger)?;
        if step > 0 && balanced(&norms) {
            break;
        }
        divide_by_roots(&mut scale, &mut norms);
    }
    Ok(scale)
}

/// Brings the sum of the magnitudes in each row near 1, as far as the pattern allows.
pub fn ruiz1<T: Field>(a: &SymmetricMatrix<T>) -> Result<Vec<f64>> {
    // With entries of at most 1, no sum overflows.
    let (mut scale, mut norms) = (ruiz(a)?, filled(a.n(), 0.0)?);
    for _ in 0..MOST_STEPS {
        gather_norms(a, &scale, &mut norms, |x, y| x + y)?;
        if balanced(&norms) {
            break;
        }
        divide_by_roots(&mut scale, &mut norms);
    }
    Ok(scale)
}

/// Joins the magnitudes in each row of S·A·S to its norm.
fn gather_norms<T: Field>(
    a: &SymmetricMatrix<T>,
    scale: &[f64],
    norms: &mut [f64],
    join: impl Fn(f64, f64) -> f64,
) -> Result<()> {
    let norms = &mut norms[..scale.len()];
    a.columns.for_each(|j, rows, values| {
        let (factor, mut norm) = (scale[j], norms[j]);
        for (&i, value) in rows.iter().zip(values) {
            let i = i as usize;
            let size = value.magnitude() * scale[i] * factor;
            norms[i] = join(norms[i], size);
            norm = join(norm, size);
        }
        // Overwriting counts the diagonal once.
        norms[j] = norm;
    })
}

fn balanced(norms: &[f64]) -> bool {
    norms.iter().all(|norm| *norm == 0.0 || BALANCED.contains(norm))
}

/// Takes one step, and clears the norms for the next.
fn divide_by_roots(scale: &mut [f64], norms: &mut [f64]) {
    for (factor, norm) in scale.iter_mut().zip(norms) {
        let divisor = if *norm > 0.0 { norm.min(f64::MAX) } else { 1.0 };
        *factor = (*factor / divisor.sqrt()).clamp(SMALLEST_FACTOR, LARGEST_FACTOR);
        *norm = 0.0;
    }
}
