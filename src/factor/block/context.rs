//! What the arithmetic of every block shares.

use super::entries::Entries;
use super::row_map::RowMap;
use crate::analysis::{Structure, Tiling};
use crate::dense::{Compressor, Front, Kernels, LowRankUpdater, Rules, TileLimits, Updater};
use crate::matrix::Cursor;
use crate::resources::{Budget, Disk, Executor, Scratch};
use crate::scalar::Field;

/// Rows of a tall block that stay in the second cache while all pivots are applied to them.
pub const STRIP_ROWS: usize = 96;
const CACHE_LINE: usize = 64;

/// Which tiles are compressed, and how far.
#[derive(Clone, Copy)]
pub struct Truncation {
    pub tiling: Tiling,
    /// In the units of the scaled matrix.
    pub tolerance: f64,
}

/// `S` is the type that the factorization computes and stores.
#[derive(Clone, Copy)]
pub struct Context<'a, S> {
    pub structure: &'a Structure,
    /// The blocks from this one on are those of a Schur complement: they are updated, but never eliminated.
    pub first_kept: usize,
    pub entries: &'a dyn Entries<S>,
    pub rules: Rules,
    pub compression: Option<Truncation>,
    pub kernels: Kernels<S>,
    pub budget: &'a Budget,
    pub disk: &'a Disk,
    pub executor: &'a Executor,
    /// The widest block.
    pub block_width: usize,
    /// The most candidates that are eliminated together.
    pub window: usize,
    pub scratch: &'a Scratch<'a, Workspace<S>>,
}

impl<'a, S> Context<'a, S> {
    /// Whether no later block can take the columns that this one would delay.
    #[inline]
    pub fn is_root(&self, block: usize) -> bool {
        let block = &self.structure.blocks[block];
        block.below == 0 || block.parent as usize >= self.first_kept
    }

    /// The rows that a block's pieces update.
    #[inline]
    pub fn rows_updated_by(&self, block: usize) -> &'a [u32] {
        if block < self.first_kept { self.structure.below(block) } else { &[] }
    }
}

/// One thread's work space.
pub struct Workspace<S> {
    pub(super) map: RowMap,
    pub(super) updater: Updater<S>,
    pub(super) columns: Vec<u32>,
    pub(super) cursor: Cursor,
    pub(super) low_rank: Option<LowRankSpace<S>>,
    strip: Vec<S>,
}

/// What compression adds to it.
pub(super) struct LowRankSpace<S> {
    pub compressor: Compressor<S>,
    pub updater: LowRankUpdater<S>,
}

fn limits(tiling: Tiling, window: usize) -> TileLimits {
    TileLimits { height: tiling.most_height, depth: window, rank: tiling.most_rank }
}

impl<S: Field> Workspace<S> {
    /// Its memory, beside a band of a matrix that is in the store.
    pub fn bytes(n: usize, block_width: usize, window: usize, tiling: Option<Tiling>) -> usize {
        let low_rank = |limits| Compressor::<S>::bytes(limits) + LowRankUpdater::<S>::bytes(block_width, limits);
        RowMap::bytes(n)
            + Updater::<S>::bytes(block_width, window)
            + Self::strip_len(window) * size_of::<S>()
            + tiling.map_or(0, |tiling| low_rank(limits(tiling, window)))
    }

    pub fn new(kernels: Kernels<S>, n: usize, block_width: usize, window: usize, tiling: Option<Tiling>) -> Self {
        let low_rank = |limits| LowRankSpace {
            compressor: Compressor::new(kernels, limits),
            updater: LowRankUpdater::new(kernels, block_width, limits),
        };
        Self {
            low_rank: tiling.map(|tiling| low_rank(limits(tiling, window))),
            map: RowMap::new(n),
            updater: Updater::new(kernels, block_width, window),
            columns: Vec::new(),
            cursor: Cursor::default(),
            strip: Vec::new(),
        }
    }

    fn strip_len(columns: usize) -> usize {
        Front::<S>::len_for(STRIP_ROWS, columns) + CACHE_LINE / size_of::<S>()
    }

    /// Room for a strip of `columns`, which starts on a cache line.
    pub(super) fn strip(&mut self, columns: usize) -> &mut [S] {
        if self.strip.len() < Self::strip_len(columns) {
            self.strip = Vec::new();
            self.strip = bytemuck::zeroed_vec(Self::strip_len(columns));
        }
        let skip = self.strip.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<S>();
        &mut self.strip[skip..]
    }
}
