//! Where the finished part of the factor lives: its records, in memory and in the store.

mod batch;
mod catalogue;
mod directory;
mod moving;
mod piece;
mod range;
mod reader;
mod records;
mod resident;
mod scan;
mod source;
mod tile;
mod view;

pub(crate) use batch::{Batch, Item};
pub(crate) use piece::{Entry, Piece, Savings, record_bytes, records_bytes};
pub(crate) use reader::{Direction, Reader, Request};
pub(crate) use records::Records;
pub(crate) use resident::Resident;
pub(crate) use source::PieceSource;
pub(crate) use tile::{Factors, Tile, TileEntries, Values};
pub(crate) use view::View;
