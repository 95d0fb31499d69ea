//! Brings the library's progress to the caller's thread, where signal handlers and the caller's callback run.

use oocldl::{Progress, Stage};
use pyo3::prelude::*;
use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

/// How often signal handlers get to run. Each time takes the GIL from other threads.
pub const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// The caller's callback hears of a new stage, of this much more of one, and otherwise as often as the signal handlers run.
const REPORTED_SHARE: f64 = 0.01;

/// The state of a call that runs on its caller's thread.
struct Signals {
    checked: Instant,
    outcome: PyResult<()>,
}

thread_local! {
    static SIGNALS: RefCell<Option<Signals>> = const { RefCell::new(None) };
}

/// What the thread of a call tells its caller's.
pub enum Message {
    /// The sender waits until the other end of this channel is dropped.
    Progress(Progress, mpsc::Sender<()>),
    Ended,
}

/// What the library's callback shares with the call that is under way.
#[derive(Default)]
pub struct Watch {
    callback: Option<Py<PyAny>>,
    pub stop: AtomicBool,
    /// While the call has a thread of its own.
    pub caller: Mutex<Option<mpsc::Sender<Message>>>,
    last_reported: Mutex<Option<(Progress, Instant)>>,
}

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Watch {
    pub fn new(callback: Option<Py<PyAny>>) -> Self {
        Self { callback, ..Self::default() }
    }

    /// On any thread of the library.
    pub fn follow(&self, progress: &Progress) -> ControlFlow<()> {
        let is_due = self.callback.is_some() && !self.stop.load(Relaxed) && self.is_news(progress);
        let caller = locked(&self.caller).clone();
        if let Some(caller) = caller.filter(|_| is_due) {
            let (reply, heard) = mpsc::channel();
            let _ = caller.send(Message::Progress(*progress, reply)).map(|()| heard.recv());
        }
        // It is taken out, since a handler may call the library.
        if let Some(mut signals) = SIGNALS.take() {
            if signals.outcome.is_ok() && (is_due || signals.checked.elapsed() >= SIGNAL_INTERVAL) {
                signals = Signals { outcome: self.attend(is_due.then_some(progress)), checked: Instant::now() };
            }
            SIGNALS.set(Some(signals));
        }
        if self.stop.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn is_news(&self, progress: &Progress) -> bool {
        let mut last = locked(&self.last_reported);
        let is_news = last.is_none_or(|(last, at)| {
            let has_moved = (progress.fraction - last.fraction).abs() >= REPORTED_SHARE;
            has_moved || last.stage != progress.stage || at.elapsed() >= SIGNAL_INTERVAL
        });
        *last = if is_news { Some((*progress, Instant::now())) } else { *last };
        is_news
    }

    /// On the caller's thread, runs the signal handlers and the callback. If either raises, the work stops.
    pub fn attend(&self, progress: Option<&Progress>) -> PyResult<()> {
        let outcome = Python::attach(|py| {
            py.check_signals()?;
            let Some((callback, progress)) = self.callback.as_ref().zip(progress) else { return Ok(()) };
            let stage = match progress.stage {
                Stage::Analyse => "analyse",
                Stage::Factor => "factor",
                Stage::Inverse => "inverse",
                _ => "solve",
            };
            let Progress { fraction, io, eigenvalues_found: found, eigenvalues_wanted: wanted, .. } = *progress;
            callback.call1(py, (stage, fraction, io.read, io.written, found, wanted)).map(drop)
        });
        outcome.inspect_err(|_| self.stop.store(true, Relaxed))
    }
}

/// Returns what the signal handlers raised meanwhile.
pub fn run_here(work: impl FnOnce()) -> PyResult<()> {
    SIGNALS.set(Some(Signals { checked: Instant::now(), outcome: Ok(()) }));
    work();
    SIGNALS.take().map_or(Ok(()), |signals| signals.outcome)
}
