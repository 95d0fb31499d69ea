//! What the analysis tells the user.

use super::{Analysis, Block, Footprint, NONE, flops};

/// What factoring will take if nothing is delayed. Sizes are in bytes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The name of the ordering that was used, never `auto`.
    pub ordering: &'static str,
    /// The entries of L, diagonal and stored zeros included.
    pub factor_entries: u64,
    /// The sum of the squared lengths of L's columns. A complex multiply-add counts as a real one does.
    pub flops: f64,
    /// The entries of the largest block.
    pub largest_block: u64,
    /// The number of supernodes.
    pub supernodes: usize,
    /// The number of block columns.
    pub blocks: usize,
    /// A budget that is enough to analyse, factor and solve with these options, whatever is delayed, up to 262,144
    /// columns to one block.
    pub minimum_memory: usize,
    /// The same if the matrix is in the store, where [`read_matrix`](crate::read_matrix), a
    /// [`MatrixBuilder`](crate::MatrixBuilder) and a [`Solver`](crate::Solver) put it when they must.
    /// For a small matrix it is the larger of the two.
    pub minimum_memory_if_stored: usize,
    /// A budget under which nothing is written, with one right-hand side.
    pub in_core_memory: usize,
    /// The space that the whole factor takes in the store. With mixed precision it is that of the f32 factor.
    pub disk: u64,
}

impl Forecast {
    pub(super) fn new(ordering: &'static str, blocks: &[Block], footprint: &Footprint) -> Self {
        Self {
            ordering,
            factor_entries: blocks.iter().map(Block::entries).sum(),
            flops: blocks.iter().map(|block| flops(block.width as usize, block.below as usize)).sum::<u128>() as f64,
            largest_block: blocks.iter().map(Block::entries).max().unwrap_or(0),
            supernodes: blocks.iter().filter(|block| !block.chained).count(),
            blocks: blocks.len(),
            minimum_memory: footprint.minimum,
            minimum_memory_if_stored: footprint.stored_minimum,
            in_core_memory: footprint.in_core,
            disk: footprint.factor as u64,
        }
    }
}

/// A block column of L: consecutive columns with the same rows below them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockShape {
    /// Its places in the order.
    pub columns: std::ops::Range<usize>,
    /// The number of rows under those.
    pub below: usize,
    /// The number of its parent in the tree, which comes later.
    pub parent: Option<usize>,
}

impl Analysis {
    /// The variables, counted from 0, in the order that was planned. Pivoting departs from it.
    pub fn order(&self) -> impl ExactSizeIterator<Item = usize> {
        self.structure.order.iter().map(|&variable| variable as usize)
    }

    /// The blocks in the order of their elimination. Each phase takes the next few.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = BlockShape> + DoubleEndedIterator {
        self.structure.blocks.iter().map(|block| BlockShape {
            columns: block.first as usize..block.columns().end as usize,
            below: block.below as usize,
            parent: (block.parent != NONE).then_some(block.parent as usize),
        })
    }
}
