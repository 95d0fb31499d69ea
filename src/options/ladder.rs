//! The limits of the accuracy ladder.

/// How far a [`Solver`](crate::Solver) goes on each rung to reach its tolerance.
///
/// ```
/// use oocldl::{Ladder, Options};
///
/// // Refine until the componentwise error is small, but never iterate further or factor again.
/// let ladder = Ladder::new().componentwise(true).fgmres_iterations(0).refactorization(false);
/// let options = Options::new().ladder(ladder);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Ladder {
    pub(crate) refinement_steps: usize,
    pub(crate) contraction: f64,
    pub(crate) fgmres_iterations: usize,
    pub(crate) first_restart: usize,
    pub(crate) last_restart: usize,
    pub(crate) refactorization: bool,
    pub(crate) componentwise: bool,
}

impl Default for Ladder {
    fn default() -> Self {
        Self {
            refinement_steps: 10,
            contraction: 0.3,
            fgmres_iterations: 32,
            first_restart: 4,
            last_restart: 16,
            refactorization: true,
            componentwise: false,
        }
    }
}

impl Ladder {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most steps of iterative refinement with one factor; 10 by default. With 0 the rung is skipped.
    pub fn refinement_steps(self, refinement_steps: usize) -> Self {
        Self { refinement_steps, ..self }
    }

    /// A step, or a cycle of FGMRES, fails unless it cuts the error to this share of the last; 0.3 by default.
    pub fn contraction(self, contraction: f64) -> Self {
        Self { contraction, ..self }
    }

    /// The most iterations of FGMRES with one factor; 32 by default. With 0 the rung is skipped.
    pub fn fgmres_iterations(self, fgmres_iterations: usize) -> Self {
        Self { fgmres_iterations, ..self }
    }

    /// FGMRES restarts after `first` iterations, doubled up to `last` (at most 64) whenever a cycle fails; 4 and 16
    /// by default.
    pub fn fgmres_restart(self, first: usize, last: usize) -> Self {
        Self { first_restart: first, last_restart: last, ..self }
    }

    /// Whether a solve may factor again, in double precision or more carefully; it may by default.
    pub fn refactorization(self, refactorization: bool) -> Self {
        Self { refactorization, ..self }
    }

    /// Judges by the componentwise backward error, the largest |b − Ax|ᵢ / (|A||x| + |b|)ᵢ, instead of the normwise
    /// one. A denominator at rounding level has the size of its row times that of x added.
    pub fn componentwise(self, componentwise: bool) -> Self {
        Self { componentwise, ..self }
    }
}
