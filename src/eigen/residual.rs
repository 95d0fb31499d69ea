//! The residual r = K·x − λ·M·x of approximate eigenpairs, and the tests that they must pass.

use super::sizes::{RELATIVE_RESOLUTION, ROUNDING};
use super::space::Space;
use crate::error::Result;
use crate::scalar::Field;
use crate::solve::Vector;

/// The equilibrated residual need not be smaller than this, which rounding allows even in a graded spectrum.
const LEAST_EQUILIBRATED: f64 = 1e-11;
/// In uncertainties: how far from a cut an eigenvalue may be counted on its other side.
pub const MARGIN: f64 = 10.0;

/// An approximate eigenvalue, with what is known of its accuracy. D is that of the row sizes.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    /// ‖r‖₂ / ((‖K‖₁ + |λ|‖M‖₁)‖x‖₂), which is reported. One large row makes it small for any x.
    pub residual: f64,
    /// ‖D^(−½)·r‖₂ / ‖D^½·x‖₂.
    pub equilibrated: f64,
    /// How far rounding errors in K and M may move the value.
    pub uncertainty: f64,
}

impl Estimate {
    /// Whether its residuals are within a `share` of their bounds.
    pub fn meets(&self, tolerance: f64, share: f64) -> bool {
        self.residual <= share * tolerance && self.equilibrated <= share * tolerance.max(LEAST_EQUILIBRATED)
    }

    /// A count this near to the value may have it on either side.
    pub fn margin(&self) -> f64 {
        MARGIN * (self.uncertainty + RELATIVE_RESOLUTION * self.value.abs())
    }
}

/// Sums over the rows of one column.
#[derive(Clone, Copy, Default)]
struct Sums {
    /// ‖r‖₂² over the square of ‖K‖₁ + |λ|‖M‖₁, and ‖x‖₂².
    residual: f64,
    vector: f64,
    /// rᴴD⁻¹r and xᴴDx.
    weighted_residual: f64,
    weighted_vector: f64,
    /// xᴴMx, and Σ mᵢ|xᵢ|².
    mass: f64,
    mass_size: f64,
}

/// K·X − M·X·Λ.
pub fn residual<W: Field>(space: &mut Space<W>, x: &Vector, values: &[f64]) -> Result<Vector> {
    let image = space.times_mass(x)?;
    subtract_from_stiffness(space, x, image, values)
}

/// An estimate for each of the `values`. That of a null vector of M, whose eigenvalue is infinite, meets no tolerance.
pub fn measure<W: Field>(space: &mut Space<W>, x: &Vector, values: &[f64]) -> Result<Vec<Estimate>> {
    let sizes = &space.matrices.sizes;
    let width = space.width();
    let mut sums = vec![Sums::default(); values.len()];
    let image = space.times_mass(x)?;
    space.vectors.inspect([x, &image], |rows, [x, image]| {
        for (row, (x, image)) in rows.zip(x.chunks_exact(width).zip(image.chunks_exact(width))) {
            for (c, sums) in sums.iter_mut().enumerate() {
                let size = x[c].magnitude();
                sums.vector += size * size;
                sums.weighted_vector += size * sizes.of_row(row, values[c]) * size;
                sums.mass += (x[c].conjugate_if(true) * image[c]).parts().0;
                sums.mass_size += size * sizes.mass[row] * size;
            }
        }
    })?;
    let r = subtract_from_stiffness(space, x, image, values)?;
    let shrink = |value: &f64| (sizes.stiffness_norm + value.abs() * sizes.mass_norm).max(f64::MIN_POSITIVE).recip();
    let shrinks: Vec<f64> = values.iter().map(shrink).collect();
    space.vectors.inspect([&r], |rows, [r]| {
        for (row, r) in rows.zip(r.chunks_exact(width)) {
            for (c, sums) in sums.iter_mut().enumerate() {
                let size = r[c].magnitude();
                sums.residual += (size * shrinks[c]).powi(2);
                sums.weighted_residual += size / sizes.of_row(row, values[c]) * size;
            }
        }
    })?;
    space.vectors.release(r);
    let estimate = |(&value, sums): (&f64, Sums)| {
        let has_mass = sums.mass.abs() > ROUNDING * sums.mass_size;
        Estimate {
            value,
            residual: (sums.residual / sums.vector).sqrt(),
            equilibrated: if has_mass { (sums.weighted_residual / sums.weighted_vector).sqrt() } else { f64::INFINITY },
            uncertainty: ROUNDING * sums.weighted_vector / sums.mass.abs(),
        }
    };
    Ok(values.iter().zip(sums).map(estimate).collect())
}

/// K·X − `image`·Λ.
fn subtract_from_stiffness<W: Field>(
    space: &mut Space<W>,
    x: &Vector,
    image: Vector,
    values: &[f64],
) -> Result<Vector> {
    let width = space.width();
    let r = space.times(&space.matrices.stiffness, x)?;
    space.vectors.update(&r, [&image], |_, r, [image]| {
        for (r, image) in r.chunks_exact_mut(width).zip(image.chunks_exact(width)) {
            r.iter_mut().zip(image).zip(values).for_each(|((r, image), &value)| *r -= image.times(value));
        }
    })?;
    space.vectors.release(image);
    Ok(r)
}
