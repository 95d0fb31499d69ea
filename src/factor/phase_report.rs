//! What the user is told of each phase.

use crate::resources::Traffic;
use std::time::Instant;

/// The size and the cost of one phase.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PhaseReport {
    /// The blocks that it finished.
    pub blocks: usize,
    /// Their own columns.
    pub columns: usize,
    /// The entries of L that it made.
    pub factor_entries: u64,
    /// Its delays between supernodes.
    pub delayed: u64,
    /// The traffic while it ran. Writes lag behind, so some are those of the phase before.
    pub io: Traffic,
    /// Its time.
    pub seconds: f64,
}

impl PhaseReport {
    /// The difference of two running totals.
    pub(super) fn since(&self, before: &Self, started: Instant) -> Self {
        Self {
            blocks: self.blocks - before.blocks,
            columns: self.columns - before.columns,
            factor_entries: self.factor_entries - before.factor_entries,
            delayed: self.delayed - before.delayed,
            io: Traffic { read: self.io.read - before.io.read, written: self.io.written - before.io.written },
            seconds: started.elapsed().as_secs_f64(),
        }
    }
}
