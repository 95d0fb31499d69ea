//! The memory of every stage, worked out before any of it is taken.

use super::structure::{Block, NONE, Structure};
use super::{Demand, rows};
use crate::dense::Updater;
use crate::matrix::{Appender, Sorter, band_bytes, memory_bytes, stored_bytes};
use crate::options::{Options, Precision};
use crate::resources::{Budget, Stored};
use crate::scalar::Field;

/// Lists of pieces, sources and updates, for each block.
const BLOCK_LISTS: usize = 160;
/// The scalings under which solutions are judged, for each row.
const EQUILIBRATION: usize = 4;
/// The lists that stay in memory for a block's delayed columns, even while those are parked.
const WAITING_DELAYS: usize = 192;
/// Buffers of the files of vectors, and the copy that the store makes of an unaligned buffer.
const FILE_BUFFERS: usize = 5 << 18;

/// Figures in bytes. Those that are budgets include what the caller reserves.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    /// What building the row lists takes beside the matrix.
    pub building: usize,
    /// Whether the matrix in the order of the analysis goes to the store.
    pub stores_matrix: bool,
    /// What it may then be sorted in, and a bound on its columns.
    pub sorting: usize,
    pub tallest: usize,
    /// What is held outside the ledger from the factorization on.
    pub fixed: usize,
    /// The records of the factor, in the precision that is tried first.
    pub factor: usize,
    /// What the ledger needs beside them, if all is to stay in core.
    pub headroom: usize,
    /// The least ledger.
    pub least: usize,
    pub minimum: usize,
    /// The same from here on, now that the matrix has been read.
    pub remaining: usize,
    /// The minimum if the matrix were given in the store.
    pub stored_minimum: usize,
    pub in_core: usize,
}

impl Footprint {
    /// The matrix stays in memory if it is there and the budget allows.
    pub fn new<T: Field>(demand: &Demand, blocks: &[Block], row_count: usize, options: &Options) -> Self {
        let plan = |given, stores| Self::planned::<T>(demand, (given, stores), blocks, row_count, options);
        let whole = memory_bytes::<T>(blocks.last().map_or(0, |last| last.columns().end as usize), demand.entries);
        let (resident, stored) = (plan(whole, false), plan(demand.stored, true));
        let stored_minimum = stored.minimum.max(options.reserved + demand.reading);
        let (chosen, minimum) = demand.resident.map_or((stored, stored_minimum), |given| {
            let spilling = plan(given, true);
            let chosen = if resident.minimum <= options.memory_budget() { resident } else { spilling };
            (chosen, resident.minimum.min(spilling.minimum))
        });
        Self { minimum, stored_minimum, in_core: resident.in_core, ..chosen }
    }

    /// For a matrix that takes `given` bytes until it is permuted.
    pub fn planned<T: Field>(
        demand: &Demand,
        (given, stores_matrix): (usize, bool),
        blocks: &[Block],
        row_count: usize,
        options: &Options,
    ) -> Self {
        let (size, threads, entries) = (size_of::<T::Double>(), options.thread_count(), demand.entries);
        let n = blocks.last().map_or(0, |last| last.columns().end as usize);
        let tallest = blocks.iter().map(Block::height).max().unwrap_or(0);
        let shape = Structure::bytes_for(n, blocks.len(), row_count) + n * size_of::<f64>();
        let building = shape + 12 * n + demand.analysis.graph + rows::workspace(n, blocks.len());
        let held = options.reserved + demand.beside + shape;
        // Scaling and permuting go side by side in memory, and in turn otherwise.
        let (matrix, permuting) = if stores_matrix {
            let bands = (threads * band_bytes::<T::Double>(tallest)).max(Appender::<T::Double>::bytes(tallest));
            let sorting = Sorter::<T::Double>::least_bytes(n, entries, tallest);
            (stored_bytes::<T::Double>(n, entries, tallest) + bands, sorting.max(demand.scaling))
        } else {
            (memory_bytes::<T::Double>(n, entries), memory_bytes::<T::Double>(n, entries) + demand.scaling)
        };
        let preparing = held + given + 16 * n;
        let sorting = options.memory_budget().saturating_sub(preparing);
        let earlier = (options.reserved + given + demand.analysis.ordering.max(building)).max(preparing + permuting);

        let width = options.block_width.min(n);
        let window = Structure::window(options.block_width).min(n);
        let factor_entries: u64 = blocks.iter().map(Block::entries).sum();
        let stored = if options.precision == Some(Precision::Double) { size } else { size / 2 };
        let factor =
            (factor_entries as usize).saturating_mul(stored).saturating_add(n * (stored + 4) + 16 * blocks.len());
        let each_thread = n + n / 64 + Updater::<T::Double>::bytes(width, window);
        let fixed = held
            + matrix
            + EQUILIBRATION * n
            + BLOCK_LISTS * blocks.len()
            + factor / 256 / stored
            + threads * each_thread
            + FILE_BUFFERS;

        let largest = Budget::cost(blocks.iter().map(|block| block.target_bytes(size)).max().unwrap_or(0));
        let transfer = Budget::cost(Stored::MARGIN);
        // A target, and the front and the piece that it becomes; or a target and a source.
        let whole_blocks = 3 * (largest + 16 * width * size) + 2 * transfer;
        // Delays can make a block n rows tall: two columns as front and piece, a parked one being read, and lists.
        let waiting = if demand.analysis.has_weak_diagonal { WAITING_DELAYS * most_waiting(blocks) } else { 0 };
        let delays = largest + n * (7 * size + 40) + 5 * transfer + waiting;
        let narrowed = if options.is_surely_definite() { 0 } else { delays };
        // Two whole vectors in small chunks, beside a piece that may have taken half the ledger.
        let solving = 2 * (4 * n * size + (window + 64) * (window / 2 + 16) * size * threads + 2 * transfer);
        let least = whole_blocks.max(narrowed).max(solving);

        let padding = |block: &Block| block.target_bytes(size) - block.entries() as usize * size;
        let on_path: usize = blocks.iter().filter(|block| block.chained).map(padding).sum();
        let headroom = least + on_path + 2 * threads * largest + factor / 16;
        // An order with pairs is another tree, which may have more or taller blocks.
        let tree = Structure::bytes_for(0, blocks.len(), row_count) + BLOCK_LISTS * blocks.len() + whole_blocks;
        let new_start = if demand.analysis.may_start_again { tree / 2 } else { 0 };
        let minimum = budget_for(fixed, least).max(earlier) + new_start;
        let in_core = budget_for(fixed, factor.saturating_add(headroom)).max(minimum);
        Self {
            building,
            stores_matrix,
            sorting,
            tallest,
            fixed,
            factor,
            headroom,
            least,
            minimum,
            remaining: minimum,
            stored_minimum: minimum,
            in_core,
        }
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

/// The most blocks that wait for their parents at one time.
fn most_waiting(blocks: &[Block]) -> usize {
    let mut parents: Vec<u32> = Vec::new();
    let mut most = 0;
    for (index, block) in blocks.iter().enumerate() {
        while parents.pop_if(|parent| *parent as usize == index).is_some() {}
        parents.extend((block.parent != NONE).then_some(block.parent));
        most = most.max(parents.len());
    }
    most
}

fn budget_for(fixed: usize, ledger: usize) -> usize {
    fixed.saturating_add(ledger).saturating_add(ledger / 31 + 1)
}
