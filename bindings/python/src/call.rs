//! Runs the library without the GIL, so that Ctrl-C or a callback can stop it, and turns its errors into exceptions.

use crate::watch::{Message, SIGNAL_INTERVAL, Watch, locked, run_here};
use numpy::{PyArrayMethods, PyReadonlyArray1};
use oocldl::{ErrorKind, Ordering, Scaling};
use pyo3::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};

pyo3::import_exception!(oocldl._errors, Error);
pyo3::import_exception!(oocldl._errors, UsageError);
pyo3::import_exception!(oocldl._errors, InputError);
pyo3::import_exception!(oocldl._errors, BudgetError);
pyo3::import_exception!(oocldl._errors, StorageError);
pyo3::import_exception!(oocldl._errors, NumericalError);

/// That of a main thread on Linux.
const STACK_BYTES: usize = 8 << 20;

/// A thread takes 72 MiB of address space for its stack and heap, which a smaller budget than this would miss.
const AMPLE_BUDGET: usize = 512 << 20;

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

/// Options whose progress callback cancels when a signal handler or the caller's own has raised. They serve one call at a time.
#[pyclass(frozen)]
#[derive(Clone)]
pub struct Options {
    options: oocldl::Options,
    watch: Arc<Watch>,
}

#[pymethods]
impl Options {
    #[new]
    fn new(
        named: Vec<(String, String)>,
        order: Option<PyReadonlyArray1<usize>>,
        scale: Option<PyReadonlyArray1<f64>>,
        callback: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let set = named.iter().try_fold(oocldl::Options::new(), |options, (name, value)| options.set(name, value));
        let mut options = set.map_err(exception)?;
        if let Some(order) = order {
            options = options.ordering(Ordering::Given(order.to_vec()?));
        }
        if let Some(scale) = scale {
            options = options.scaling(Scaling::Given(scale.to_vec()?));
        }
        let watch = Arc::new(Watch::new(callback));
        let shared = watch.clone();
        Ok(Self { options: options.progress(move |progress| shared.follow(progress)), watch })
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
        self.watch.stop.store(false, Relaxed);
        let mut work = Some(work);
        let mut outcome = None;
        let mut run_once = || outcome = work.take().map(|work| catch_unwind(AssertUnwindSafe(|| work(&self.options))));
        py.detach(|| {
            let apart = if is_short_of_address_space() { None } else { self.run_apart(&mut run_once) };
            apart.unwrap_or_else(|| run_here(run_once))
        })?;
        outcome.ok_or(()).map_err(fault)?.map_err(fault)?.map_err(exception)
    }

    /// What the signal handlers or the callback raised meanwhile, or nothing if no thread can be started.
    fn run_apart(&self, work: impl FnOnce() + Send) -> Option<PyResult<()>> {
        let (sender, messages) = mpsc::channel();
        *locked(&self.watch.caller) = Some(sender.clone());
        let outcome = std::thread::scope(|scope| {
            let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                work();
                let _ = sender.send(Message::Ended);
            });
            let worker = worker.ok()?;
            let mut raised = Ok(());
            while !worker.is_finished() {
                raised = match messages.recv_timeout(SIGNAL_INTERVAL) {
                    Ok(Message::Ended) => break,
                    Ok(Message::Progress(progress, _reply)) => raised.and_then(|()| self.watch.attend(Some(&progress))),
                    Err(_) => raised.and_then(|()| self.watch.attend(None)),
                };
            }
            Some(raised.and(worker.join().map_err(fault)))
        });
        *locked(&self.watch.caller) = None;
        outcome
    }
}
