//! What the search for an order may use.

use oocldl_executor::Executor;

/// What the search for an order may use. The order does not depend on it.
#[derive(Clone, Copy)]
pub struct Resources<'a> {
    /// The threads.
    pub executor: &'a Executor,
    /// Bytes beyond the [`workspace`](crate::workspace), in which methods and tries can run side by side.
    pub spare_bytes: usize,
    /// Asked between the cuts of a dissection.
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}
