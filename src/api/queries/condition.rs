//! An estimate of the condition number.

use crate::api::solver::Solver;
use crate::error::Result;
use crate::scalar::{Field, Scalar};
use crate::solve::equilibration::GIVEN;
use crate::solve::estimate::weighted_inverse_norms;
use crate::solve::panel::Panels;

/// Starts that share the passes.
const STARTS: usize = 4;

impl<T: Scalar> Solver<T> {
    /// An estimate of ‖A‖₁‖A⁻¹‖₁ from five passes over the factor; infinite if A is singular. It is seldom too small by
    /// more than a factor of 3, and is too large only by the error of the factor.
    ///
    /// # Errors
    /// A storage error.
    pub fn condition(&self) -> Result<f64> {
        self.factor.together(|| {
            let setup = &self.factor.setup;
            setup.fixed.refuse("the estimate of its condition")?;
            let factors = &*self.factor.lock()?;
            let mut largest = 0.0;
            if factors[0].tally.zero > 0 {
                return Ok(f64::INFINITY);
            }
            Panels::new::<T::Double>(setup, factors, STARTS).for_each::<T::Double>(|panel| {
                panel.provide(factors, 2, 0)?;
                let width = panel.columns.len();
                let ones = panel.vectors.zeros();
                panel.vectors.update(&ones, [], |rows, ones, []| {
                    ones.chunks_exact_mut(width)
                        .zip(&setup.scale[rows])
                        .for_each(|(row, &scale)| row.fill(Field::from_f64(scale)));
                })?;
                largest = weighted_inverse_norms(panel, factors, 0, &ones)?.into_iter().fold(largest, f64::max);
                Ok(())
            })?;
            // ‖A‖₁ is ‖A‖∞.
            Ok(self.equilibration.norms[GIVEN] * largest)
        })
    }
}
