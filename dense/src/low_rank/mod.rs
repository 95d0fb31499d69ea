//! Tiles of L as sums of a few outer products: how they are found, and how they update a target.

mod compress;
mod product;
#[cfg(test)]
mod tests;
mod tile;

pub use compress::Compressor;
pub use product::{LowRankUpdater, RowSide, Side, TiledSource};
pub use tile::{LowRank, TileLimits};
