//! Memory, threads and disk, which every stage draws on.

mod budget;
mod disk;
pub(crate) mod fallible;
mod huge_pages;
mod locks;
pub(crate) mod loops;
mod paged;
mod pages;
mod scratch;
pub(crate) mod system;
mod tiled;
mod transfer;

pub use disk::Traffic;

pub(crate) use budget::{Budget, Buffer, Lease, Reservation};
pub(crate) use disk::{Disk, Reading, Stored, transfer_buffer};
pub(crate) use locks::locked;
pub(crate) use oocldl_executor::{Executor, Graph, Task, trace};
pub(crate) use paged::Paged;
pub(crate) use scratch::Scratch;
pub(crate) use tiled::TiledBuffer;
pub(crate) use transfer::Transfer;
