//! Arrays of integers in which tasks write scattered places.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU16, AtomicU32};

macro_rules! shared_array {
    ($name:ident, $integer:ty, $atomic:ty) => {
        /// A view of an array that many tasks may hold. To get and to set cost what they do in a plain one.
        ///
        /// It orders nothing: a task is only sure to see what was written before a fork or a wait that it follows.
        #[derive(Clone, Copy)]
        pub struct $name<'a>(&'a [$atomic]);

        impl<'a> $name<'a> {
            /// The array is the caller's again when the last copy of the view is gone.
            pub fn new(items: &'a mut [$integer]) -> Self {
                const { assert!(align_of::<$atomic>() == align_of::<$integer>()) };
                // SAFETY: the two types have the same size, alignment and valid values, and the borrow is exclusive.
                Self(unsafe { &*(std::ptr::from_mut(items) as *const [$atomic]) })
            }

            /// The value at `index`.
            #[inline]
            pub fn get(self, index: usize) -> $integer {
                self.0[index].load(Relaxed)
            }

            /// Writes a place that no other task is writing.
            #[inline]
            pub fn set(self, index: usize, value: $integer) {
                self.0[index].store(value, Relaxed);
            }

            /// Adds, with wrapping, to a place that other tasks may be adding to. Returns what it held.
            #[inline]
            pub fn add(self, index: usize, value: $integer) -> $integer {
                self.0[index].fetch_add(value, Relaxed)
            }

            /// Replaces a value that other tasks may be updating too, if `new` gives another. Then it returns the old one.
            #[inline]
            pub fn update(self, index: usize, new: impl Fn($integer) -> Option<$integer>) -> Option<$integer> {
                self.0[index].fetch_update(Relaxed, Relaxed, new).ok()
            }
        }
    };
}

shared_array!(SharedU16, u16, AtomicU16);
shared_array!(SharedU32, u32, AtomicU32);
