//! How finely the work is cut. No bit of the factor depends on it.
//!
//! Work is counted in multiply-adds, of which a core does some 15,000 in a microsecond.

use crate::analysis::{Block, Tiling};

/// Low subtrees are cut into about this many groups for each thread, so that none is left long with the last.
const GROUPS_PER_THREAD: u64 = 8;
/// A tile is worth loading for about four blocks of sources at once, which is this many times the least task.
const DEEP_UPDATE: u64 = 8;
/// The plan is made before the ranks are known, so it takes a usual gain.
const LOW_RANK_SPEED_UP: u64 = 6;

#[derive(Clone, Copy, Debug)]
pub struct Grain {
    pub threads: usize,
    /// The least work that is worth a task of its own.
    pub least_work: u64,
    pub tile_rows: usize,
    /// The most entries of L in a group of more than one block.
    pub group_entries: u64,
    /// The most entries that may be finished while a source waits for others to be applied with it.
    pub lag_entries: u64,
    /// Which pieces are compressed, if any.
    pub tiling: Option<Tiling>,
}

impl Grain {
    /// About 100 µs.
    pub const LEAST_WORK: usize = 1_500_000;
    /// Each task packs the source's columns for itself, which costs a twentieth of applying them to this many rows.
    pub const TILE_ROWS: usize = 192;

    /// For a factor of `entries`, of which `window` may be under way at once.
    pub fn new(threads: usize, entries: u64, window: u64) -> Self {
        let even_share = if threads == 1 { entries } else { entries / (GROUPS_PER_THREAD * threads as u64) };
        Self {
            threads,
            least_work: Self::LEAST_WORK as u64,
            tile_rows: Self::TILE_ROWS,
            // Each thread has a group in hand, with its work space, and one that waits.
            group_entries: even_share.min(window / (3 * threads as u64)),
            lag_entries: window / 4,
            tiling: None,
        }
    }

    /// The work for one tile that updates are gathered up to, unless the target is needed sooner.
    pub fn deep_work(&self) -> u64 {
        DEEP_UPDATE * self.least_work
    }

    /// About how many times as fast as dense ones the updates by a block are.
    pub fn speed_up(&self, block: &Block) -> u64 {
        let is_compressed =
            self.tiling.is_some_and(|tiling| tiling.compresses(block.width as usize, block.below as usize));
        if is_compressed { LOW_RANK_SPEED_UP } else { 1 }
    }

    pub fn tiles(&self, block: &Block) -> usize {
        block.height().div_ceil(self.tile_rows)
    }

    /// Among how many tasks an update of `block` is shared.
    pub fn tasks(&self, block: &Block, work: u64) -> usize {
        ((work / self.least_work) as usize).clamp(1, self.tiles(block).min(self.threads))
    }
}
