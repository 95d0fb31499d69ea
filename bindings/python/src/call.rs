//! Runs the library without the GIL, so that Ctrl-C can stop it, and turns its errors into exceptions.

use numpy::{PyArrayMethods, PyReadonlyArray1};
use oocldl::{ErrorKind, Ordering, Scaling};
use pyo3::prelude::*;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

pyo3::import_exception!(oocldl._errors, Error);
pyo3::import_exception!(oocldl._errors, UsageError);
pyo3::import_exception!(oocldl._errors, InputError);
pyo3::import_exception!(oocldl._errors, BudgetError);
pyo3::import_exception!(oocldl._errors, StorageError);
pyo3::import_exception!(oocldl._errors, NumericalError);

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
        let watch = move |_: &_| if seen.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        Ok(Self { options: options.progress(watch), stop })
    }
}

impl Options {
    /// The work has a thread of its own, since only the main one can run signal handlers.
    pub fn run<R: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&oocldl::Options) -> oocldl::Result<R> + Send,
    ) -> PyResult<R> {
        self.stop.store(false, Relaxed);
        py.detach(|| {
            std::thread::scope(|scope| {
                let (running, ended) = mpsc::channel::<()>();
                let worker = std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, move || {
                    let _until_the_end = running;
                    work(&self.options)
                })?;
                let mut signals = Ok(());
                while signals.is_ok()
                    && ended.recv_timeout(Duration::from_millis(50)) == Err(mpsc::RecvTimeoutError::Timeout)
                {
                    signals = Python::attach(|py| py.check_signals());
                    self.stop.store(signals.is_err(), Relaxed);
                }
                let outcome = worker.join().map_err(|_| Error::new_err("a fault in oocldl: see standard error"));
                signals.and(outcome)?.map_err(exception)
            })
        })
    }
}
