//! What threads cost under a limit on the address space, as `ulimit -v` sets it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// The stack of each thread that an executor starts.
pub(crate) const STACK_BYTES: usize = 2 << 20;
/// The GNU C library reserves a heap of this size for each thread that allocates.
const HEAP_BYTES: usize = if cfg!(target_env = "gnu") { 64 << 20 } else { 0 };
/// An executor's threads take at most the headroom divided by this.
const SHARE: usize = 4;

static SHARES_ONE_HEAP: AtomicBool = AtomicBool::new(false);

/// Tells that the owner of the process has made all threads share one heap.
pub fn threads_share_one_heap() {
    SHARES_ONE_HEAP.store(true, Relaxed);
}

/// The bytes that the process may still map, if there is a limit.
fn headroom() -> Option<usize> {
    #[cfg(target_os = "linux")]
    {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: `limit` is valid for the write.
        let status = unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
        if status != 0 || limit.rlim_cur == libc::RLIM_INFINITY {
            return None;
        }
        let sizes = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
        let pages: usize = sizes.split(' ').next().and_then(|word| word.parse().ok()).unwrap_or(0);
        // SAFETY: `sysconf` only returns a number.
        let page_bytes = usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(0);
        Some(usize::try_from(limit.rlim_cur).unwrap_or(usize::MAX).saturating_sub(pages * page_bytes))
    }
    #[cfg(not(target_os = "linux"))]
    None
}

/// How many of `wanted` new threads an executor may start.
pub(crate) fn affordable_threads(wanted: usize) -> usize {
    headroom().map_or(wanted, |bytes| wanted.min(bytes / SHARE / thread_bytes()))
}

/// The headroom that is left once an executor has started as many of `threads` as it can afford.
pub fn headroom_beside(threads: usize) -> Option<usize> {
    headroom().map(|bytes| bytes - threads.min(bytes / SHARE / thread_bytes()) * thread_bytes())
}

fn thread_bytes() -> usize {
    STACK_BYTES + if SHARES_ONE_HEAP.load(Relaxed) { 0 } else { HEAP_BYTES }
}
