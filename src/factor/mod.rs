//! The numerical factorization Pᵀ·S·A·S·P = L·D·Lᴴ.

mod attempt;
mod block;
mod bordered;
mod complement;
mod compressed_sizes;
mod compression;
mod diagonal;
mod distribute;
mod distribution;
mod engine;
mod first;
mod identity;
mod journal;
mod labels;
mod memory;
mod numeric;
mod phase_report;
mod pieces;
mod pivots;
mod plan;
mod recovery;
mod report;
mod saved;
mod saved_by_ranks;
mod schedule;
mod setup;
mod tally;

pub use compression::{CompressedBlock, Compression};
pub use distribution::RankReport;
pub use phase_report::PhaseReport;
pub use report::{Determinant, FactorReport, Inertia};

pub(crate) use attempt::Attempt;
pub(crate) use bordered::Bordering;
pub(crate) use complement::Complement;
pub(crate) use engine::PieceConsumer;
pub(crate) use first::Factored;
pub(crate) use journal::{Fingerprint, Journal};
pub(crate) use memory::FactorMemory;
pub(crate) use numeric::{Factorization, Observers};
pub(crate) use pieces::{
    Batch, Direction, Factors, Item, Piece, PieceSource, Request, Resident, Tile, TileEntries, Values, View,
    record_bytes,
};
pub(crate) use pivots::Pivots;
pub(crate) use saved::{Contents, Header};
pub(crate) use setup::Setup;
