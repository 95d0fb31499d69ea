//! Memory that several threads write, each to its own part.

use std::marker::PhantomData;

/// A mutable slice that is lent to threads as a raw pointer. Who writes through it must say why parts are disjoint.
pub struct Shared<'a, T> {
    start: *mut T,
    lent: PhantomData<&'a mut [T]>,
}

// SAFETY: it only hands out the pointer; every use of that is an unsafe block of its own.
unsafe impl<T: Send> Sync for Shared<'_, T> {}

impl<'a, T> Shared<'a, T> {
    pub fn new(slice: &'a mut [T]) -> Self {
        Self { start: slice.as_mut_ptr(), lent: PhantomData }
    }

    pub fn start(&self) -> *mut T {
        self.start
    }
}
