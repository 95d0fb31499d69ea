//! What compression has saved, and where.

use super::numeric::Factorization;
use super::pieces::{Item, Piece};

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
        let source = factorization.source();
        let mut bytes_saved = 0;
        let mut blocks = Vec::new();
        for items in source.items().chunk_by(|a, b| a.piece.block == b.piece.block) {
            let total = |bytes: fn(&Piece, usize) -> usize| -> usize {
                items.iter().map(|item: &Item| bytes(&item.piece, source.value_size)).sum()
            };
            if items.iter().any(|item| item.piece.is_compressed()) {
                let dense = total(Piece::dense_bytes);
                let stored = total(Piece::bytes);
                bytes_saved += dense.saturating_sub(stored) as u64;
                let share = stored as f64 / dense as f64;
                blocks.push(CompressedBlock { block: items[0].piece.block as usize, share });
            }
        }
        let flops_saved = tally.flops_saved as f64;
        Some(Self { tolerance, tiles: tally.low_rank_tiles, bytes_saved, flops_saved, blocks, contracts: false })
    }
}
