//! Solves with a factor: blocks of vectors, the two sweeps, and the accuracy ladder.
//!
//! All of it works in double precision on the scaled system (S·A·S)(S⁻¹x) = S·b, in the order of the analysis.
//! S holds powers of two, so that changes no digit.

mod certificate;
mod columns;
mod dense;
mod equilibration;
mod estimate;
mod factor;
mod factor_solve;
mod ladder;
mod norms;
mod panel;
mod queries;
mod rank;
mod refactor;
mod report;
mod residual;
mod saving;
mod small_pivots;
mod solver;
mod sweep;
mod vectors;
mod vetting;

pub use dense::Dense;
pub use factor::Factor;
pub use queries::{BlockDiagonal, Part};
pub use report::{ColumnReport, Rung, SolveReport};
pub use solver::Solver;

pub(crate) use residual::System;
pub(crate) use sweep::apply_inverse;
pub(crate) use vectors::{Vector, Vectors};
