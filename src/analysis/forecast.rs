//! What the analysis tells the user.

use super::contributions::contributions_by;
use super::{Analysis, Block, Footprint, Mapping, NONE, Structure, flops};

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
    /// One for each of [`Options::forecast_ranks`](crate::Options::forecast_ranks), if those are several. They are not
    /// saved.
    pub ranks: Vec<RankForecast>,
}

/// One rank's part in a shared factorization, if nothing is delayed or compressed. Sizes are in bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RankForecast {
    /// Those of its blocks.
    pub flops: f64,
    /// The space that they take in its store.
    pub disk: u64,
    /// The most that it sends to other ranks.
    pub sent: u64,
    /// A budget that is enough for it, as [`Forecast::minimum_memory`] is.
    pub minimum_memory: usize,
    /// A budget under which it writes nothing.
    pub in_core_memory: usize,
}

impl RankForecast {
    pub(super) fn all(structure: &Structure, footprint: &Footprint, ranks: usize) -> Vec<Self> {
        let mapping = Mapping::new(&structure.blocks, ranks);
        let of_rank = |rank: usize| {
            let blocks = mapping.blocks_of(rank).flat_map(|blocks| &structure.blocks[blocks]);
            let flops: u128 = blocks.map(|block| flops(block.width as usize, block.below as usize)).sum();
            let own = footprint.of_rank(structure, &mapping, rank);
            let minimum_memory = own.minimum;
            Self { flops: flops as f64, disk: own.factor as u64, sent: 0, minimum_memory, in_core_memory: own.in_core }
        };
        let mut all: Vec<Self> = (0..ranks).map(of_rank).collect();
        // One sender at a time, since the list of all could outgrow the budget.
        for (rank, forecast) in all.iter_mut().enumerate() {
            for contribution in contributions_by(structure, &mapping, rank) {
                let block = &structure.blocks[contribution.block as usize];
                let row_bytes = block.width as usize * footprint.value_size + size_of::<u32>();
                forecast.sent += (block.height() * row_bytes) as u64;
            }
        }
        all
    }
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
            ranks: Vec::new(),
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
