//! The compute threads of one call.

use crate::error::{Error, Result};
use rayon::prelude::*;

/// A private pool, or the calling thread alone. The global pool is never touched.
#[derive(Debug)]
pub struct Workers {
    pool: Option<rayon::ThreadPool>,
}

impl Workers {
    pub const SERIAL: Self = Self { pool: None };

    /// Starts `threads` threads, or none if one is asked for.
    pub fn new(threads: usize) -> Result<Self> {
        if threads <= 1 {
            return Ok(Self::SERIAL);
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|i| format!("oocldl-{i}")).build();
        let pool = pool.map_err(|cause| Error::usage(format!("cannot start {threads} threads: {cause}; use fewer")))?;
        Ok(Self { pool: Some(pool) })
    }

    pub fn count(&self) -> usize {
        self.pool.as_ref().map_or(1, rayon::ThreadPool::current_num_threads)
    }

    /// Runs `work` on one of the threads, which makes the forks inside it cheap.
    pub fn enter<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// Runs both, side by side if a thread is free.
    pub fn join<A: Send, B: Send>(&self, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
        match &self.pool {
            Some(pool) => pool.join(a, b),
            None => (a(), b()),
        }
    }

    /// Runs `work` on every item. Items are started in order, so put the longest first.
    pub fn for_each<I>(&self, items: I, work: impl Fn(I::Item) + Sync)
    where
        I: ExactSizeIterator + Send,
    {
        let hands = self.count().min(items.len());
        if hands <= 1 {
            return items.for_each(work);
        }
        let queue = std::sync::Mutex::new(items);
        let next = || super::locked(&queue).next();
        self.enter(|| (0..hands).into_par_iter().for_each(|_| std::iter::from_fn(next).for_each(&work)));
    }
}
