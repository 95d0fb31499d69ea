//! The queue of a breadth-first search, while several tasks add to it.

use oocldl_executor::SharedU32;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The distance of a vertex that has never been in the queue. Others count from 1 at the source, so that fresh memory
/// stands for this. They saturate.
pub(super) const UNREACHED: u16 = 0;
/// A task adds this many vertices at a time.
const BATCH: usize = 256;

/// The free end of a queue.
pub(super) struct Appender<'a> {
    places: SharedU32<'a>,
    len: AtomicUsize,
}

/// The vertices that one task has yet to add. They are added by the time that it is dropped.
pub(super) struct Batch<'a> {
    appender: &'a Appender<'a>,
    vertices: [u32; BATCH],
    len: usize,
}

impl<'a> Appender<'a> {
    pub fn new(free: &'a mut [u32]) -> Self {
        Self { places: SharedU32::new(free), len: AtomicUsize::new(0) }
    }

    pub fn batch(&self) -> Batch<'_> {
        Batch { appender: self, vertices: [0; BATCH], len: 0 }
    }

    /// How many were added.
    pub fn len(self) -> usize {
        self.len.into_inner()
    }
}

impl Batch<'_> {
    #[inline]
    pub fn push(&mut self, v: u32) {
        self.vertices[self.len] = v;
        self.len += 1;
        if self.len == BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let first = self.appender.len.fetch_add(self.len, Relaxed);
        (first..).zip(&self.vertices[..self.len]).for_each(|(place, &v)| self.appender.places.set(place, v));
        self.len = 0;
    }
}

impl Drop for Batch<'_> {
    fn drop(&mut self) {
        self.flush();
    }
}
