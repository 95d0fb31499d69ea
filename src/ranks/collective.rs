//! What ranks do together. With one rank, each of these is the plain thing and costs nothing.

use super::mailbox::{Mailbox, Unread};
use super::streams::{Incoming, Outgoing, Topic};
use super::transport::Transport;
use crate::archive::{Input, Output, Wire};
use crate::error::{Error, Result};
use std::ops::Range;
use std::sync::Arc;

/// This rank among the others. The default is a process on its own.
#[derive(Clone, Default)]
pub struct Ranks(Option<Arc<Mailbox>>);

impl Ranks {
    pub fn new(transport: Box<dyn Transport>) -> Result<Self> {
        if transport.rank() >= transport.size() {
            return Err(Error::usage("the rank of a transport must be below its size"));
        }
        Ok(Self((transport.size() > 1).then(|| Arc::new(Mailbox::new(transport)))))
    }

    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |mailbox| mailbox.rank)
    }

    pub fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |mailbox| mailbox.size)
    }

    pub fn all(&self) -> Range<usize> {
        0..self.size()
    }

    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    /// The bytes that this rank has sent so far.
    pub fn sent_bytes(&self) -> u64 {
        self.0.as_ref().map_or(0, |mailbox| mailbox.sent_bytes())
    }

    /// A collective call: it ends on all ranks at once, and if it fails on one it gives the same error on all. All other
    /// methods that reach another rank must be called inside one.
    pub fn together<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        let Some(mailbox) = &self.0 else { return work() };
        mailbox.enter()?;
        let outcome = work();
        mailbox.leave(outcome.as_ref().err().cloned()).and(outcome)
    }

    /// Fails if another rank is known to have failed. It does not wait, and any thread may ask.
    pub fn check(&self) -> Result<()> {
        self.0.as_ref().map_or(Ok(()), |mailbox| mailbox.check())
    }

    fn mailbox(&self) -> &Mailbox {
        self.0.as_ref().expect("a rank that is alone has no other to address")
    }

    /// Waits until rank `to` receives on the same topic, and lets `write` send to it.
    pub fn send(&self, to: usize, topic: Topic, write: impl FnOnce(&mut Outgoing) -> Result<()>) -> Result<()> {
        let mut stream = Outgoing::open(self.mailbox(), to, topic)?;
        write(&mut stream)?;
        stream.close()
    }

    /// `read` must take just what was sent.
    pub fn receive<R>(&self, from: usize, topic: Topic, read: impl FnOnce(&mut Incoming) -> Result<R>) -> Result<R> {
        let mut stream = Incoming::open(self.mailbox(), from, topic)?;
        let result = read(&mut stream)?;
        stream.close().map(|()| result)
    }

    /// Takes the `root`'s `data` to all other ranks of a `group`, along a binomial tree.
    pub fn broadcast<D: ?Sized>(
        &self,
        root: usize,
        group: &Range<usize>,
        topic: Topic,
        data: &mut D,
        write: impl Fn(&mut D, &mut Outgoing) -> Result<()>,
        read: impl FnOnce(&mut D, &mut Incoming) -> Result<()>,
    ) -> Result<()> {
        let size = group.len();
        let place = (self.rank() + size - root) % size;
        let rank_at = |place: usize| group.start + (root - group.start + place) % size;
        if place > 0 {
            self.receive(rank_at(place - (1 << place.ilog2())), topic, |input| read(data, input))?;
        }
        let distances = std::iter::successors(Some((place + 1).next_power_of_two()), |distance| Some(2 * distance));
        let mut children = distances.map(|distance| place + distance).take_while(|&child| child < size);
        children.try_for_each(|child| self.send(rank_at(child), topic, |out| write(data, out)))
    }

    /// The same for a list, to all ranks.
    pub fn broadcast_list<V: bytemuck::Pod>(&self, root: usize, topic: Topic, list: &mut Vec<V>) -> Result<()> {
        let read = |list: &mut Vec<V>, input: &mut Incoming| input.list(usize::MAX).map(|theirs| *list = theirs);
        self.broadcast(root, &self.all(), topic, list, |list, out| out.list(list), read)
    }

    /// The lists of all ranks, end to end.
    pub fn concatenate<V: bytemuck::Pod>(&self, own: Vec<V>) -> Result<Vec<V>> {
        if self.is_alone() {
            return Ok(own);
        }
        let mut all = Vec::new();
        for root in self.all() {
            let mut list = if root == self.rank() { own.clone() } else { Vec::new() };
            self.broadcast_list(root, Topic::Values, &mut list)?;
            all.append(&mut list);
        }
        Ok(all)
    }

    /// The `value` of every rank of a `group`, in their order.
    pub fn gather_in<V: Wire>(&self, group: &Range<usize>, value: V) -> Result<Vec<V>> {
        if group.len() == 1 {
            return Ok(vec![value]);
        }
        let mut all: Vec<u8> = Vec::new();
        all.put(&value)?;
        if self.rank() == group.start {
            for from in group.clone().skip(1) {
                all.values::<u8>(&self.receive(from, Topic::Values, |input| input.list(usize::MAX))?)?;
            }
        } else {
            self.send(group.start, Topic::Values, |out| out.list(&all))?;
        }
        let read = |all: &mut Vec<u8>, input: &mut Incoming| input.list(usize::MAX).map(|theirs| *all = theirs);
        self.broadcast(group.start, group, Topic::Values, &mut all, |all, out| out.list(all), read)?;
        let mut unread = Unread(&all);
        group.clone().map(|_| unread.get()).collect()
    }

    pub fn gather<V: Wire>(&self, value: V) -> Result<Vec<V>> {
        self.gather_in(&self.all(), value)
    }

    /// Whether it holds on any rank.
    pub fn any(&self, holds: bool) -> Result<bool> {
        Ok(self.gather(holds)?.contains(&true))
    }

    pub fn least(&self, value: usize) -> Result<usize> {
        Ok(self.gather(value)?.into_iter().fold(value, usize::min))
    }

    pub fn wait_for_all(&self) -> Result<()> {
        self.any(false).map(drop)
    }

    /// Fails unless all ranks have the same `hash` of `what`. It is not worked out on one rank alone.
    pub fn agree(&self, what: &str, hash: impl FnOnce() -> Result<u64>) -> Result<()> {
        if self.is_alone() {
            return Ok(());
        }
        let hashes = self.gather(hash()?)?;
        let differ =
            |rank| Error::usage(format!("the ranks differ in their {what}, first {rank} from 0: give all the same"));
        hashes.iter().position(|&hash| hash != hashes[0]).map_or(Ok(()), |rank| Err(differ(rank)))
    }
}

impl std::fmt::Debug for Ranks {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "rank {} of {}", self.rank(), self.size())
    }
}
