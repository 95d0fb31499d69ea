//! The dense kernels of oocldl. They know nothing of sparsity, trees or files.
//!
//! This crate is a part of oocldl and changes with it: it promises nothing to other users.

mod a_posteriori;
mod aligned;
mod field;
mod front;
mod instruction_set;
mod inversion;
mod low_rank;
#[cfg(feature = "openblas")]
pub mod openblas;
mod operands;
mod pivot;
mod prefetch;
mod shared;
mod simd;
mod tall;
mod triangle;
mod update;

pub use a_posteriori::{ChosenPivots, Failure, Strip};
pub use field::Field;
pub use front::{Breakdown, Front, Pivoting};
pub use instruction_set::InstructionSet;
pub use inversion::{Inverter, SLACK, SLICE, Triangles};
pub use low_rank::{Compressor, LowRank, LowRankUpdater, RowSide, Side, TileLimits, TiledSource};
pub use operands::{Source, Target};
pub use pivot::{Candidate, Choice, Pair, Pivot, Rules, reciprocal};
pub use prefetch::prefetch;
pub use shared::Shared;
pub use simd::{Kernels, Product, StoredRows};
pub use tall::Padded;
pub use triangle::triangle;
pub use update::Updater;
