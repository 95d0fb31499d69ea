//! The numerical factorization Pᵀ·S·A·S·P = L·D·Lᴴ.

mod block;
mod numeric;
mod report;
mod schedule;
mod setup;
mod storage;
mod tally;

pub use report::{Determinant, FactorReport, Inertia};

pub(crate) use numeric::{Attempt, Factorization};
pub(crate) use setup::{Factored, Setup};
pub(crate) use storage::{Batch, Direction, Item, Reader, Want};
