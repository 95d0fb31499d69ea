//! Dense kernels. They know nothing of sparsity, trees or files.

mod front;
mod kernel;
mod pivot;
mod shared;
mod simd;
mod update;

pub use kernel::Kernel;

pub(crate) use front::{Breakdown, Front, Pivoting};
pub(crate) use pivot::{Candidate, Choice, Pair, Pivot, Rules, reciprocal};
pub(crate) use shared::Shared;
pub(crate) use simd::{Kernels, Product};
pub(crate) use update::{Source, Target, Updater};

/// The entries below the diagonal of a square of this order, which is also where row `order` starts when they are packed by rows.
pub(crate) fn triangle(order: usize) -> usize {
    order * order.saturating_sub(1) / 2
}
