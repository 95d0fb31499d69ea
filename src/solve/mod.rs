//! Solves with a factor: blocks of vectors, the two sweeps, and the accuracy ladder.
//!
//! All of it works in double precision on the scaled system (S·A·S)(S⁻¹x) = S·b, in the order of the analysis.
//! S holds powers of two, so that changes no digit.

mod certificate;
pub mod columns;
mod doubted;
pub mod equilibration;
pub mod estimate;
pub mod fixed;
pub mod ladder;
mod memory;
pub mod norms;
pub mod panel;
mod quadratic_forms;
mod rank;
mod report;
mod residual;
mod small_pivots;
pub mod sweep;
pub mod vectors;
pub mod vetting;

pub use report::{ColumnReport, Rung, SolveReport};

pub(crate) use memory::SolveMemory;
pub(crate) use residual::System;
pub(crate) use sweep::apply_inverse;
pub(crate) use vectors::{Vector, Vectors};
