//! Items that are prepared side by side and applied one after another, each by the thread that has it in its cache.

use crate::executor::Executor;
use crate::trace;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A turn that has not come by then waits for a disk or a core, so the thread sleeps.
const SPIN: Duration = Duration::from_micros(300);
/// In place of the item whose turn it is.
const STOPPED: usize = usize::MAX;

struct Turns<F, E> {
    claimed: AtomicUsize,
    turn: AtomicUsize,
    shared: Mutex<Shared<F, E>>,
    passed: Condvar,
}

struct Shared<F, E> {
    apply: F,
    outcome: Result<(), E>,
    /// The task of the trace that applied the last item.
    last_task: Option<u64>,
    sleepers: usize,
}

/// Lets the others go if its thread unwinds.
struct StopOnPanic<'a, F, E>(&'a Turns<F, E>);

impl Executor {
    /// Prepares each item of `0..count` in one of the `lanes`, and applies them in order, up to the first error.
    /// Neither function may hand work to this executor.
    pub fn in_turns<L: Send, E: Send>(
        &self,
        lanes: &mut [L],
        count: usize,
        prepare: impl Fn(&mut L, usize) -> Result<(), E> + Sync,
        apply: impl FnMut(&mut L, usize) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        assert!(count == 0 || !lanes.is_empty());
        let turns = Turns {
            claimed: AtomicUsize::new(0),
            turn: AtomicUsize::new(0),
            shared: Mutex::new(Shared { apply, outcome: Ok(()), last_task: None, sleepers: 0 }),
            passed: Condvar::new(),
        };
        // Only a thread that runs claims an item, so the one whose turn it is never waits for a thread.
        self.for_each(lanes.iter_mut(), |lane| {
            let _guard = StopOnPanic(&turns);
            loop {
                let item = turns.claimed.fetch_add(1, SeqCst);
                if item >= count {
                    return;
                }
                let prepared = prepare(lane, item);
                let Some(mut shared) = turns.wait_for(item) else { return };
                shared.outcome = prepared.and_then(|()| (shared.apply)(lane, item));
                shared.last_task = trace::cut().id();
                let next = if shared.outcome.is_ok() { item + 1 } else { STOPPED };
                turns.pass(shared, next);
            }
        });
        turns.shared.into_inner().unwrap_or_else(PoisonError::into_inner).outcome
    }
}

impl<F, E> Turns<F, E> {
    fn lock(&self) -> MutexGuard<'_, Shared<F, E>> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Nothing, if the work has been stopped.
    fn wait_for(&self, item: usize) -> Option<MutexGuard<'_, Shared<F, E>>> {
        let mark = trace::suspend();
        let is_early = || self.turn.load(SeqCst) < item;
        let started = Instant::now();
        while is_early() && started.elapsed() < SPIN {
            std::hint::spin_loop();
        }
        let mut shared = self.lock();
        shared.sleepers += 1;
        shared = self.passed.wait_while(shared, |_| is_early()).unwrap_or_else(PoisonError::into_inner);
        shared.sleepers -= 1;
        mark.resume(shared.last_task);
        (self.turn.load(SeqCst) == item).then_some(shared)
    }

    fn pass(&self, shared: MutexGuard<'_, Shared<F, E>>, next: usize) {
        self.turn.fetch_max(next, SeqCst);
        let has_sleepers = shared.sleepers > 0;
        drop(shared);
        if has_sleepers {
            self.passed.notify_all();
        }
    }
}

impl<F, E> Drop for StopOnPanic<'_, F, E> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.pass(self.0.lock(), STOPPED);
        }
    }
}
