//! How good an iterate is, and when a new one is better.

use crate::solve::residual::Norms;

/// A residual above this share of b is no solution, however large x is.
const COMPARABLE: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct Quality {
    pub backward_error: f64,
    /// ‖A‖∞‖x‖∞ + ‖b‖∞.
    pub denominator: f64,
    solution: f64,
    right: f64,
    residual: Norms,
}

impl Quality {
    pub fn new(matrix: f64, solution: f64, right: f64, residual: Norms) -> Self {
        let denominator = matrix * solution + right;
        let backward_error = match residual.largest / denominator {
            _ if !denominator.is_finite() => f64::INFINITY,
            _ if residual.largest == 0.0 => 0.0,
            ratio => ratio,
        };
        Self { backward_error, denominator, solution, right, residual }
    }

    /// The error that counts: β, unless that is small only because x is huge.
    pub fn error(&self) -> f64 {
        let is_comparable = self.residual.largest > COMPARABLE * self.right;
        if is_comparable { self.backward_error.max(self.residual.largest / self.right) } else { self.backward_error }
    }

    /// Dividing by a pivot that is only noise blows x up and spreads the residual over all rows. That lowers β but
    /// not the residual's 1-norm, since its component along a null vector cannot change.
    pub fn beats(&self, old: &Self) -> bool {
        let has_exploded = self.solution > 100.0 * old.solution && self.residual.sum > COMPARABLE * old.residual.sum;
        self.error() < old.error() && !has_exploded
    }
}
