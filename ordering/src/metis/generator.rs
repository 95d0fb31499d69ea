//! The C library's one generator of random numbers, which METIS seeds and draws from.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

/// The process whose thread has the generator, or 0. A mutex would stay locked for ever in a child that was forked
/// while another thread held it.
static HOLDER: AtomicU32 = AtomicU32::new(0);

/// Short beside any call of METIS that is worth waiting for.
const PAUSE: Duration = Duration::from_millis(1);

/// Runs `work` when no other call of this is running. With glibc, the caller's `rand()` then goes on as if it had not.
/// Elsewhere it goes on with other numbers, which still follow from the caller's seed.
pub(super) fn with_generator<R>(work: impl FnOnce() -> R) -> R {
    struct Turn;
    impl Drop for Turn {
        fn drop(&mut self) {
            HOLDER.store(0, SeqCst);
        }
    }

    let process = std::process::id();
    while HOLDER.swap(process, SeqCst) == process {
        std::thread::sleep(PAUSE);
    }
    let _turn = Turn;
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    let _callers = glibc::SavedState::new();
    #[cfg(not(all(target_os = "linux", target_env = "gnu")))]
    let _callers = hidden::NextSeed::new();
    work()
}

/// A state that cannot be put back must not stay as METIS leaves it, or the caller would draw the same numbers each time.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
mod hidden {
    /// A seed from the caller's sequence, which is set on drop.
    pub struct NextSeed(libc::c_uint);

    impl NextSeed {
        pub fn new() -> Self {
            // SAFETY: `rand` has no preconditions.
            let draw = || unsafe { libc::rand() }.cast_unsigned();
            // A draw has only 15 bits on Windows.
            Self((draw() << 15) ^ draw())
        }
    }

    impl Drop for NextSeed {
        fn drop(&mut self) {
            // SAFETY: `srand` has no preconditions.
            unsafe { libc::srand(self.0) };
        }
    }
}

/// Here `rand` is `random`, whose state can be exchanged. Other C libraries hide that of `rand`.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod glibc {
    use std::ffi::{c_char, c_uint};

    unsafe extern "C" {
        fn initstate(seed: c_uint, state: *mut c_char, bytes: usize) -> *mut c_char;
        fn setstate(state: *mut c_char) -> *mut c_char;
    }

    /// The size of a state chooses the sequence. This is that of the default one.
    type State = [u32; 32];

    /// The caller's state, which is put back on drop.
    pub struct SavedState {
        callers: *mut c_char,
        /// On the heap, since a forked child may go on drawing from it when this thread's stack is gone.
        substitute: *mut State,
    }

    impl SavedState {
        pub fn new() -> Self {
            let substitute = Box::into_raw(Box::<State>::default());
            // SAFETY: the state is aligned, has this size, and lives until it has been taken back.
            let callers = unsafe { initstate(1, substitute.cast(), size_of::<State>()) };
            Self { callers, substitute }
        }
    }

    impl Drop for SavedState {
        fn drop(&mut self) {
            // SAFETY: `callers` is what `initstate` returned, and after `setstate` nothing points to the substitute.
            unsafe {
                setstate(self.callers);
                drop(Box::from_raw(self.substitute));
            }
        }
    }
}
