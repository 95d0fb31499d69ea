//! The planner. It knows the tree, sizes and the budget, and nothing of values, threads or files.
//!
//! It chooses the forest of a phase, cuts that into groups of blocks, and lists the steps that factor them, as plain
//! data and in an order in which one thread could take them.

mod forest;
mod grain;
mod groups;
mod part;
mod steps;
#[cfg(test)]
mod tests;

pub(super) use forest::{Room, forest_end, shared_forest_end};
pub(super) use grain::Grain;
pub(crate) use part::Part;
pub(super) use part::{Role, Stretch};
pub(super) use steps::{FactorStep, Planner, Step, UpdateStep, update_work};
