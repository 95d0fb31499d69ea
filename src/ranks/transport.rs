//! What the ranks need from a network.

use std::io;

/// Messages between the processes, or *ranks*, that share a factorization. See
/// [`Options::transport`](crate::Options::transport).
///
/// No method may wait for another rank. Messages from one rank to another must arrive whole and in their order, and all
/// ranks must have the same byte order. A message has at most 256 KiB, and only short ones are sent before their
/// receiver has asked for them. The methods are called only on the thread that calls the library.
///
/// If a rank dies, the transport must fail on the others, or the launcher must end them, as `mpirun` does. Any other
/// failure on one rank is passed on by the library, and becomes the error of the same call on all.
pub trait Transport: Send + Sync {
    /// The number of this rank, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn size(&self) -> usize;

    /// Starts to send a message to another rank.
    ///
    /// # Errors
    /// If that rank is gone.
    fn send(&self, to: usize, message: Vec<u8>) -> io::Result<()>;

    /// Moves the messages that are being sent along, and returns how many of them it still holds.
    ///
    /// # Errors
    /// If a rank is gone.
    fn unsent(&self) -> io::Result<usize>;

    /// A message from any rank, with the number of that rank, if one has arrived.
    ///
    /// # Errors
    /// If a rank is gone.
    fn receive(&self) -> io::Result<Option<(usize, Vec<u8>)>>;
}
