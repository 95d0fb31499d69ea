//! Anonymous mappings.

pub fn map(length: usize) -> Option<usize> {
    let protection = libc::PROT_READ | libc::PROT_WRITE;
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: a new anonymous mapping, at an address of the system's choice, disturbs nothing.
    let address = unsafe { libc::mmap(std::ptr::null_mut(), length, protection, flags, -1, 0) };
    (address != libc::MAP_FAILED).then(|| address.expose_provenance())
}

pub fn unmap(address: usize, length: usize) {
    // SAFETY: the range came from `map`, and was spare, so nothing refers to it.
    unsafe { libc::munmap(std::ptr::with_exposed_provenance_mut(address), length) };
}

/// Arm has pages of 4, 16 or 64 KiB, as the system was built.
pub fn page_size() -> usize {
    // SAFETY: `sysconf` only returns a number.
    usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(64 << 10)
}
