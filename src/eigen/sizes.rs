//! The size of each row of K and M, which is what rounding errors are measured against.
//!
//! With an equilibration S of A, row i has the size aᵢ = Σⱼ |Aᵢⱼ|·sⱼ/sᵢ, and |x|ᵀ|A||x| ≤ Σ aᵢ|xᵢ|² for every x. Let
//! D(λ) = diag(kᵢ + |λ|·mᵢ). Rounding K and M moves an eigenvalue by at most about ε·xᴴD(λ)x / |xᴴMx|. Unlike a norm,
//! that is the same in any units, and a penalty row counts only for the modes that move it.

use crate::error::Result;
use crate::matrix::{Sliced, SymmetricMatrix};
use crate::options::Scaling;
use crate::resources::fallible::{collected, filled};
use crate::scalar::Field;
use crate::scaling;

/// The relative error of an entry, from its assembly and from a factorization.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Deep inside a spectrum the pivots grow, and the errors of a factorization are up to this many times as large.
pub const GROWTH: f64 = 256.0;
/// Numbers that differ by this share of their size are one eigenvalue.
pub const RELATIVE_RESOLUTION: f64 = 1e-12;

pub struct Sizes {
    /// kᵢ. A row that is only in M has the least ratio.
    pub stiffness: Vec<f64>,
    /// mᵢ.
    pub mass: Vec<f64>,
    /// The least, the median and the greatest kᵢ/mᵢ, among the rows that are in both matrices. Only the least is safe
    /// in a tolerance: whatever rows decide it can only make that stricter.
    pub least_ratio: f64,
    pub median_ratio: f64,
    pub greatest_ratio: f64,
    /// ‖K‖₁ and ‖M‖₁, for the residuals that are reported.
    pub stiffness_norm: f64,
    pub mass_norm: f64,
}

impl Sizes {
    pub fn bytes(n: usize) -> usize {
        2 * n * size_of::<f64>()
    }

    pub fn new<W: Field>(k: &SymmetricMatrix<W>, m: Option<&SymmetricMatrix<W>>) -> Result<Self> {
        let norm = |a: &SymmetricMatrix<W>| a.row_sum_norm(&mut filled(a.n(), 0.0)?);
        let stiffness_norm = norm(k)?;
        let mass_norm = m.map_or(Ok(1.0), norm)?;
        let mut stiffness = row_sizes(k)?;
        let mass = m.map_or_else(|| filled(k.n(), 1.0), row_sizes)?;

        let mut ratios = collected(stiffness.iter().zip(&mass).map(|(k, m)| k / m))?;
        ratios.retain(|ratio| ratio.is_normal());
        ratios.sort_unstable_by(f64::total_cmp);
        let [least_ratio, median_ratio, greatest_ratio] =
            [ratios.first(), ratios.get(ratios.len() / 2), ratios.last()].map(|ratio| ratio.copied().unwrap_or(1.0));
        stiffness.iter_mut().zip(&mass).filter(|(k, _)| **k == 0.0).for_each(|(k, m)| *k = least_ratio * m);
        Ok(Self { stiffness, mass, least_ratio, median_ratio, greatest_ratio, stiffness_norm, mass_norm })
    }

    pub fn massless_rows(&self) -> usize {
        self.mass.iter().filter(|&&size| size == 0.0).count()
    }

    /// An entry of D(`value`).
    #[inline]
    pub fn of_row(&self, row: usize, value: f64) -> f64 {
        self.stiffness[row] + value.abs() * self.mass[row]
    }

    /// About the least that xᴴD(`value`)x / |xᴴMx| can be.
    pub fn least_scale(&self, value: f64) -> f64 {
        self.least_ratio + value.abs()
    }

    /// No eigenvalue this near to `value` can be told from it. For some the distance is larger.
    pub fn resolution(&self, value: f64) -> f64 {
        ROUNDING * self.least_ratio + RELATIVE_RESOLUTION * value.abs()
    }
}

fn row_sizes<W: Field>(a: &SymmetricMatrix<W>) -> Result<Vec<f64>> {
    let scale = scaling::find(Sliced::whole(a), &Scaling::Ruiz)?;
    let mut sizes = filled(a.n(), 0.0)?;
    a.for_each_entry(|i, j, value| {
        sizes[i] += value.magnitude() * scale[j] / scale[i];
        if i != j {
            sizes[j] += value.magnitude() * scale[i] / scale[j];
        }
    })?;
    Ok(sizes)
}
