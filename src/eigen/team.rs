//! Processes that share the slices of an interval.

use super::pairs::Pairs;
use super::residual::Estimate;
use super::space::{Block, Space};
use crate::archive::{Input, Output};
use crate::error::{Error, Result};
use crate::ranks::{Ranks, Topic};
use crate::scalar::Field;
use bytemuck::Pod;
use std::io;

/// Processes or threads that can send each other bytes, as with MPI. See [`Pencil::share_with`](crate::Pencil::share_with).
///
/// Messages between two members must arrive in their order, and members must have the same byte order. A member whose
/// call fails must make the others' `receive` fail, or end them, since they would wait for it.
pub trait Team: Send + Sync {
    /// The number of this member, from 0.
    fn rank(&self) -> usize;

    /// The number of members.
    fn size(&self) -> usize;

    /// Sends a message. It may wait until that is received.
    ///
    /// # Errors
    /// If the member is gone.
    fn send(&self, to: usize, bytes: &[u8]) -> io::Result<()>;

    /// Waits for the next message from a member, which has just the length of `bytes`.
    ///
    /// # Errors
    /// If the member is gone.
    fn receive(&self, from: usize, bytes: &mut [u8]) -> io::Result<()>;
}

/// The ranks of a transport serve as a team too. Their errors pass through unchanged.
impl Team for Ranks {
    fn rank(&self) -> usize {
        self.rank()
    }

    fn size(&self) -> usize {
        self.size()
    }

    fn send(&self, to: usize, bytes: &[u8]) -> io::Result<()> {
        self.send(to, Topic::Values, |out| out.values(bytes)).map_err(io::Error::other)
    }

    fn receive(&self, from: usize, bytes: &mut [u8]) -> io::Result<()> {
        self.receive(from, Topic::Values, |input| input.fill(bytes)).map_err(io::Error::other)
    }
}

/// A team, or one member alone.
#[derive(Clone, Copy)]
pub struct Communicator<'a>(pub Option<&'a dyn Team>);

impl Communicator<'_> {
    pub const ALONE: Self = Self(None);

    pub fn rank(&self) -> usize {
        self.0.map_or(0, Team::rank)
    }

    pub fn size(&self) -> usize {
        self.0.map_or(1, Team::size).max(1)
    }

    fn send<V: Pod>(&self, to: usize, values: &[V]) -> Result<()> {
        self.0.map_or(Ok(()), |team| team.send(to, bytemuck::cast_slice(values))).map_err(|cause| lost(to, cause))
    }

    fn receive<V: Pod>(&self, from: usize, values: &mut [V]) -> Result<()> {
        self.0
            .map_or(Ok(()), |team| team.receive(from, bytemuck::cast_slice_mut(values)))
            .map_err(|cause| lost(from, cause))
    }

    /// Leaves every member with the `join` of all their values.
    pub fn combine(&self, values: &mut [u64], join: fn(u64, u64) -> u64) -> Result<()> {
        if self.rank() > 0 {
            return self.send(0, values).and_then(|()| self.receive(0, values));
        }
        let mut theirs = values.to_vec();
        for member in 1..self.size() {
            self.receive(member, &mut theirs)?;
            values.iter_mut().zip(&theirs).for_each(|(ours, theirs)| *ours = join(*ours, *theirs));
        }
        (1..self.size()).try_for_each(|member| self.send(member, values))
    }

    /// Fails unless all members have the same `hash`.
    pub fn agree(&self, hash: u64) -> Result<()> {
        let mut both = [hash, !hash];
        self.combine(&mut both, u64::max)?;
        let differ = || Error::usage("the ranks differ in their matrices, orderings or intervals: give all the same");
        (both[0] == !both[1]).then_some(()).ok_or_else(differ)
    }

    pub fn send_pairs<W: Field>(&self, space: &mut Space<W>, pairs: &Pairs) -> Result<()> {
        self.send(0, &[pairs.blocks.len() as u64, pairs.estimates.len() as u64])?;
        let numbers = |pair: &Estimate| [pair.value, pair.residual, pair.equilibrated, pair.uncertainty];
        self.send(0, &pairs.estimates.iter().map(numbers).collect::<Vec<_>>())?;
        for Block { vector, rank } in &pairs.blocks {
            let mut sent = self.send(0, &[*rank as u64]);
            space.vectors.inspect([vector], |_, [chunk]| sent = sent.clone().and_then(|()| self.send(0, chunk)))?;
            sent?;
        }
        Ok(())
    }

    pub fn receive_pairs<W: Field>(&self, space: &mut Space<W>, from: usize) -> Result<Pairs> {
        let mut counts = [0u64; 2];
        self.receive(from, &mut counts)?;
        let [blocks, values] = counts;
        let mut numbers = vec![[0.0; 4]; values as usize];
        self.receive(from, &mut numbers)?;
        let estimate = |[value, residual, equilibrated, uncertainty]: [f64; 4]| Estimate {
            value,
            residual,
            equilibrated,
            uncertainty,
        };
        let mut pairs = Pairs { blocks: Vec::new(), estimates: numbers.into_iter().map(estimate).collect() };
        for _ in 0..blocks {
            let vector = space.vectors.zeros();
            let mut rank = [0u64];
            let mut received = self.receive(from, &mut rank);
            space.vectors.update(&vector, [], |_, chunk, []| {
                received = received.clone().and_then(|()| self.receive(from, chunk))
            })?;
            pairs.blocks.push(received.map(|()| Block { vector, rank: rank[0] as usize })?);
        }
        Ok(pairs)
    }
}

fn lost(member: usize, cause: io::Error) -> Error {
    cause.downcast().unwrap_or_else(|cause| Error::storage(format!("rank {member} cannot be reached: {cause}")))
}
