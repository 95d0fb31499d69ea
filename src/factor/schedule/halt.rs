//! Why a phase ends early, and how its tasks learn of that.

use crate::error::Error;
use crate::resources::locked;
use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU64, AtomicUsize};

#[derive(Clone, Debug)]
pub enum Halt {
    /// Delays have outgrown the memory that was set aside. All that is not finished is dropped, and the next phase
    /// starts at the block that could not go on.
    OutOfMemory,
    /// The run has passed one of its limits.
    GaveUp,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Shared by all tasks of a phase.
pub struct Control {
    /// Work on this block and on all after it is of no use any more. A task lowers it before it ends, so those that
    /// wait for that task see it, and never look for what it failed to make.
    first_useless: AtomicUsize,
    /// Set if all is of no use.
    reason: Mutex<Option<Halt>>,
    /// The entries that delays have added, in all blocks that have been started.
    excess: AtomicU64,
}

impl Control {
    pub fn new(excess: u64) -> Self {
        Self { first_useless: AtomicUsize::new(usize::MAX), reason: Mutex::new(None), excess: AtomicU64::new(excess) }
    }

    pub fn is_useful(&self, block: usize) -> bool {
        block < self.first_useless.load(SeqCst)
    }

    pub fn stop_from(&self, block: usize) {
        self.first_useless.fetch_min(block, SeqCst);
    }

    pub fn stop_all(&self, reason: Halt) {
        locked(&self.reason).get_or_insert(reason);
        self.stop_from(0);
    }

    /// Fails if all has been stopped.
    pub fn check(&self) -> Result<(), Halt> {
        locked(&self.reason).clone().map_or(Ok(()), Err)
    }

    /// Counts what delays add to one more block, and returns the total.
    pub fn add_excess(&self, entries: u64) -> u64 {
        self.excess.fetch_add(entries, SeqCst) + entries
    }
}
