//! The processes that share one factorization, and the messages between them.
//!
//! Every rank has all of A, the analysis and the vectors, with the same bits, and so takes the same decisions. Only the
//! factor is shared out. Ranks exchange values in one order that all of them know, from the thread that called the
//! library, so no circle of waits can form.

mod collective;
mod failure;
mod hosts;
mod mailbox;
#[cfg(feature = "mpi")]
mod mpi;
mod streams;
mod transport;

#[cfg(feature = "mpi")]
pub use mpi::MpiTransport;
pub use transport::Transport;

pub(crate) use collective::Ranks;
pub(crate) use hosts::Hosts;
pub(crate) use streams::{MESSAGE_MEMORY, Topic};
