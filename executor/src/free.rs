//! Drops long vectors with the help of all threads.

use crate::executor::Executor;

/// The system takes about 25 µs to take back this much memory.
const LEAST_BYTES: usize = 256 << 10;

impl Executor {
    /// Drops a vector. Nearly all the time of that is in giving back its pages, which tasks do first.
    pub fn free<T: Copy + Send>(&self, mut values: Vec<T>) {
        if self.count() > 1 && size_of_val(&values[..]) > 2 * LEAST_BYTES {
            values.clear();
            let memory = values.spare_capacity_mut();
            let step = memory.len().div_ceil(self.count()).max(LEAST_BYTES / size_of::<T>());
            self.for_each(memory.chunks_mut(step), discard_pages);
        }
    }
}

/// Hands the whole pages in `memory` back to the system.
#[cfg(target_os = "linux")]
fn discard_pages<T>(memory: &mut [std::mem::MaybeUninit<T>]) {
    // SAFETY: `sysconf` has no preconditions.
    let Ok(page) = usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }) else { return };
    let start = memory.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(page);
    let length = size_of_val(memory).saturating_sub(skipped) / page * page;
    // SAFETY: the pages lie within `memory`, which is borrowed exclusively and may hold any bytes. They stay mapped.
    unsafe { libc::madvise(start.wrapping_add(skipped).cast(), length, libc::MADV_DONTNEED) };
}

#[cfg(not(target_os = "linux"))]
fn discard_pages<T>(_: &mut [T]) {}
