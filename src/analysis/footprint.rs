//! Adds up the memory that each stage states, before any of it is taken, and finds the threads that the rest pays for.

use super::demand::Demand;
use super::mapping::Mapping;
use super::rows;
use super::structure::{Block, Structure};
use crate::factor::{FactorMemory, record_bytes};
use crate::matrix::{Appender, Sorter, band_bytes, memory_bytes, stored_bytes};
use crate::options::{Options, THREAD_BYTES};
use crate::scalar::Field;
use crate::solve::SolveMemory;

/// Buffers of the files of vectors, and the copy that the store makes of an unaligned buffer.
const FILE_BUFFERS: usize = 5 << 18;
/// Threads take at most this share of what the budget has above its minimum.
const THREADS_SHARE: usize = 2;
/// This share of the memory beside what is fixed is left out of the ledger, for small lists that grow with it.
const LISTS_SHARE: usize = 32;
/// A factor stays in core if this share of it is free beside it, for blocks that are under way.
const HEADROOM_SHARE: usize = 16;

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
    /// As many as were asked for, or fewer if the budget cannot pay for them. Every least figure is for one.
    pub threads: usize,
    /// What is held outside the ledger from the factorization on.
    pub fixed: usize,
    /// The records of the factor, in the precision that is tried first.
    pub factor: usize,
    /// The bytes of one of its values.
    pub value_size: usize,
    /// What the ledger needs beside them, if all is to stay in core.
    pub headroom: usize,
    /// The least ledger.
    pub least: usize,
    pub minimum: usize,
    /// The least budget for solves alone.
    pub minimum_to_solve: usize,
    /// The minimum from here on, now that the matrix has been read.
    pub remaining: usize,
    /// The minimum if the matrix were given in the store.
    pub stored_minimum: usize,
    pub in_core: usize,
    /// What that allows for beside the factor: all threads, and the matrix in memory.
    fixed_in_core: usize,
    headroom_in_core: usize,
}

impl Footprint {
    /// The matrix stays in memory if it is there and the budget allows.
    pub fn new<T: Field>(demand: &Demand, blocks: &[Block], row_count: usize, options: &Options) -> Self {
        let plan = |given, stores| Self::planned::<T>(demand, given, stores, blocks, row_count, options);
        let whole = memory_bytes::<T>(blocks.last().map_or(0, |last| last.columns().end as usize), demand.entries);
        let resident = plan(whole, false);
        let stored = plan(demand.stored, true);
        let stored_minimum = stored.minimum.max(options.reserved + demand.reading);
        let (chosen, minimum) = demand.resident.map_or((stored, stored_minimum), |given| {
            let spilling = plan(given, true);
            let chosen = if resident.minimum <= options.memory_budget() { resident } else { spilling };
            (chosen, resident.minimum.min(spilling.minimum))
        });
        let Self { in_core, fixed_in_core, headroom_in_core, .. } = resident;
        Self { minimum, stored_minimum, in_core, fixed_in_core, headroom_in_core, ..chosen }
    }

