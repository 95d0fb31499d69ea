//! Runs the library without the GIL, so that Ctrl-C can stop it, and turns its errors into exceptions.

use numpy::{PyArrayMethods, PyReadonlyArray1};
use oocldl::{ErrorKind, Ordering, Scaling};
use pyo3::prelude::*;
use std::cell::RefCell;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

pyo3::import_exception!(oocldl._errors, Error);
pyo3::import_exception!(oocldl._errors, UsageError);
pyo3::import_exception!(oocldl._errors, InputError);
pyo3::import_exception!(oocldl._errors, BudgetError);
pyo3::import_exception!(oocldl._errors, StorageError);
pyo3::import_exception!(oocldl._errors, NumericalError);

/// How often signal handlers get to run. Each time takes the GIL from other threads.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// That of a main thread on Linux.
const STACK_BYTES: usize = 8 << 20;

/// A thread takes 72 MiB of address space for its stack and heap, which a smaller budget than this would miss.
const AMPLE_BUDGET: usize = 512 << 20;

/// The state of a call that runs on its caller's thread.
struct Signals {
    checked: Instant,
    outcome: PyResult<()>,
}

thread_local! {
    static SIGNALS: RefCell<Option<Signals>> = const { RefCell::new(None) };
}

/// On the thread of such a call, runs the signal handlers if they are due. Returns whether one has raised.
fn handler_has_raised() -> bool {
    // It is taken out, since a handler may call the library.
    let Some(mut signals) = SIGNALS.take() else { return false };
    if signals.outcome.is_ok() && signals.checked.elapsed() >= SIGNAL_INTERVAL {
        signals = Signals { outcome: Python::attach(|py| py.check_signals()), checked: Instant::now() };
    }
    let has_raised = signals.outcome.is_err();
    SIGNALS.set(Some(signals));
    has_raised
}

fn is_short_of_address_space() -> bool {
    #[cfg(unix)]
    let is_limited = rustix::process::getrlimit(rustix::process::Resource::As).current.is_some();
    #[cfg(not(unix))]
    let is_limited = false;
    is_limited && oocldl::Options::new().memory_budget() < AMPLE_BUDGET
}

fn fault<P>(_panic: P) -> PyErr {
    Error::new_err("a fault in oocldl: see standard error")
}

pub fn exception(error: oocldl::Error) -> PyErr {
    let message = error.to_string();
    match error.kind() {
        ErrorKind::Usage => UsageError::new_err(message),
        ErrorKind::Input => InputError::new_err(message),
        ErrorKind::Budget => BudgetError::new_err((message, error.minimum_memory())),
        ErrorKind::Storage => StorageError::new_err(message),
        ErrorKind::Numerical => NumericalError::new_err(message),
        _ => Error::new_err(message),
    }
}

/// Options whose progress callback cancels when a signal handler has raised. They serve one call at a time.
#[pyclass(frozen)]
#[derive(Clone)]
pub struct Options {
    options: oocldl::Options,
    stop: Arc<AtomicBool>,
}

#[pymethods]
impl Options {
    #[new]
    fn new(
        named: Vec<(String, String)>,
        order: Option<PyReadonlyArray1<usize>>,
        scale: Option<PyReadonlyArray1<f64>>,
    ) -> PyResult<Self> {
        let set = named.iter().try_fold(oocldl::Options::new(), |options, (name, value)| options.set(name, value));
        let mut options = set.map_err(exception)?;
        if let Some(order) = order {
            options = options.ordering(Ordering::Given(order.to_vec()?));
        }
        if let Some(scale) = scale {
            options = options.scaling(Scaling::Given(scale.to_vec()?));
        }
        let stop = Arc::new(AtomicBool::new(false));
        let seen = stop.clone();
        let watch = move |_: &_| {
            if handler_has_raised() {
                seen.store(true, Relaxed);
            }
            if seen.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        Ok(Self { options: options.progress(watch), stop })
    }
}

impl Options {
    /// Only the main thread can run signal handlers. So the work has a thread of its own if one can be spared, and
    /// otherwise the handlers run when it reports progress.
    pub fn run<R: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&oocldl::Options) -> oocldl::Result<R> + Send,
    ) -> PyResult<R> {
        self.stop.store(false, Relaxed);
        let mut work = Some(work);
        let mut outcome = None;
        let mut run_once = || outcome = work.take().map(|work| catch_unwind(AssertUnwindSafe(|| work(&self.options))));
        py.detach(|| {
            let apart = if is_short_of_address_space() { None } else { self.run_apart(&mut run_once) };
            apart.unwrap_or_else(|| run_here(run_once))
        })?;
        outcome.ok_or(()).map_err(fault)?.map_err(fault)?.map_err(exception)
    }

    /// What the signal handlers raised meanwhile, or nothing if no thread can be started.
    fn run_apart(&self, work: impl FnOnce() + Send) -> Option<PyResult<()>> {
        std::thread::scope(|scope| {
            let (running, ended) = mpsc::channel::<()>();
            let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                let _until_the_end = running;
                work()
            });
            let worker = worker.ok()?;
            let mut signals = Ok(());
            while signals.is_ok() && ended.recv_timeout(SIGNAL_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                signals = Python::attach(|py| py.check_signals());
                self.stop.store(signals.is_err(), Relaxed);
            }
            Some(signals.and(worker.join().map_err(fault)))
        })
    }
}

/// Returns what the signal handlers raised meanwhile.
fn run_here(work: impl FnOnce()) -> PyResult<()> {
    SIGNALS.set(Some(Signals { checked: Instant::now(), outcome: Ok(()) }));
    work();
    SIGNALS.take().map_or(Ok(()), |signals| signals.outcome)
}
