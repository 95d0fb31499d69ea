//! How good an iterate is, and when a new one is better.

use crate::solve::residual::Norms;

/// A residual above this share of b is no solution, however large x is.
const COMPARABLE: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct Quality {
    pub backward_error: f64,
    /// The error that counts. It is never small just because x is huge.
    pub error: f64,
    pub residual: Norms,
    solution: f64,
}

impl Quality {
    /// From ‖A‖∞ and the norms of x, b and the residual, and from another measure than β if there is one.
    pub fn new(matrix: f64, x: Norms, b: Norms, residual: Norms, measured: Option<f64>) -> Self {
        let denominator = matrix * x.largest + b.largest;
        let backward_error = match residual.largest / denominator {
            _ if !denominator.is_finite() => f64::INFINITY,
            _ if residual.largest == 0.0 => 0.0,
            ratio => ratio,
        };
        // A huge x can round b away altogether, and the residual with it.
        let share_of_b = (residual.largest / b.largest).max(f64::EPSILON * x.scaled / b.scaled);
        let error = match measured.unwrap_or(backward_error) {
            error if error.is_nan() || backward_error.is_infinite() => f64::INFINITY,
            error if share_of_b > COMPARABLE => error.max(share_of_b),
            error => error,
        };
        Self { backward_error, error, residual, solution: x.largest }
    }

    /// Dividing by a pivot that is only noise blows x up and spreads the residual over all rows. That lowers β but
    /// not the residual's 1-norm, since its component along a null vector cannot change.
    pub fn beats(&self, old: &Self) -> bool {
        let has_exploded = self.solution > 100.0 * old.solution && self.residual.sum > COMPARABLE * old.residual.sum;
        self.error < old.error && !has_exploded
    }
}
