//! Hager's estimate of a 1-norm from a few products, for every column of a panel at once.
//!
//! ‖Bv‖₁ is convex in v, so it is largest at a corner e_j of the unit ball, and its gradient Bᴴ·sign(Bv) points to a
//! better corner. The estimate is never too large, and seldom too small by more than a factor of 3.

use super::panel::Panel;
use super::vectors::Vector;
use crate::error::Result;
use crate::factor::Factorization;
use crate::scalar::Field;

const CORNERS: usize = 2;

/// ‖diag(w)·A⁻¹‖₁ for each column w of `weights`, which are scaled like right-hand sides. It uses `factors[used]`.
pub fn weighted_inverse_norms<W: Field>(
    panel: &mut Panel<W>,
    factors: &[Factorization],
    used: usize,
    weights: &Vector,
) -> Result<Vec<f64>> {
    panel.provide(factors, 1, 0)?;
    let setup = panel.setup;
    let width = panel.columns.len();
    let x = panel.vectors.zeros();
    // Random signs, since a constant start misses all that is antisymmetric.
    let mut randoms: Vec<_> = panel.columns.clone().map(|column| fastrand::Rng::with_seed(column as u64)).collect();
    panel.vectors.update(&x, [], |rows, x, []| {
        for (row, scale) in x.chunks_exact_mut(width).zip(&setup.scale[rows]) {
            let size = scale / setup.scale.len() as f64;
            row.iter_mut()
                .zip(&mut randoms)
                .for_each(|(x, random)| *x = W::from_f64(if random.bool() { size } else { -size }));
        }
    })?;
    let mut estimates = vec![0.0f64; width];
    for corner in 0..=CORNERS {
        let mut sums = vec![0.0; width];
        panel.pass(&factors[used], &x)?;
        panel.vectors.update(&x, [weights], |_, x, [weights]| {
            for (k, (x, weight)) in x.iter_mut().zip(weights).enumerate() {
                let size = x.magnitude();
                let weight = weight.magnitude();
                sums[k % width] += weight * size;
                // For a complex symmetric A, A⁻ᴴu is the conjugate of A⁻¹ū.
                let sign = if size > f64::MIN_POSITIVE { x.times(size.recip()) } else { W::one() };
                *x = sign.conjugate_if(!setup.hermitian).times(weight);
            }
        })?;
        estimates
            .iter_mut()
            .zip(sums)
            .for_each(|(best, sum)| *best = if sum.is_nan() { f64::INFINITY } else { best.max(sum) });
        if corner < CORNERS {
            panel.pass(&factors[used], &x)?;
            move_to_largest(panel, &x)?;
        }
    }
    panel.vectors.release(x);
    Ok(estimates)
}

/// Replaces each solution by the right-hand side e_j, where j is the row of its largest entry.
fn move_to_largest<W: Field>(panel: &mut Panel<W>, x: &Vector) -> Result<()> {
    let scale = &panel.setup.scale;
    let width = panel.columns.len();
    let mut largest = vec![(0, 0.0); width];
    panel.vectors.inspect([x], |rows, [x]| {
        for (row, values) in rows.zip(x.chunks_exact(width)) {
            let sizes = values.iter().map(|value| value.magnitude() * scale[row]);
            largest
                .iter_mut()
                .zip(sizes)
                .filter(|(best, size)| *size > best.1)
                .for_each(|(best, size)| *best = (row, size));
        }
    })?;
    panel.vectors.update(x, [], |rows, x, []| {
        x.fill(W::zero());
        for (c, &(row, _)) in largest.iter().enumerate().filter(|(_, (row, _))| rows.contains(row)) {
            x[(row - rows.start) * width + c] = W::from_f64(scale[row]);
        }
    })
}
