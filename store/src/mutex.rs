//! Locking that ignores poison.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// No caller's code runs under this crate's locks, so poisoning says nothing about their data.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
