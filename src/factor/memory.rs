//! The memory that a factorization takes, from the shapes of its blocks alone.

use super::block::Workspace;
use super::pieces::records_bytes;
use super::schedule::TASK_BYTES_PER_THREAD;
use crate::analysis::{Block, NONE, Structure, Tiling};
use crate::options::{Options, Precision, THREAD_BYTES};
use crate::ranks::MESSAGE_MEMORY;
use crate::resources::{Budget, Stored};
use crate::scalar::Field;

/// The lists of pieces, groups, sources and updates, for each block.
const BLOCK_LISTS: usize = 176;
/// The list of the contributions that a rank sends and receives, for each block, and the assignments of each rank.
const CONTRIBUTION_LISTS: usize = 16;
const MAPPING_BYTES_PER_RANK: usize = 32 << 10;
/// The lists that stay in memory for a block's delayed columns, even while those are parked.
const WAITING_DELAYS: usize = 224;
/// The store keeps a byte of checksums and descriptions for about this many values.
const VALUES_PER_LIST_BYTE: usize = 256;

/// The least budget allows for so many columns delayed to one block. They are a dense matrix of half a terabyte.
const MOST_DELAYED: usize = 1 << 18;

/// In bytes. *Ledger* is the part of the budget that buffers are taken from.
pub struct FactorMemory {
    /// The records of the factor, in the precision that is tried first.
    pub records: usize,
    pub value_size: usize,
    /// What sharing it among ranks adds, outside the ledger.
    pub messages: usize,
    /// Its lists, outside the ledger.
    pub lists: usize,
    /// The work space of one thread, and the tasks that each further thread keeps under way; outside the ledger.
    pub workspace: usize,
    pub tasks: usize,
    /// The largest block as a target.
    pub largest_block: usize,
    /// The least ledger if nothing is delayed, and whatever is.
    pub least_without_delays: usize,
    pub least: usize,
    /// What the targets on a path take beyond the pieces that they become, and what large pages add to those.
    pub padding: usize,
}

impl FactorMemory {
    /// For a matrix of type `W`. With `expects_delays`, any number of blocks may be left with some at once.
    pub fn new<W: Field>(blocks: &[Block], expects_delays: bool, options: &Options) -> Self {
        let size = size_of::<W>();
        let stored_size = if options.precision == Some(Precision::Double) { size } else { size / 2 };
        let n = blocks.last().map_or(0, |last| last.columns().end as usize);
        let entries = blocks.last().map_or(0, |last| last.entries_before + last.entries());
        let width = options.block_width.min(n);
        let window = Structure::window(options.block_width).min(n);
        let records = records_bytes(entries, n, blocks.len(), stored_size);

        let mut largest_block = 0;
        let mut padding = Budget::cost_of_large_pages(records);
        for block in blocks {
            let bytes = block.target_bytes(size);
            largest_block = largest_block.max(bytes);
            padding += if block.chained { bytes - block.entries() as usize * size } else { 0 };
        }
        let largest_block = Budget::cost(largest_block);
        let transfer = Budget::cost(Stored::MARGIN);
        // A target, and the front and the piece that it becomes; or a target and a source.
        let least_without_delays = 3 * (largest_block + 16 * width * size) + 2 * transfer;
        // For each row of a block that delays have made tall: two columns as front and piece, a parked one being read,
        // and lists.
        let tallest = n.min(blocks.iter().map(Block::height).max().unwrap_or(0) + MOST_DELAYED);
        let waiting = if expects_delays { WAITING_DELAYS * most_waiting(blocks) } else { 0 };
        let narrowed = largest_block + tallest * (7 * size + 40) + 5 * transfer + waiting;
        // A thread computes while the caller's waits for messages. Every rank knows the pivots of the shared blocks.
        let sharing = MESSAGE_MEMORY + THREAD_BYTES + TASK_BYTES_PER_THREAD + n * size_of::<u32>() + n / 8;
        let sharing = sharing + CONTRIBUTION_LISTS * blocks.len() + MAPPING_BYTES_PER_RANK * options.rank_count;
        Self {
            records,
            value_size: stored_size,
            messages: if options.rank_count > 1 { sharing } else { 0 },
            lists: BLOCK_LISTS * blocks.len() + records / stored_size / VALUES_PER_LIST_BYTE,
            workspace: Workspace::<W>::bytes(n, width, window, Tiling::if_it_pays(blocks, options)),
            tasks: TASK_BYTES_PER_THREAD,
            largest_block,
            least_without_delays,
            least: least_without_delays.max(if options.is_surely_definite() { 0 } else { narrowed }),
            padding,
        }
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
