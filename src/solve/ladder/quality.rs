//! How good an iterate is, and when a new one is better.

use crate::solve::equilibration::{EQUILIBRATED, GIVEN, PerSystem, SYSTEMS};
use crate::solve::norms::Norms;
use std::array::from_fn;

/// A residual above this share of b is no solution, however large x is.
const COMPARABLE: f64 = 0.1;
/// A solution that grows by more than this factor has exploded.
const EXPLOSION: f64 = 100.0;

/// The norms of one column of each block.
pub struct ColumnNorms {
    pub x: Norms,
    pub b: Norms,
    pub residual: Norms,
    /// Whether b is a column of the identity, whose size says nothing of the units of the other rows.
    pub is_unit: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Quality {
    /// β, for A as it was given.
    pub backward_error: f64,
    /// The largest of that and of the same for the equilibrated systems.
    pub normwise: f64,
    /// The error that counts. It is never small just because x is huge.
    pub error: f64,
    /// ‖A‖∞‖x‖∞ + ‖b‖∞ for each system.
    pub denominators: PerSystem,
    residual: Norms,
    solution: Norms,
}

impl Quality {
    /// `matrix` holds each system's ‖A‖∞, and `measured` another measure than β if there is one.
    ///
    /// In the equilibrated systems ‖b‖∞ counts `terms` times. With a singular matrix, the row of a zero pivot collects
    /// the rounding in all of b, which no x can take away and which may be large beside that row.
    pub fn new(matrix: PerSystem, norms: ColumnNorms, terms: usize, measured: Option<f64>) -> Self {
        let ColumnNorms { x, b, residual, is_unit } = norms;
        let right_side = |system: usize| b.largest[system] * if system == GIVEN { 1.0 } else { terms as f64 };
        let denominators: PerSystem = from_fn(|system| matrix[system] * x.largest[system] + right_side(system));
        let errors: PerSystem = from_fn(|system| match residual.largest[system] {
            _ if !denominators[GIVEN].is_finite() => f64::INFINITY,
            0.0 => 0.0,
            largest => largest / denominators[system],
        });
        let normwise = errors.into_iter().fold(0.0, f64::max);
        let share_of = |system: usize| residual.largest[system] / b.largest[system];
        // A huge x can round b away altogether, and the residual with it.
        let rounding = f64::EPSILON * x.largest[EQUILIBRATED] / b.largest[EQUILIBRATED];
        let share_of_b = if is_unit { 0.0 } else { share_of(GIVEN) }.max(share_of(EQUILIBRATED)).max(rounding);
        let error = match measured.unwrap_or(normwise) {
            error if error.is_nan() || errors[GIVEN].is_infinite() => f64::INFINITY,
            error if share_of_b > COMPARABLE => error.max(share_of_b),
            error => error,
        };
        Self { backward_error: errors[GIVEN], normwise, error, denominators, residual, solution: x }
    }

    /// Dividing by a pivot that is only noise blows x up and spreads the residual over all rows. That lowers β but
    /// not the residual's 1-norm, since its component along a null vector cannot change.
    pub fn beats(&self, old: &Self) -> bool {
        let has_grown =
            (0..SYSTEMS).any(|system| self.solution.largest[system] > EXPLOSION * old.solution.largest[system]);
        let has_exploded = has_grown && self.residual.sum > COMPARABLE * old.residual.sum;
        self.error < old.error && !has_exploded
    }
}
