//! What the user asks of the eigensolver, and what it answers.

use crate::analysis::Forecast;
use crate::resources::Traffic;

/// Which eigenvalues to find.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Wanted {
    /// The nearest to a shift. Of those that tie for the last place, any may be taken.
    Nearest {
        /// The shift.
        sigma: f64,
        /// How many.
        count: usize,
    },
    /// All in an interval, with its ends.
    Interval {
        /// The lower end.
        low: f64,
        /// The upper end.
        high: f64,
    },
}

/// Eigenvalues, each as often as its multiplicity.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Eigenpairs {
    /// In ascending order.
    pub values: Vec<f64>,
    /// ‖Kx − λMx‖₂ / ((‖K‖₁ + |λ|‖M‖₁)‖x‖₂) for each.
    pub residuals: Vec<f64>,
}

/// The work of a [`Pencil`](crate::Pencil) so far. In a [`Team`](crate::Team) it is that of this member.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EigenReport {
    /// That of each factorization.
    pub forecast: Forecast,
    /// The factorizations, those that only counted included.
    pub factorizations: usize,
    /// Passes over a factor; forward and backward count as one.
    pub passes: usize,
    /// The vectors that shared each pass of the last search.
    pub block_width: usize,
    /// The time of the analysis, with permuting.
    pub analyse_seconds: f64,
    /// The time of the factorizations.
    pub factor_seconds: f64,
    /// The time of the passes.
    pub solve_seconds: f64,
    /// The bytes moved to and from the store.
    pub io: Traffic,
    /// What the user should know, such as that null vectors were deflated.
    pub warnings: Vec<String>,
}
