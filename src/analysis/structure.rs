//! The block columns of L and their tree.

use std::ops::Range;

/// The parent of a root.
pub const NONE: u32 = u32::MAX;

/// A block column: consecutive columns of L with the same rows below them.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
pub struct Block {
    pub first: u32,
    pub width: u32,
    /// Rows below its own.
    pub below: u32,
    /// The next block of its supernode, or the first block of the parent supernode.
    pub parent: u32,
    /// Its subtree is the blocks from this one to itself.
    pub first_descendant: u32,
    /// Whether the parent belongs to the same supernode.
    pub chained: bool,
    /// Where its rows start in [`Structure::rows`].
    pub rows_start: usize,
    /// The entries of all earlier blocks.
    pub entries_before: u64,
}

impl Block {
    /// The fixed costs of factoring one, and of storing one of its entries, in multiply-adds.
    pub const FIXED_WORK: u64 = 20_000;
    pub const ENTRY_WORK: u64 = 60;

    #[inline]
    pub fn columns(&self) -> Range<u32> {
        self.first..self.first + self.width
    }

    #[inline]
    pub fn height(&self) -> usize {
        self.width as usize + self.below as usize
    }

    /// Its width in whole cache lines, for values of `size` bytes.
    #[inline]
    pub fn padded_width(&self, size: usize) -> usize {
        (self.width as usize).next_multiple_of(64 / size)
    }

    /// Its memory while it takes updates.
    pub fn target_bytes(&self, size: usize) -> usize {
        self.height() * self.padded_width(size) * size
    }

    #[inline]
    pub fn entries(&self) -> u64 {
        trapezoid(self.width as usize, self.below as usize)
    }
}

/// The entries of `width` columns with `below` rows under their triangle, diagonal included.
#[inline]
pub fn trapezoid(width: usize, below: usize) -> u64 {
    let width = width as u64;
    let below = below as u64;
    width * (width + 1) / 2 + width * below
}

/// The flops of eliminating those columns: the sum of the squares of their lengths.
pub fn flops(width: usize, below: usize) -> u128 {
    let squares = |k: usize| k as u128 * (k as u128 + 1) * (2 * k as u128 + 1) / 6;
    squares(width + below) - squares(below)
}

/// All that the analysis fixes. Rows and columns are numbered in its order, for good: a delayed
/// column keeps its number.
#[derive(Debug)]
pub struct Structure {
    /// The user's variable for each column.
    pub order: Vec<u32>,
    /// In postorder.
    pub blocks: Vec<Block>,
    /// One ascending list for each supernode; each of its blocks has a suffix.
    pub rows: Vec<u32>,
    pub block_of: Vec<u32>,
}

impl Structure {
    #[inline]
    pub fn n(&self) -> usize {
        self.order.len()
    }

    pub fn bytes_for(n: usize, blocks: usize, rows: usize) -> usize {
        (2 * n + rows) * size_of::<u32>() + blocks * size_of::<Block>()
    }

    /// The most candidates for pivots that are eliminated together.
    pub fn window(block_width: usize) -> usize {
        2 * block_width
    }

    /// The rows under a block's own.
    #[inline]
    pub fn below(&self, block: usize) -> &[u32] {
        let block = &self.blocks[block];
        &self.rows[block.rows_start..][..block.below as usize]
    }

    /// The first column of a block, or n past the last.
    #[inline]
    pub fn first_column(&self, block: usize) -> u32 {
        self.blocks.get(block).map_or(self.n() as u32, |block| block.first)
    }

    /// The forecast entries of a stretch of blocks.
    #[inline]
    pub fn entries(&self, blocks: Range<usize>) -> u64 {
        if blocks.is_empty() {
            return 0;
        }
        let last = &self.blocks[blocks.end - 1];
        last.entries_before + last.entries() - self.blocks[blocks.start].entries_before
    }
}
