//! Work for the I/O threads, and the wait for it, as tasks of the trace.

use oocldl_executor::trace;
use oocldl_store::{Queue, Ticket};

/// The claim to the result of a transfer, which runs even if this is dropped.
pub struct Transfer<R> {
    ticket: Ticket<Finished<R>>,
}

struct Finished<R> {
    result: R,
    /// Its task in the trace.
    task: Option<u64>,
}

impl<R: Send + 'static> Transfer<R> {
    pub(super) fn start(queue: &Queue, name: &'static str, job: impl FnOnce() -> R + Send + 'static) -> Self {
        let origin = trace::cut();
        let ticket = queue.submit(move || {
            let (result, task) = origin.run(Some(name), &[], job);
            Finished { result, task }
        });
        Self { ticket }
    }
}

impl<R> Transfer<R> {
    /// Whether [`wait`](Self::wait) would return at once.
    pub fn is_ready(&self) -> bool {
        self.ticket.is_ready()
    }

    pub fn wait(self) -> R {
        let mark = trace::suspend();
        let Finished { result, task } = self.ticket.wait();
        mark.resume(task);
        result
    }
}
