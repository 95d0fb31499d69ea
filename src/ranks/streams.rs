//! Streams of values from one rank to another. Nothing is sent until the receiver has granted it, and only a few
//! messages are under way at once, so a stream of any length takes the same little memory.

use super::failure::out_of_step;
use super::mailbox::{DATA, Mailbox, Message};
use crate::archive::{Input, Output};
use crate::error::{Error, Result};
use bytemuck::Pod;

/// Long enough for a network's full rate, and short enough that the allocator reuses its memory.
const MESSAGE_BYTES: usize = 120 << 10;
const MESSAGES_UNDER_WAY: usize = 4;
/// Those, one that is being filled, and two that have arrived.
pub const MESSAGE_MEMORY: usize = (MESSAGES_UNDER_WAY + 4) * MESSAGE_BYTES;

/// What a stream is about. Both ends name it, so ranks that have gone different ways are found out.
#[derive(Clone, Copy)]
pub enum Topic {
    /// Updates and delayed columns for a block.
    Block(usize),
    /// The rows of x for the pivots of an assignment.
    Rows(usize),
    /// What is known of the pieces of an assignment.
    Pieces(usize),
    Solution,
    Values,
}

impl Topic {
    fn key(self) -> u64 {
        let [kind, number] = match self {
            Self::Block(block) => [0, block],
            Self::Rows(assignment) => [1, assignment],
            Self::Pieces(assignment) => [2, assignment],
            Self::Solution => [3, 0],
            Self::Values => [4, 0],
        };
        (number as u64) << 8 | kind as u64
    }
}

pub struct Outgoing<'a> {
    mailbox: &'a Mailbox,
    to: usize,
    message: Vec<u8>,
}

impl<'a> Outgoing<'a> {
    /// Waits for the receiver.
    pub(super) fn open(mailbox: &'a Mailbox, to: usize, topic: Topic) -> Result<Self> {
        match mailbox.next_from(to)? {
            Message::Grant(key) if key == topic.key() => Ok(Self { mailbox, to, message: Vec::new() }),
            _ => Err(out_of_step(to)),
        }
    }

    fn flush(&mut self, left_under_way: usize) -> Result<()> {
        if !self.message.is_empty() {
            self.mailbox.send(self.to, std::mem::take(&mut self.message))?;
        }
        self.mailbox.drain_to(left_under_way)
    }

    /// Waits until all has left, since the transport may not move it along while this rank computes.
    pub(super) fn close(mut self) -> Result<()> {
        self.flush(0)
    }
}

impl Output for Outgoing<'_> {
    fn values<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        let mut bytes: &[u8] = bytemuck::cast_slice(values);
        while !bytes.is_empty() {
            if self.message.is_empty() {
                self.message.reserve_exact(MESSAGE_BYTES);
                self.message.push(DATA);
            }
            let part = bytes.split_off(..bytes.len().min(MESSAGE_BYTES - self.message.len())).unwrap_or_default();
            self.message.extend_from_slice(part);
            if self.message.len() == MESSAGE_BYTES {
                self.flush(MESSAGES_UNDER_WAY)?;
            }
        }
        Ok(())
    }
}

pub struct Incoming<'a> {
    mailbox: &'a Mailbox,
    from: usize,
    message: Vec<u8>,
    read: usize,
}

impl<'a> Incoming<'a> {
    pub(super) fn open(mailbox: &'a Mailbox, from: usize, topic: Topic) -> Result<Self> {
        mailbox.grant(from, topic.key())?;
        Ok(Self { mailbox, from, message: Vec::new(), read: 0 })
    }

    pub(super) fn close(self) -> Result<()> {
        self.require(self.read == self.message.len(), "length")?;
        // An empty stream has no message that shows that the grant has left.
        self.mailbox.drain_to(0)
    }
}

impl Input for Incoming<'_> {
    fn fill<T: Pod>(&mut self, values: &mut [T]) -> Result<()> {
        let mut bytes: &mut [u8] = bytemuck::cast_slice_mut(values);
        while !bytes.is_empty() {
            if self.read == self.message.len() {
                let Message::Data(message) = self.mailbox.next_from(self.from)? else {
                    return Err(out_of_step(self.from));
                };
                self.message = message;
                self.read = 1;
            }
            let part = bytes.split_off_mut(..bytes.len().min(self.message.len() - self.read)).unwrap_or_default();
            part.copy_from_slice(&self.message[self.read..][..part.len()]);
            self.read += part.len();
        }
        Ok(())
    }

    fn damage(&self, _: &str) -> Error {
        out_of_step(self.from)
    }
}
