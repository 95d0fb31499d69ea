//! The handle through which work is shared out.

use crate::bands::Bands;
use crate::graph::Graph;
use crate::pool::Pool;
use crate::sync::{Mutex, locked};
use crate::{address_space, shuffle, trace};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, OnceLock};

/// Some threads, or the calling thread alone. At most [`count`](Self::count) of them work at once, the caller included.
pub struct Executor {
    threads: Option<Threads>,
}

struct Threads {
    count: usize,
    seed: Option<u64>,
    pool: Mutex<OwnedPool>,
}

/// A forked child has none of its parent's threads, and their locks may be held for ever.
struct OwnedPool {
    process: u32,
    pool: Arc<Pool>,
}

impl Executor {
    /// It runs all work on the caller's thread.
    pub fn serial() -> &'static Self {
        static SERIAL: Executor = Executor { threads: None };
        &SERIAL
    }

    /// With `threads` threads, or as many as the address space allows, which are started when there is work for them.
    pub fn new(threads: usize) -> Self {
        let count = if threads > 1 { address_space::affordable_threads(threads) } else { 1 };
        let seed = shuffle::seed();
        Self { threads: (count > 1).then(|| Threads { count, seed, pool: Mutex::new(OwnedPool::new(count, seed)) }) }
    }

    /// With one worker, which runs the tasks of a [graph](Self::graph) while the caller waits for something else.
    pub fn with_one_worker() -> Self {
        let seed = shuffle::seed();
        Self { threads: Some(Threads { count: 1, seed, pool: Mutex::new(OwnedPool::new(1, seed)) }) }
    }

    /// Whether the tasks of a graph run on other threads than the caller's.
    pub fn has_workers(&self) -> bool {
        self.threads.is_some()
    }

    /// As [`new`](Self::new) if the work is long enough to pay for starting threads, and otherwise serial.
    pub fn if_worthwhile(is_worthwhile: bool, threads: usize) -> Self {
        Self::new(if is_worthwhile || shuffle::seed().is_some() { threads } else { 1 })
    }

    /// The most threads that work at once.
    pub fn count(&self) -> usize {
        self.threads.as_ref().map_or(1, |threads| threads.count)
    }

    /// The size of the least task that is worth sharing out, in the caller's units: `size`, except in a
    /// [shuffled](crate::shuffle) executor. No result may depend on it.
    pub fn grain(&self, size: usize) -> usize {
        match self.threads.as_ref().and_then(|threads| threads.seed) {
            Some(seed) => (size >> (8 + 4 * (seed % 4))).max(1),
            None => size,
        }
    }

    /// A band of `0..len` for each thread, as far as each then has `least` items. No result may depend on them.
    pub fn bands(&self, len: usize, least: usize) -> Bands {
        Bands::new(len, self.count().min(len / self.grain(least)))
    }

    /// Sets each of `items` to the `item` of its index, by [bands](Self::bands).
    pub fn fill<T: Send>(&self, items: &mut [T], least: usize, item: impl Fn(usize) -> T + Sync) {
        self.for_each(self.bands(items.len(), least).of(items), |(band, items)| {
            band.zip(items).for_each(|(index, slot)| *slot = item(index));
        });
    }

    /// Runs both, side by side if a thread is free.
    pub fn join<A: Send, B: Send>(&self, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
        if self.threads.is_none() {
            return (a(), b());
        }
        let mut first = None;
        let mut second = None;
        let both: [Box<dyn FnOnce() + Send>; 2] = [Box::new(|| first = Some(a())), Box::new(|| second = Some(b()))];
        self.for_each(both.into_iter(), |work| work());
        first.zip(second).expect("both have run, or the panic of one has gone on")
    }

    /// Runs `work` on every item, and on at most [`count`](Self::count) at once. Items are started in order, so put the
    /// longest first.
    ///
    /// While this thread waits for the last items, it may run those of another fork of this executor.
    pub fn for_each<I>(&self, items: I, work: impl Fn(I::Item) + Sync)
    where
        I: ExactSizeIterator + Send,
    {
        let threads = self.count().min(items.len());
        let Some(pool) = (threads > 1).then(|| self.pool()).flatten() else { return items.for_each(work) };
        let items = Mutex::new(items);
        fork(&pool, threads, &|run| {
            let item = locked(&items).next();
            let Some(item) = item else { return false };
            let mut item = Some(item);
            run(&mut || item.take().into_iter().for_each(&work));
            true
        });
    }

    /// The results of `work` on every item, in their order.
    pub fn map<I, R: Send>(&self, items: I, work: impl Fn(I::Item) -> R + Sync) -> Vec<R>
    where
        I: ExactSizeIterator + Send,
    {
        let mut results: Vec<Option<R>> = std::iter::repeat_with(|| None).take(items.len()).collect();
        self.for_each(items.zip(&mut results), |(item, result)| *result = Some(work(item)));
        results.into_iter().flatten().collect()
    }

    /// Lets `feed` add tasks to a graph, and waits for them all. The caller runs none of them, so it is always free to
    /// add more; a worker takes its place. It must not itself be a task or an item of this executor.
    pub fn graph<'env, R>(&self, feed: impl FnOnce(&mut Graph<'env>) -> R) -> R {
        Graph::scope(self.pool(), feed)
    }

    fn pool(&self) -> Option<Arc<Pool>> {
        let threads = self.threads.as_ref()?;
        let mut owned = locked(&threads.pool);
        if owned.process != std::process::id() {
            *owned = OwnedPool::new(threads.count, threads.seed);
        }
        Some(owned.pool.clone())
    }
}

/// Takes the next item of a fork and hands its work to the function that it is given. Returns whether there was one.
type Step<'a> = &'a (dyn Fn(&mut dyn FnMut(&mut dyn FnMut())) -> bool + Sync);

fn fork(pool: &Arc<Pool>, threads: usize, step: Step) {
    let origin = trace::suspend();
    let ends: Mutex<Vec<u64>> = Mutex::default();
    let panic: Mutex<Option<Box<dyn Any + Send>>> = Mutex::default();
    let note_end = |end: Option<u64>| end.into_iter().for_each(|end| locked(&ends).push(end));
    pool.fork(threads - 1, &|| {
        let mut run = |work: &mut dyn FnMut()| {
            pool.shuffle.iter().for_each(|shuffle| shuffle.pause());
            note_end(origin.run(None, &[], work).1);
        };
        if let Err(payload) = catch_unwind(AssertUnwindSafe(|| while step(&mut run) {})) {
            trace::suspend();
            locked(&panic).get_or_insert(payload);
        }
    });
    origin.resume(std::mem::take(&mut *locked(&ends)));
    let panic = locked(&panic).take();
    if let Some(panic) = panic {
        resume_unwind(panic);
    }
}

impl OwnedPool {
    fn new(threads: usize, seed: Option<u64>) -> Self {
        static CORES: OnceLock<usize> = OnceLock::new();
        let cores = *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
        Self { process: std::process::id(), pool: Pool::new(threads, threads <= cores && seed.is_none(), seed) }
    }
}

impl Drop for OwnedPool {
    fn drop(&mut self) {
        if self.process == std::process::id() {
            self.pool.close();
        } else {
            std::mem::forget(self.pool.clone());
        }
    }
}

impl std::fmt::Debug for Executor {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Executor").field("threads", &self.count()).finish()
    }
}
