//! Turns Ctrl-C and SIGTERM into a cancelled factorization, which makes a last checkpoint.

use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

static SIGNAL: AtomicI32 = AtomicI32::new(0);

/// From now on the first of either signal is only noted; a second ends the process as usual.
pub fn defer() {
    #[cfg(unix)]
    {
        extern "C" fn note(signal: libc::c_int) {
            SIGNAL.store(signal, Relaxed);
            // SAFETY: `signal` may be called in a handler.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        static INSTALLED: std::sync::Once = std::sync::Once::new();
        INSTALLED.call_once(|| {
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
