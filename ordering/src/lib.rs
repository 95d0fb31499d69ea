//! Fill-reducing orders of a graph, and the shape of the Cholesky factor under an order.
//!
//! - [`order`] finds an [`Order`] by nested dissection, minimum degree or METIS.
//! - [`Elimination`] is its elimination tree, in postorder, with the column counts.
//!
//! Both depend on the graph, the method and its variant alone, never on threads, memory or clocks.
//!
//! This crate is a part of oocldl and changes with it: it promises nothing to other users.
#![warn(missing_docs)]

mod amd;
mod arena;
mod choice;
mod column_counts;
mod dissection;
mod elimination;
mod elimination_tree;
mod error;
mod graph;
mod lists;
#[cfg(feature = "metis")]
mod metis;
mod order;
mod random;
mod reduction;
mod resources;
mod subtrees;
#[cfg(test)]
mod tests;
mod variant;
mod vectors;

pub use choice::{Method, order, order_with_border, workspace};
pub use elimination::Elimination;
pub use error::Error;
pub use graph::{Graph, NONE};
pub use order::Order;
pub use random::scramble;
pub use resources::Resources;
pub use subtrees::Subtrees;
pub use variant::Variant;
