//! Locks and threads, which are loom's when the executor is model-checked.

#[cfg(oocldl_loom)]
use loom as system;
#[cfg(not(oocldl_loom))]
use std as system;

pub use system::sync::atomic::{AtomicBool, AtomicUsize};
pub use system::sync::{Condvar, Mutex, MutexGuard};
pub use system::thread;

use std::sync::PoisonError;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::{Duration, Instant};

/// Waking a thread that sleeps takes about this long, so it is worth watching the flag for as long first.
const SPIN: Duration = Duration::from_micros(40);

/// Locks a mutex. A panic elsewhere is already on its way to the caller, and is no reason for a second.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lets one thread sleep until another calls it.
#[derive(Default)]
pub struct Signal {
    is_raised: AtomicBool,
    is_asleep: Mutex<bool>,
    raised: Condvar,
}

impl Signal {
    pub fn raise(&self) {
        // The flag changes only under the lock, so that no store races with the swap that lowers it.
        let is_asleep = locked(&self.is_asleep);
        self.is_raised.store(true, Release);
        if *is_asleep {
            self.raised.notify_one();
        }
    }

    /// Returns once it is raised, and lowers it. Spinning only helps if the other thread has a core of its own.
    pub fn wait(&self, spins: bool) {
        if spins && !cfg!(oocldl_loom) {
            let started = Instant::now();
            while !self.is_raised.load(Acquire) && started.elapsed() < SPIN {
                std::hint::spin_loop();
            }
        }
        let mut is_asleep = locked(&self.is_asleep);
        while !self.is_raised.swap(false, Acquire) {
            *is_asleep = true;
            is_asleep = self.raised.wait(is_asleep).unwrap_or_else(PoisonError::into_inner);
        }
        *is_asleep = false;
    }
}
