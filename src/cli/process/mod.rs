//! What only the owner of the process may set or can know. The budget covers all of it.

#[cfg_attr(not(any(target_os = "macos", windows)), path = "linux.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

/// The memory that the library does not see: code, the stacks of the first few threads, and the allocator's slack.
pub fn overhead(ranks: usize) -> usize {
    const STACKS_AND_SLACK: usize = 1 << 20;
    const MPI_RUNTIME: usize = 24 << 20;
    /// Ranks on one host map some of each other's buffers.
    const MPI_BYTES_PER_RANK: usize = 256 << 10;
    /// The heap of Windows cannot be tuned as that of glibc is, and keeps more of what has been freed.
    const HEAP_SLACK: usize = if cfg!(windows) { 4 << 20 } else { 0 };
    // The system maps the program in large stretches, so most of it becomes resident, whichever parts run.
    let code = if cfg!(debug_assertions) { 16 << 20 } else { 9984 << 10 };
    // CI tests this feature with no optimization at all, which doubles the code.
    let mpi_code = if cfg!(debug_assertions) { 17 << 20 } else { 4 << 20 };
    let libraries = code + if cfg!(feature = "mpi") || ranks > 1 { mpi_code } else { 0 };
    let runtime = if ranks > 1 { MPI_RUNTIME + ranks * MPI_BYTES_PER_RANK } else { 0 };
    libraries + runtime + STACKS_AND_SLACK + HEAP_SLACK
}

/// Call it before any thread starts.
pub fn prepare() {
    // Left alone, glibc raises its threshold for mapping and keeps a heap for each thread,
    // and memory that was freed then stays resident.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes plain integers, and no other thread is allocating yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
        libc::mallopt(libc::M_ARENA_MAX, 1);
        oocldl_executor::address_space::threads_share_one_heap();
    }
    // A write past `ulimit -f` then fails with an error that can be reported.
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no code to run.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    // Every segment of the store stays open, and the soft limit is often only 1024 files.
    #[cfg(unix)]
    allow_more_open_files();
}

#[cfg(unix)]
fn allow_more_open_files() {
    /// macOS reports no hard limit, and may yet refuse more than this.
    const OPEN_MAX: libc::rlim_t = 10240;
    let mut files = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: all calls get a valid `rlimit`.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut files) == 0
            && libc::setrlimit(libc::RLIMIT_NOFILE, &libc::rlimit { rlim_cur: files.rlim_max, ..files }) != 0
        {
            libc::setrlimit(libc::RLIMIT_NOFILE, &libc::rlimit { rlim_cur: files.rlim_cur.max(OPEN_MAX), ..files });
        }
    }
}

/// The most memory that the process has held, where the system tells.
pub fn peak_memory() -> Option<u64> {
    system::peak_memory()
}

/// What it holds now.
pub fn resident_memory() -> Option<u64> {
    system::resident_memory()
}

/// The name of the processor.
pub fn cpu() -> String {
    system::cpu().unwrap_or_else(|| std::env::consts::ARCH.into())
}
