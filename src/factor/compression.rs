//! What compression has saved, and where.

use super::compressed_sizes::CompressedSizes;
use super::numeric::Factorization;

/// What the low-rank tiles of [`Options::compress`](crate::Options::compress) have saved.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Compression {
    /// That of this factor: the one asked for, or a tighter one if the matrix was factored again.
    pub tolerance: f64,
    /// The number of low-rank tiles.
    pub tiles: u64,
    /// How much smaller the factor is than it would be in the same precision without them.
    pub bytes_saved: u64,
    /// The flops that they saved in updates, less those of finding them.
    pub flops_saved: f64,
    /// The blocks that have any, in order. They are not saved.
    pub blocks: Vec<CompressedBlock>,
    /// Whether refinement has been seen to contract, which shows that the matrix is regular.
    pub(crate) contracts: bool,
}

/// A block with low-rank tiles.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CompressedBlock {
    /// Its number in [`Analysis::blocks`](crate::Analysis::blocks).
    pub block: usize,
    /// The share of its bytes that is left.
    pub share: f64,
}

impl Compression {
    /// Nothing, if no tile of the factor is low-rank.
    pub(super) fn of(factorization: &Factorization) -> Option<Self> {
        let tally = &factorization.tally;
        let tolerance = factorization.attempt.compress.filter(|_| tally.low_rank_tiles > 0)?;
        let sizes = factorization.compressed.iter();
        let bytes_saved = sizes.clone().map(|sizes| sizes.dense.saturating_sub(sizes.stored) as u64).sum();
        let block = |sizes: &CompressedSizes| CompressedBlock {
            block: sizes.block,
            share: sizes.stored as f64 / sizes.dense as f64,
        };
        let blocks = sizes.map(block).collect();
        let flops_saved = tally.flops_saved as f64;
        Some(Self { tolerance, tiles: tally.low_rank_tiles, bytes_saved, flops_saved, blocks, contracts: false })
    }
}
