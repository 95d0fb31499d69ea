//! Turns Ctrl-C and SIGTERM into a cancelled factorization, which makes a last checkpoint.

use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

static SIGNAL: AtomicI32 = AtomicI32::new(0);

/// From now on the first of either signal is only noted; a second ends the process as usual.
pub fn defer(is_among_ranks: bool) {
    // The signal may mean that another rank has died, and this one would wait for it for ever.
    let seconds_to_end: u32 = if is_among_ranks { 30 } else { 0 };
    #[cfg(not(unix))]
    let _ = seconds_to_end;
    #[cfg(unix)]
    {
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
        static INSTALLED: std::sync::Once = std::sync::Once::new();
        INSTALLED.call_once(|| {
            SECONDS_TO_END.store(seconds_to_end, Relaxed);
            for signal in [libc::SIGINT, libc::SIGTERM] {
                // SAFETY: the handler only stores a number and resets itself.
                unsafe { libc::signal(signal, note as *const () as libc::sighandler_t) };
            }
        });
    }
}

/// The signal that has come, if any.
pub fn signal() -> Option<u8> {
    u8::try_from(SIGNAL.load(Relaxed)).ok().filter(|&signal| signal > 0)
}
