//! The threads of oocldl. It knows tasks, what each waits for and which goes first, and nothing of matrices.
//!
//! - [`Executor::for_each`] and [`Executor::join`] fork, and wait for what they forked. They may nest.
//! - [`Executor::graph`] takes tasks that name the earlier ones which they wait for.
//! - [`trace`] records both, and the serial stretches between them, with every wait.
//!
//! It is a guest in other programs. It has no global pool; a thread that waits runs only this executor's own work, so
//! the caller may be inside any other pool; and in a forked child it starts new threads.
//!
//! This crate is a part of oocldl and changes with it: it promises nothing to other users.
#![warn(missing_docs)]

pub mod address_space;
mod bands;
mod executor;
mod free;
mod graph;
mod pool;
mod shared;
pub mod shuffle;
mod sync;
pub mod trace;
mod turns;

pub use bands::{Bands, stretches};
pub use executor::Executor;
pub use graph::{Graph, Task};
pub use shared::{SharedU16, SharedU32};