    /// For a matrix that takes `given` bytes until it is permuted.
    pub fn planned<T: Field>(
        demand: &Demand,
        given: usize,
        stores_matrix: bool,
        blocks: &[Block],
        row_count: usize,
        options: &Options,
    ) -> Self {
        let entries = demand.entries;
        let n = blocks.last().map_or(0, |last| last.columns().end as usize);
        let tallest = blocks.iter().map(Block::height).max().unwrap_or(0);
        let shape = Structure::bytes_for(n, blocks.len(), row_count) + n * size_of::<f64>();
        let building = shape + 12 * n + demand.analysis.graph + rows::workspace(n, blocks.len());
        let held = options.reserved + demand.beside + shape;

        // Scaling and permuting go side by side in memory, and in turn otherwise.
        let band = if stores_matrix { band_bytes::<T::Double>(tallest) } else { 0 };
        let (matrix, permuting) = if stores_matrix {
            let sorting = Sorter::<T::Double>::least_bytes(n, entries, tallest);
            let bands = band.max(Appender::<T::Double>::bytes(tallest));
            (stored_bytes::<T::Double>(n, entries, tallest) + bands, sorting.max(demand.scaling))
        } else {
            (memory_bytes::<T::Double>(n, entries), memory_bytes::<T::Double>(n, entries) + demand.scaling)
        };
        let preparing = held + given + 16 * n;
        let earlier = (options.reserved + given + demand.analysis.ordering.max(building)).max(preparing + permuting);

        let factor = FactorMemory::new::<T::Double>(blocks, demand.analysis.has_weak_diagonal, options);
        let window = Structure::window(options.block_width).min(n);
        let solve = SolveMemory::new::<T::Double>(n, window);
        let least = factor.least.max(solve.least);
        let least = least.max(demand.largest_piece + least / 2);
        let fixed = held + matrix + solve.kept + factor.lists + factor.workspace + factor.messages + FILE_BUFFERS;
        let minimum_to_solve = budget_for(fixed, least);

        // An order with pairs is another tree, which may have more or taller blocks.
        let tree = Structure::bytes_for(0, blocks.len(), row_count) + factor.lists + factor.least_without_delays;
        let new_start = if demand.analysis.may_start_again { tree / 2 } else { 0 };
        let minimum = minimum_to_solve.max(earlier) + new_start;

        // The sweeps take their work space from the ledger, but a thread must be able to pay for that too.
        let outside_ledger = factor.workspace + factor.tasks + band + solve.kept_per_thread;
        let spare = options.memory_budget().saturating_sub(minimum);
        let threads = options.threads_within(spare / THREADS_SHARE, outside_ledger + solve.least_per_thread);
        let fixed_for = |threads: usize| fixed + (threads - 1) * (outside_ledger + THREAD_BYTES);
        let headroom_for = |threads: usize| {
            least
                + factor.padding
                + factor.records / HEADROOM_SHARE
                + 2 * factor.largest_block
                + (threads - 1) * solve.least_per_thread
        };
        let all_threads = options.thread_count();
        let in_core = budget_for(fixed_for(all_threads), factor.records.saturating_add(headroom_for(all_threads)));
        Self {
            building,
            stores_matrix,
            sorting: options.memory_budget().saturating_sub(preparing + (threads - 1) * THREAD_BYTES),
            tallest,
            threads,
            fixed: fixed_for(threads),
            factor: factor.records,
            value_size: factor.value_size,
            headroom: headroom_for(threads),
            least,
            minimum,
            minimum_to_solve,
            remaining: minimum,
            stored_minimum: minimum,
            in_core: in_core.max(minimum),
            fixed_in_core: fixed_for(all_threads),
            headroom_in_core: headroom_for(all_threads),
        }
    }

    /// The same for the blocks of one rank. The least figures stay, since it takes its turn at the largest blocks.
    pub fn of_rank(self, structure: &Structure, mapping: &Mapping, rank: usize) -> Self {
        if mapping.assignments.len() == 1 && rank == 0 {
            return self;
        }
        let factor: usize =
            mapping.blocks_of(rank).map(|blocks| record_bytes(structure, blocks, self.value_size)).sum();
        let relief = self.factor.saturating_sub(factor) / HEADROOM_SHARE;
        let in_core = budget_for(self.fixed_in_core, factor + self.headroom_in_core - relief);
        Self { factor, headroom: self.headroom - relief, in_core: in_core.max(self.minimum), ..self }
    }

    /// The limit of the ledger.
    pub fn ledger(&self, budget: usize) -> usize {
        let free = budget.saturating_sub(self.fixed);
        free - free / LISTS_SHARE
    }
}

fn budget_for(fixed: usize, ledger: usize) -> usize {
    fixed.saturating_add(ledger).saturating_add(ledger / (LISTS_SHARE - 1) + 1)
}
