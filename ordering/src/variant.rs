//! How much a graph is reduced before it is ordered.

use crate::reduction::{LOW_DEGREE, WORTH_A_ROUND, most_degree};

/// A variant of the methods. The order depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// The graph is reduced first, which takes copies of it.
    Reducing,
    /// For a large graph with nothing to reduce: it is never copied, and its largest parts are cut in less room.
    Lean,
    /// The orders that checkpoints of format version 1 were begun with.
    Version1,
}

impl Variant {
    /// With fewer vertices, the memory is not worth saving.
    pub const LEAN_FROM: usize = 1 << 19;

    /// The one that suits a graph with these degrees.
    pub fn for_degrees(degrees: &[u32]) -> Self {
        let n = degrees.len();
        let dense = most_degree(n, degrees.iter().map(|&degree| degree as usize).sum());
        let low = degrees.iter().filter(|&&degree| degree as usize <= LOW_DEGREE).count();
        let is_irreducible = low < n / WORTH_A_ROUND && degrees.iter().all(|&degree| degree as usize <= dense);
        if n >= Self::LEAN_FROM && is_irreducible { Self::Lean } else { Self::Reducing }
    }
}
