//! Progress reports, and cancelling.

use crate::error::{Error, ErrorKind, Result, Stage};
use crate::resources::Traffic;
use std::ops::ControlFlow;
use std::sync::Arc;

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
}

type Callback = dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync;

/// The user's callback, if any.
#[derive(Clone, Default)]
pub(crate) struct Watcher(pub(super) Option<Arc<Callback>>);

impl Watcher {
    /// Fails if the user cancels.
    pub fn tell(&self, stage: Stage, fraction: f64, phase: usize, io: impl FnOnce() -> Traffic) -> Result<()> {
        match &self.0 {
            Some(callback) if callback(&Progress { stage, fraction, phase, io: io() }).is_break() => {
                Err(Error::new(ErrorKind::Cancelled, "the work was cancelled"))
            }
            _ => Ok(()),
        }
    }
}

impl std::fmt::Debug for Watcher {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(if self.0.is_some() { "Some(callback)" } else { "None" })
    }
}
