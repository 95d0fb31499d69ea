//! What the operating system says about memory, and hints to it.

#[cfg(target_os = "macos")]
mod macos;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
use unix::headroom;
#[cfg(windows)]
use windows::headroom;

/// Assumed where the system tells nothing.
const FALLBACK_MEMORY: u64 = 2 << 30;

/// The bytes that this process can still take without swapping, failing or being killed.
///
/// On Linux this reads a dozen small files or more, so it is too slow to call for every tiny problem.
pub fn available_memory() -> usize {
    usize::try_from(headroom()).unwrap_or(usize::MAX)
}

/// The name of this machine, or nothing if the system does not tell.
pub fn host_name() -> String {
    #[cfg(unix)]
    {
        let mut name = [0u8; 256];
        // SAFETY: it writes no more than the length that it is given.
        unsafe { libc::gethostname(name.as_mut_ptr().cast(), name.len()) };
        String::from_utf8_lossy(&name).trim_end_matches('\0').into()
    }
    #[cfg(not(unix))]
    std::env::var("COMPUTERNAME").unwrap_or_default()
}

/// A bit for each core that this thread may run on, or nothing if the system does not tell.
pub fn allowed_cores() -> Vec<u8> {
    #[cfg(target_os = "linux")]
    {
        let mut mask = [0u64; 64];
        // SAFETY: it writes no more than the length that it is given, and a set of cores is an array of such words.
        if unsafe { libc::sched_getaffinity(0, size_of_val(&mask), mask.as_mut_ptr().cast()) } == 0 {
            return bytemuck::cast_slice(&mask).to_vec();
        }
    }
    Vec::new()
}

/// Hands the allocator's free pages back to the system, so that they stop counting as resident.
pub fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` has no preconditions, and takes the allocator's own locks.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Makes the faults on whole pages of a mapping in one call, which takes a third less time.
pub fn populate(address: *mut u8, bytes: usize) {
    #[cfg(target_os = "linux")]
    // SAFETY: this changes neither content nor protection, and fails harmlessly on unmapped pages and old kernels.
    unsafe {
        libc::madvise(address.cast(), bytes, libc::MADV_POPULATE_WRITE);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (address, bytes);
}

/// Asks for huge pages under whole pages of a mapping.
pub fn advise_huge_pages(address: *mut u8, bytes: usize) {
    #[cfg(target_os = "linux")]
    // SAFETY: this advice changes neither content nor protection, and fails harmlessly on unmapped pages.
    unsafe {
        libc::madvise(address.cast(), bytes, libc::MADV_HUGEPAGE);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (address, bytes);
}
