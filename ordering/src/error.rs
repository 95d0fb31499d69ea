//! Why there is no order.

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why there is no order. The caller finds the words for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// The system refused this many bytes.
    Allocation(usize),
    /// The caller asked to stop.
    Stopped,
    /// The crate was built without the feature `metis`.
    MetisMissing,
    /// The graph overflows the 32-bit indices of METIS.
    MetisOverflow {
        /// Those that were left to order.
        vertices: usize,
        /// The edges between them.
        edges: usize,
    },
    /// METIS returned this status.
    MetisFailed(i32),
}
