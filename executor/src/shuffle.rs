//! Seeded shuffles of the schedule, for tests.
//!
//! An executor that is made inside [`with_seed`] takes its ready tasks in a random order, pauses at random, and asks
//! for the finest tasks, so that even a small problem is shared among all its threads.

use crate::sync::{Mutex, locked};
use std::cell::Cell;
use std::time::Duration;

std::thread_local! {
    static SEED: Cell<Option<u64>> = const { Cell::new(None) };
}

/// Runs `work`, and shuffles the executors that this thread makes meanwhile.
pub fn with_seed<R>(seed: u64, work: impl FnOnce() -> R) -> R {
    let outer = SEED.replace(Some(seed));
    let result = work();
    SEED.set(outer);
    result
}

pub(crate) fn seed() -> Option<u64> {
    SEED.get()
}

pub(crate) struct Shuffle(Mutex<fastrand::Rng>);

impl Shuffle {
    pub fn new(seed: u64) -> Self {
        Self(Mutex::new(fastrand::Rng::with_seed(seed)))
    }

    pub fn draw(&self) -> u64 {
        locked(&self.0).u64(..)
    }

    /// Now and then lets other threads overtake this one.
    pub fn pause(&self) {
        match self.draw() % 64 {
            0 => std::thread::sleep(Duration::from_micros(20)),
            1..8 => std::thread::yield_now(),
            _ => {}
        }
    }
}
