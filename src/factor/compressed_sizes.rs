//! The bytes of the blocks that have low-rank tiles.

use super::pieces::{Item, Piece, PieceSource};
use crate::error::Result;
use crate::ranks::Ranks;
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct CompressedSizes {
    pub block: usize,
    /// Without them, and with them.
    pub dense: usize,
    pub stored: usize,
}

impl CompressedSizes {
    /// Those of all ranks, by ascending blocks.
    pub fn of_all(source: &PieceSource, ranks: &Ranks) -> Result<Vec<Self>> {
        let of_block = |items: &[Item]| {
            let total = |bytes: fn(&Piece, usize) -> usize| {
                items.iter().map(|item| bytes(&item.piece, source.value_size)).sum()
            };
            Self { block: items[0].piece.block as usize, dense: total(Piece::dense_bytes), stored: total(Piece::bytes) }
        };
        let blocks = source.items().chunk_by(|a, b| a.piece.block == b.piece.block);
        let compressed = blocks.filter(|items| items.iter().any(|item| item.piece.is_compressed()));
        let mut all = ranks.concatenate(compressed.map(of_block).collect())?;
        all.sort_unstable_by_key(|sizes| sizes.block);
        Ok(all)
    }
}
