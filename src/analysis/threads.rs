//! The threads of an analysis: at each step, those that the budget can pay for.

use super::row_set::RowSet;
use crate::matrix::{RowSlices, SymmetricMatrix};
use crate::options::{Options, THREAD_BYTES};
use crate::resources::Executor;
use crate::scalar::Field;

/// Smaller matrices are analysed before threads could start.
pub const ENTRIES_WORTH_THREADS: usize = 20_000;

pub struct Threads {
    pub executor: Executor,
    /// What the budget has beyond the step and its threads.
    pub spare_bytes: usize,
    count: usize,
}

impl Threads {
    /// The calling thread alone.
    pub fn new() -> Self {
        Self { executor: Executor::new(1), spare_bytes: 0, count: 1 }
    }

    /// Makes ready for a step that takes `bytes` beside the matrix.
    pub fn fit<T: Field>(&mut self, a: &SymmetricMatrix<T>, bytes: usize, options: &Options) {
        let each =
            RowSlices::bytes_per_thread(a.n()).max(RowSet::bytes(a.n())) + if a.is_stored() { a.bytes() } else { 0 };
        let spare = options.memory_budget().saturating_sub(options.reserved + a.bytes()).saturating_sub(bytes);
        let count = options.threads_within(spare, each);
        self.spare_bytes = spare.saturating_sub((count - 1) * (each + THREAD_BYTES));
        if count != self.count {
            self.count = count;
            self.executor = Executor::if_worthwhile(a.entries() > ENTRIES_WORTH_THREADS, count);
        }
    }
}
