//! Progress reports, and cancelling.

use crate::error::{Error, Result, Stage};
use crate::resources::Traffic;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// How far the work has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The step at hand.
    pub stage: Stage,
    /// The share of it that is done, from 0 to 1: of the forecast flops when factoring, of one pass when solving.
    pub fraction: f64,
    /// The phase of the factorization, from 1; otherwise 0.
    pub phase: usize,
    /// The store's traffic so far.
    pub io: Traffic,
    /// The eigenvalues that have converged, in a search that takes many factorizations and passes. It never falls.
    pub eigenvalues_found: usize,
    /// The eigenvalues that the search is for; 0 in any other work, and until they have been counted.
    pub eigenvalues_wanted: usize,
}

/// How far a search for eigenvalues has come.
#[derive(Default)]
pub(crate) struct EigenvalueCount {
    found: AtomicUsize,
    wanted: AtomicUsize,
}

impl EigenvalueCount {
    pub fn begin(&self, wanted: usize) {
        self.found.store(0, Relaxed);
        self.wanted.store(wanted, Relaxed);
    }

    pub fn reach(&self, found: usize) {
        self.found.fetch_max(found.min(self.wanted.load(Relaxed)), Relaxed);
    }
}

type Callback = dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync;

/// The user's callback, if any.
#[derive(Clone, Default)]
pub(crate) struct ProgressCallback(pub(super) Option<Arc<Callback>>);

impl ProgressCallback {
    /// One whose reports also have this count.
    pub fn with_count(self, count: &Arc<EigenvalueCount>) -> Self {
        let count = Arc::clone(count);
        Self(self.0.map(|callback| -> Arc<Callback> {
            Arc::new(move |progress: &Progress| {
                let [eigenvalues_found, eigenvalues_wanted] = [&count.found, &count.wanted].map(|n| n.load(Relaxed));
                callback(&Progress { eigenvalues_found, eigenvalues_wanted, ..*progress })
            })
        }))
    }

    pub fn is_set(&self) -> bool {
        self.0.is_some()
    }

    /// Fails if the user cancels.
    pub fn report(&self, stage: Stage, fraction: f64, phase: usize, io: impl FnOnce() -> Traffic) -> Result<()> {
        let progress = || Progress { stage, fraction, phase, io: io(), eigenvalues_found: 0, eigenvalues_wanted: 0 };
        match &self.0 {
            Some(callback) if callback(&progress()).is_break() => Err(Error::cancelled()),
            _ => Ok(()),
        }
    }
}

impl std::fmt::Debug for ProgressCallback {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(if self.0.is_some() { "Some(callback)" } else { "None" })
    }
}
