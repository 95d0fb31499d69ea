//! Threads that run transfers behind the caller's own work.

use crate::fork::Owner;
use crate::mutex::lock;
use crate::platform;
use std::collections::VecDeque;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

const STACK_SIZE: usize = 256 * 1024;

/// The C library reserves 64 MiB of address space for the heap of each thread. Under a limit, a thread is started only
/// where that is a sixteenth of what is left, so that it is never missed.
const ADDRESS_SPACE_PER_THREAD: u64 = 16 * (64 << 20);

type Job = Box<dyn FnOnce() + Send>;

/// A value that threads wait on.
#[derive(Default)]
struct Watched<T> {
    value: Mutex<T>,
    changed: Condvar,
}

#[derive(Default)]
struct Backlog {
    jobs: VecDeque<Job>,
    is_closed: bool,
}

/// The threads that serve a queue in one process.
struct Threads {
    owner: Owner,
    handles: Vec<JoinHandle<()>>,
    backlog: Arc<Watched<Backlog>>,
}

/// I/O threads, which start jobs in the order of submission. Dropping the queue waits for all its jobs.
///
/// A job may wait for an earlier one, but never for a later one. A forked child gets threads of its own, and none of
/// the jobs that were unfinished at the fork.
pub struct Queue {
    thread_count: usize,
    threads: Mutex<Option<Threads>>,
}

impl Queue {
    /// The threads are started by the first job.
    pub fn new(threads: usize) -> Self {
        Self { thread_count: threads, threads: Mutex::default() }
    }

    /// Queues `job`, or runs it at once if no thread can be had. Whatever it captured, and does not return, is
    /// dropped before the ticket turns ready.
    pub fn submit<R: Send + 'static>(&self, job: impl FnOnce() -> R + Send + 'static) -> Ticket<R> {
        let outcome = Arc::new(Watched::default());
        let ticket = Ticket { outcome: Arc::clone(&outcome) };
        let run = move || {
            let result = catch_unwind(AssertUnwindSafe(job));
            *lock(&outcome.value) = Some(result);
            outcome.changed.notify_one();
        };
        if let Some(backlog) = self.served_backlog() {
            lock(&backlog.value).jobs.push_back(Box::new(run));
            backlog.changed.notify_one();
        } else {
            run();
        }
        ticket
    }

    /// Starts the threads if this process has none. Nothing if none can be had.
    fn served_backlog(&self) -> Option<Arc<Watched<Backlog>>> {
        let mut threads = lock(&self.threads);
        if threads.as_ref().is_none_or(|threads| !threads.owner.is_this_process()) {
            *threads = Threads::start(self.thread_count);
        }
        threads.as_ref().map(|threads| Arc::clone(&threads.backlog))
    }
}

impl Threads {
    fn start(count: usize) -> Option<Self> {
        let affordable = platform::spare_address_space().map_or(u64::MAX, |spare| spare / ADDRESS_SPACE_PER_THREAD);
        let count = affordable.min(count as u64) as usize;
        let backlog = Arc::<Watched<Backlog>>::default();
        let spawn = |index: usize| {
            let backlog = Arc::clone(&backlog);
            let builder = thread::Builder::new().name(format!("oocldl-io-{index}")).stack_size(STACK_SIZE);
            builder.spawn(move || serve(&backlog)).ok()
        };
        let handles: Vec<_> = (0..count).map_while(spawn).collect();
        (!handles.is_empty()).then(|| Self { owner: Owner::this_process(), handles, backlog })
    }
}

fn serve(backlog: &Watched<Backlog>) {
    let next_job = || {
        let waiting = backlog.changed.wait_while(lock(&backlog.value), |now| now.jobs.is_empty() && !now.is_closed);
        waiting.unwrap_or_else(PoisonError::into_inner).jobs.pop_front()
    };
    while let Some(job) = next_job() {
        // The result of an abandoned ticket is dropped here, and the thread must outlive a panic in that too.
        let _ = catch_unwind(AssertUnwindSafe(job));
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        let handles = std::mem::take(&mut self.handles);
        if !self.owner.is_this_process() {
            // The threads are the parent's. Here their handles may stand for new ones, and their lock may be held.
            return std::mem::forget(handles);
        }
        lock(&self.backlog.value).is_closed = true;
        self.backlog.changed.notify_all();
        // If a job held the last reference to its own queue, the others may be waiting for that job.
        if handles.iter().all(|handle| handle.thread().id() != thread::current().id()) {
            handles.into_iter().for_each(|handle| drop(handle.join()));
        }
    }
}

impl fmt::Debug for Queue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queue").field("threads", &self.thread_count).finish_non_exhaustive()
    }
}

/// The claim to a job's result. The job runs even if its ticket is dropped.
pub struct Ticket<R> {
    outcome: Arc<Watched<Option<thread::Result<R>>>>,
}

impl<R> Ticket<R> {
    /// Whether [`wait`](Self::wait) would return at once.
    pub fn is_ready(&self) -> bool {
        lock(&self.outcome.value).is_some()
    }

    /// The job's result. If the job panicked, that panic goes on from here.
    pub fn wait(self) -> R {
        let mut outcome = lock(&self.outcome.value);
        let result = loop {
            match outcome.take() {
                Some(result) => break result,
                None => outcome = self.outcome.changed.wait(outcome).unwrap_or_else(PoisonError::into_inner),
            }
        };
        drop(outcome);
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

impl<R> fmt::Debug for Ticket<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ticket").field("is_ready", &self.is_ready()).finish()
    }
}
