//! Notices `fork`, which gives a child all of its parent's open files and none of its other threads.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

static FORKS: AtomicU64 = AtomicU64::new(0);
static GENERATION: AtomicU64 = AtomicU64::new(0);

/// The process in which something was made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Owner {
    generation: u64,
}

impl Owner {
    pub fn this_process() -> Self {
        count_forks_from_now();
        Self { generation: GENERATION.load(SeqCst) }
    }

    pub fn is_this_process(self) -> bool {
        self.generation == GENERATION.load(SeqCst)
    }
}

/// A moment in the life of a process and its ancestors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    forks: u64,
}

impl Moment {
    pub fn now() -> Self {
        count_forks_from_now();
        Self { forks: FORKS.load(SeqCst) }
    }

    /// Whether another process may know of what was made then.
    pub fn has_forked_since(self) -> bool {
        self.forks != FORKS.load(SeqCst)
    }
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "only the C library can tell a parent that it forks")]
fn count_forks_from_now() {
    use std::sync::atomic::AtomicBool;

    extern "C" fn count_fork() {
        FORKS.fetch_add(1, SeqCst);
    }
    extern "C" fn count_generation() {
        GENERATION.fetch_add(1, SeqCst);
    }

    // Not a `Once`, which a child could inherit half done. Counting twice does no harm.
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);
    if !IS_WATCHING.load(SeqCst) {
        // SAFETY: the handlers only add to atomics, which is allowed at any point of a fork.
        let status = unsafe { libc::pthread_atfork(Some(count_fork), None, Some(count_generation)) };
        IS_WATCHING.fetch_or(status == 0, SeqCst);
    }
}

#[cfg(not(unix))]
fn count_forks_from_now() {}
