//! Memory, threads and disk, which every stage draws on.

mod budget;
mod disk;
pub(crate) mod fallible;
mod huge_pages;
pub(crate) mod loops;
mod paged;
mod pages;
mod scratch;
pub(crate) mod system;
mod transfer;

pub use disk::Traffic;

pub(crate) use budget::{Budget, Buffer, Lease};
pub(crate) use disk::{Disk, Stored};
pub(crate) use oocldl_executor::{Executor, trace};
pub(crate) use paged::Paged;
pub(crate) use scratch::Scratch;
pub(crate) use transfer::Transfer;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex. A panic elsewhere is already on its way to the caller, and is no reason for a second.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
