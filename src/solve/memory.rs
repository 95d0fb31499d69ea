//! The memory that solves need.

use super::equilibration::Equilibration;
use super::sweep::Shape;
use crate::matrix::RowSlices;
use crate::resources::{Budget, Stored};
use crate::scalar::Field;

/// In small chunks, each with its padding, a vector takes up to twice its length. A ledger with this much to spare has
/// large ones.
const MOST_PADDING: usize = 8 << 20;
/// A product with A may touch all rows of two vectors at once.
const VECTORS: usize = 2;

/// In bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SolveMemory {
    /// What is kept outside the ledger, from the factorization on.
    pub kept: usize,
    /// The same for each thread after the first.
    pub kept_per_thread: usize,
    /// The least ledger for one column on one thread.
    pub least: usize,
    /// What each further thread adds to that.
    pub least_per_thread: usize,
}

impl SolveMemory {
    /// For a matrix of order `n` and pieces of up to `depth` pivots, with `W` in double precision.
    pub fn new<W: Field>(n: usize, depth: usize) -> Self {
        let shape = Shape { depth, width: 1, is_single: true, is_compressed: true };
        let values = VECTORS * n * size_of::<W>();
        let vectors = values + values.min(MOST_PADDING);
        // All of it must fit beside a piece that has taken half the ledger.
        Self {
            kept: Equilibration::bytes(n) + RowSlices::bytes_per_thread(n),
            kept_per_thread: RowSlices::bytes_per_thread(n),
            least: 2 * (vectors + shape.bytes_on::<W>(1) + 2 * Budget::cost(Stored::MARGIN)),
            least_per_thread: 2 * (shape.bytes_on::<W>(2) - shape.bytes_on::<W>(1)),
        }
    }
}
