//! The numerical factorization Pᵀ·S·A·S·P = L·D·Lᴴ.

mod attempt;
mod block;
mod first;
mod numeric;
mod report;
mod schedule;
mod setup;
mod storage;
mod tally;

pub use report::{Determinant, FactorReport, Inertia};

pub(crate) use attempt::Attempt;
pub(crate) use first::Factored;
pub(crate) use numeric::Factorization;
pub(crate) use setup::Setup;
pub(crate) use storage::{Batch, Direction, Item, Reader, Want};
