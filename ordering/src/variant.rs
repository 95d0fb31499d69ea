//! How much a graph is reduced before it is ordered, and the memory that ordering it takes.

use crate::choice::{Method, metis};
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

/// The most bytes that [`order`](crate::order) holds at once, the graph included, for any graph with `n` vertices and
/// so many `edges`.
pub fn workspace(method: Method, variant: Variant, n: usize, edges: usize) -> usize {
    let linear = |fixed: usize, per_vertex: usize, per_edge: usize| {
        n.saturating_mul(per_vertex).saturating_add(edges.saturating_mul(per_edge)).saturating_add(fixed)
    };
    let small_parts = n.saturating_mul(1024).clamp(1 << 16, 2 << 20);
    // The graph takes 8 bytes a vertex and 8 an edge, and its reduction 16 and 8 more.
    match (method, variant) {
        (Method::Metis, _) => linear(0, 24, 16).saturating_add(metis::workspace(n, edges.saturating_mul(2))),
        (_, Variant::Lean) => linear(1 << 16, 71, 18),
        (Method::Amd, _) => linear(1 << 14, 82, 26),
        (Method::Auto | Method::Dissection, _) => linear(small_parts, 100, 28),
    }
}
