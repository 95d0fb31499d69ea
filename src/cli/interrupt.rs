//! Turns Ctrl-C and SIGTERM into a cancelled factorization, which makes a last checkpoint.

use std::sync::Once;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

static SIGNAL: AtomicI32 = AtomicI32::new(0);

/// From now on the first of either signal is only noted; a second ends the process as usual.
pub fn defer(is_among_ranks: bool) {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| install(is_among_ranks));
}

#[cfg(unix)]
fn install(is_among_ranks: bool) {
    static SECONDS_TO_END: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
    extern "C" fn note(signal: libc::c_int) {
        SIGNAL.store(signal, Relaxed);
        // SAFETY: `signal` may be called in a handler.
        // So may `alarm`, which does nothing with 0.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::alarm(SECONDS_TO_END.load(Relaxed));
        }
    }
    // The signal may mean that another rank has died, and this one would wait for it for ever.
    SECONDS_TO_END.store(if is_among_ranks { 30 } else { 0 }, Relaxed);
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the handler only stores a number and resets itself.
        unsafe { libc::signal(signal, note as *const () as libc::sighandler_t) };
    }
}

/// Ctrl-C and Ctrl-Break both count as SIGINT.
#[cfg(windows)]
fn install(_is_among_ranks: bool) {
    use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
    use windows_sys::core::BOOL;

    /// An event that this does not take goes to the system's handler, which ends the process.
    extern "system" fn note(event: u32) -> BOOL {
        (matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT) && SIGNAL.swap(libc::SIGINT, Relaxed) == 0).into()
    }
    // SAFETY: the handler only stores a number.
    unsafe { SetConsoleCtrlHandler(Some(note), true.into()) };
}

/// The signal that has come, if any.
pub fn signal() -> Option<u8> {
    u8::try_from(SIGNAL.load(Relaxed)).ok().filter(|&signal| signal > 0)
}
