//! What all fronts of one inversion share.

use super::wanted::{Found, Wanted};
use crate::analysis::Structure;
use crate::dense::{Inverter, Kernels};
use crate::error::Result;
use crate::matrix::Cursor;
use crate::resources::{Budget, Disk, Executor, Scratch};

/// Less is not worth sharing among threads, in multiply-adds.
const LEAST_SHARED_WORK: usize = 1 << 20;

/// `S` is the type of the factor.
pub struct Context<'a, S> {
    pub structure: &'a Structure,
    pub budget: &'a Budget,
    pub disk: &'a Disk,
    pub executor: &'a Executor,
    pub kernels: Kernels<S>,
    pub hermitian: bool,
    /// The most columns in a panel.
    pub panel_width: usize,
    pub scratch: Scratch<'a, Workspace<S>>,
    pub wanted: &'a [Wanted<'a>],
    /// Told of work that has been done; an error stops the rest.
    pub progress: &'a (dyn Fn(u64) -> Result<()> + Sync),
}

/// One thread's work space. It is less than that of the factorization, whose place in the budget it takes.
pub struct Workspace<S> {
    pub inverter: Inverter<S>,
    pub cursor: Cursor,
    pub found: Vec<Found>,
}

impl<S> Context<'_, S> {
    /// The threads for this many multiply-adds.
    pub fn executor_for(&self, work: u64) -> &Executor {
        if work < self.executor.grain(LEAST_SHARED_WORK) as u64 { Executor::serial() } else { self.executor }
    }
}
