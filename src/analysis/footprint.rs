//! The memory of every stage, worked out before any of it is taken.

use super::structure::{Block, Structure};
use super::{pivot_order, rows};
use crate::dense::Updater;
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Precision};
use crate::resources::{Budget, Stored};
use crate::scalar::Field;
use crate::scaling;

/// Lists of pieces, sources and updates, for each block.
const BLOCK_LISTS: usize = 160;
/// Buffers of the files of vectors, and the copy that the store makes of an unaligned buffer.
const FILE_BUFFERS: usize = 5 << 18;

/// The budget that it takes to analyse a matrix, the matrix included.
pub fn analysis_bytes<T>(n: usize, entries: usize, options: &Options) -> usize {
    let matrix = SymmetricMatrix::<T>::bytes_for(n, entries);
    options.reserved.saturating_add(matrix).saturating_add(pivot_order::workspace(n, entries, &options.ordering))
}

/// Figures in bytes. Those that are budgets include what the caller reserves.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    /// The budget for building the row lists.
    pub building: usize,
    /// What is held outside the ledger from the factorization on.
    pub fixed: usize,
    /// The records of the factor, in the precision that is tried first.
    pub factor: usize,
    /// What the ledger needs beside them, if all is to stay in core.
    pub headroom: usize,
    /// The least ledger.
    least: usize,
    pub minimum: usize,
    pub in_core: usize,
}

impl Footprint {
    pub fn new<T: Field>(entries: usize, blocks: &[Block], row_count: usize, options: &Options) -> Self {
        let (size, threads) = (size_of::<T::Double>(), options.thread_count());
        let n = blocks.last().map_or(0, |last| last.columns().end as usize);
        let matrix = SymmetricMatrix::<T::Double>::bytes_for(n, entries);
        let structure = Structure::bytes_for(n, blocks.len(), row_count);
        let held = options.reserved + matrix + structure + n * size_of::<f64>();
        let building = held + 12 * n + 8 * entries + rows::workspace(n, blocks.len());
        let preparing = held + matrix + 16 * n + scaling::workspace(&options.scaling, n, entries);

        let width = options.block_width.min(n);
        let window = Structure::window(options.block_width).min(n);
        let factor_entries: u64 = blocks.iter().map(Block::entries).sum();
        let stored = if options.precision == Some(Precision::Double) { size } else { size / 2 };
        let factor =
            (factor_entries as usize).saturating_mul(stored).saturating_add(n * (stored + 4) + 16 * blocks.len());
        let each_thread = n + n / 64 + Updater::<T::Double>::bytes(width, window);
        let fixed = held + BLOCK_LISTS * blocks.len() + factor / 256 / stored + threads * each_thread + FILE_BUFFERS;

        let largest = Budget::cost(blocks.iter().map(|block| block.target_bytes(size)).max().unwrap_or(0));
        let transfer = Budget::cost(Stored::MARGIN);
        // A target, and the front and the piece that it becomes; or a target and a source.
        let whole_blocks = 3 * (largest + 16 * width * size) + 2 * transfer;
        // Delays can make a block n rows tall: two columns as front and piece, a parked one being read, and lists.
        let narrowed = if options.positive_definite { 0 } else { largest + n * (7 * size + 40) + 5 * transfer };
        // Two whole vectors in small chunks, beside a piece that may have taken half the ledger.
        let solving = 2 * (4 * n * size + (window + 64) * (window / 2 + 16) * size * threads + 2 * transfer);
        let least = whole_blocks.max(narrowed).max(solving);

        let padding = |block: &Block| block.target_bytes(size) - block.entries() as usize * size;
        let on_path: usize = blocks.iter().filter(|block| block.chained).map(padding).sum();
        let headroom = least + on_path + 2 * threads * largest + factor / 16;
        let earlier = analysis_bytes::<T::Double>(n, entries, options).max(building).max(preparing);
        let (minimum, in_core) = (budget_for(fixed, least), budget_for(fixed, factor.saturating_add(headroom)));
        Self { building, fixed, factor, headroom, least, minimum: minimum.max(earlier), in_core: in_core.max(earlier) }
    }

    /// The least budget for a saved factor, given the cost of reading its largest piece.
    pub fn least_to_solve(&self, piece: usize) -> usize {
        budget_for(self.fixed, self.least.max(piece + self.least / 2))
    }

    /// The limit of the ledger. A share is left for small lists that grow with it.
    pub fn ledger(&self, budget: usize) -> usize {
        let free = budget.saturating_sub(self.fixed);
        free - free / 32
    }
}

fn budget_for(fixed: usize, ledger: usize) -> usize {
    fixed.saturating_add(ledger).saturating_add(ledger / 31 + 1)
}
