//! Dense kernels. They know nothing of sparsity, trees or files.

mod front;
mod kernel;
#[cfg(feature = "openblas")]
pub(crate) mod openblas;
mod pivot;
mod shared;
mod simd;
mod tall;
mod update;

pub use kernel::Kernel;

pub(crate) use front::{Breakdown, Front, Pivoting};
pub(crate) use pivot::{Candidate, Choice, Pair, Pivot, Rules, reciprocal};
pub(crate) use shared::Shared;
pub(crate) use simd::{Kernels, Product};
pub(crate) use tall::Padded;
pub(crate) use update::{Source, Target, Updater};

/// Asks for memory that will soon be read out of order, which the hardware's prefetcher could not foresee.
#[inline]
pub(crate) fn prefetch<T>(values: &[T]) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..size_of_val(values)).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every x86-64 CPU has the instruction, and it cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(values.as_ptr().cast::<i8>().wrapping_add(offset)) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}

/// The entries below the diagonal of a square of this order, which is also where row `order` starts when they are packed by rows.
#[inline]
pub(crate) fn triangle(order: usize) -> usize {
    order * order.saturating_sub(1) / 2
}
