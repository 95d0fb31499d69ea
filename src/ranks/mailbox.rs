//! The messages that have arrived, the waits for them, and the agreement on how a collective call has ended.
//!
//! Collective calls nest. Each ends with a message from every rank to every other, which says whether it failed there.
//! A rank that waits for anything looks out for such a failure, and fails too. Since messages keep their order, all
//! that came before a rank's last message belongs to that call, and is dropped with it.

use super::failure::{common_failure, out_of_step};
use super::transport::Transport;
use crate::archive::{Input, Output};
use crate::error::{Error, Result};
use crate::resources::locked;
use bytemuck::Pod;
use std::collections::VecDeque;
use std::sync::Mutex;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

/// A wait polls without a pause for this long. Then it sleeps for a share of the time that it has taken, which leaves
/// the core to the threads that compute and adds little to the wait.
const EAGER_POLLING: Duration = Duration::from_micros(100);
const SLEEP_SHARE: u32 = 16;
const LONGEST_SLEEP: Duration = Duration::from_millis(2);

/// The first byte of a message.
pub const DATA: u8 = 0;
const GRANT: u8 = 1;
const END: u8 = 2;

pub enum Message {
    /// A part of a stream, after its first byte.
    Data(Vec<u8>),
    /// The rank has room for the stream with this key.
    Grant(u64),
    /// It has left the collective call at this depth of nesting.
    End { depth: usize, failure: Option<Error> },
}

pub struct Mailbox {
    transport: Box<dyn Transport>,
    pub rank: usize,
    pub size: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// By sender.
    arrived: Vec<VecDeque<Message>>,
    /// How many of those are failures.
    failures: usize,
    depth: usize,
    caller: Option<ThreadId>,
    sent_bytes: u64,
    /// A failure of the transport, after which nothing more is tried.
    broken: Option<Error>,
}

impl Mailbox {
    pub fn new(transport: Box<dyn Transport>) -> Self {
        let rank = transport.rank();
        let size = transport.size();
        let state = State { arrived: (0..size).map(|_| VecDeque::new()).collect(), ..State::default() };
        Self { transport, rank, size, state: Mutex::new(state) }
    }

    pub fn sent_bytes(&self) -> u64 {
        locked(&self.state).sent_bytes
    }

    pub fn send(&self, to: usize, message: Vec<u8>) -> Result<()> {
        let state = &mut *locked(&self.state);
        state.sent_bytes += message.len() as u64;
        state.try_transport(|| self.transport.send(to, message))
    }

    pub fn grant(&self, to: usize, key: u64) -> Result<()> {
        let mut message = vec![GRANT];
        message.put(&key)?;
        self.send(to, message)
    }

    /// The next message of a rank. It is an error if a rank has failed instead.
    pub fn next_from(&self, from: usize) -> Result<Message> {
        self.wait(|state| match state.arrived[from].front() {
            Some(Message::End { .. }) => Err(state.failure().unwrap_or_else(|| out_of_step(from))),
            Some(_) => Ok(state.arrived[from].pop_front()),
            None => state.failure().map_or(Ok(None), Err),
        })
    }

    /// Waits until the transport holds at most so many messages.
    pub fn drain_to(&self, most: usize) -> Result<()> {
        self.wait(|state| match state.try_transport(|| self.transport.unsent())? <= most {
            true => Ok(Some(())),
            false => state.failure().map_or(Ok(None), Err),
        })
    }

    /// Fails if a rank is known to have failed. Only the caller's thread asks the transport.
    pub fn check(&self) -> Result<()> {
        let state = &mut *locked(&self.state);
        while state.caller == Some(thread::current().id()) && self.pull(state)? {}
        state.failure().map_or(Ok(()), Err)
    }

    /// Begins a collective call.
    pub fn enter(&self) -> Result<()> {
        let state = &mut *locked(&self.state);
        let caller = Some(thread::current().id());
        if state.depth > 0 && state.caller != caller {
            return Err(Error::usage("two threads are making collective calls with one transport: take turns"));
        }
        state.depth += 1;
        state.caller = caller;
        Ok(())
    }

    /// Ends it, once all ranks have. If it has failed on any, it fails in the same way on all.
    pub fn leave(&self, own: Option<Error>) -> Result<()> {
        let depth = locked(&self.state).depth;
        let outcome = self.exchange_endings(depth, own.clone());
        locked(&self.state).depth -= 1;
        match outcome {
            Ok(failures) => common_failure(failures).map_or(Ok(()), Err),
            Err(lost) => Err(own.unwrap_or(lost)),
        }
    }

    fn exchange_endings(&self, depth: usize, own: Option<Error>) -> Result<Vec<Option<Error>>> {
        let mut message = vec![END];
        message.put(&depth)?;
        message.put(&own)?;
        (0..self.size).filter(|&to| to != self.rank).try_for_each(|to| self.send(to, message.clone()))?;
        let mut endings: Vec<Option<Option<Error>>> = vec![None; self.size];
        endings[self.rank] = Some(own);
        self.wait(|state| {
            for (from, ending) in endings.iter_mut().enumerate().filter(|(_, ending)| ending.is_none()) {
                *ending = state.take_ending(from, depth);
            }
            let unsent = state.try_transport(|| self.transport.unsent())?;
            // A rank that has left an outer call still takes what is sent to it, until all others have too.
            Ok((unsent == 0 && endings.iter().all(Option::is_some)).then_some(()))
        })?;
        Ok(endings.into_iter().flatten().collect())
    }

    /// Takes in messages, one at a time, until `look` finds something.
    fn wait<R>(&self, mut look: impl FnMut(&mut State) -> Result<Option<R>>) -> Result<R> {
        let started = Instant::now();
        loop {
            let mut state = locked(&self.state);
            if let Some(found) = look(&mut state)? {
                return Ok(found);
            }
            if self.pull(&mut state)? {
                continue;
            }
            drop(state);
            match started.elapsed() {
                waited if waited < EAGER_POLLING => thread::yield_now(),
                waited => thread::sleep((waited / SLEEP_SHARE).min(LONGEST_SLEEP)),
            }
        }
    }

    /// Returns whether a message had arrived.
    fn pull(&self, state: &mut State) -> Result<bool> {
        let received = state.try_transport(|| self.transport.unsent().and_then(|_| self.transport.receive()))?;
        let Some((from, bytes)) = received else { return Ok(false) };
        let mut rest = Unread(bytes.get(1..).unwrap_or_default());
        let message = match bytes.first().filter(|_| from < self.size) {
            Some(&DATA) => Message::Data(bytes),
            Some(&GRANT) => Message::Grant(rest.get()?),
            Some(&END) => Message::End { depth: rest.get()?, failure: rest.get()? },
            _ => return Err(out_of_step(from)),
        };
        state.failures += usize::from(matches!(message, Message::End { failure: Some(_), .. }));
        state.arrived[from].push_back(message);
        Ok(true)
    }
}

impl State {
    fn try_transport<R>(&mut self, call: impl FnOnce() -> std::io::Result<R>) -> Result<R> {
        if let Some(error) = &self.broken {
            return Err(error.clone());
        }
        let lost = |cause| Error::storage(format!("the other ranks cannot be reached: {cause}"));
        call().map_err(|cause| self.broken.insert(lost(cause)).clone())
    }

    /// That of a rank that has left the present call, or one around it.
    fn failure(&self) -> Option<Error> {
        let of_rank = |(rank, messages): (usize, &VecDeque<Message>)| {
            messages.iter().find_map(|message| match message {
                Message::End { depth, failure } if *depth <= self.depth => Some((rank, failure.clone())),
                _ => None,
            })
        };
        let mut endings = self.arrived.iter().enumerate().take_while(|_| self.failures > 0).filter_map(of_rank);
        endings.find_map(|(rank, failure)| Some(failure?.of_rank(rank)))
    }

    /// Drops a rank's messages up to its end of the call at `depth`. The end of an outer call stands for it, and stays.
    fn take_ending(&mut self, from: usize, depth: usize) -> Option<Option<Error>> {
        loop {
            if let Message::End { depth: theirs, failure } = self.arrived[from].front()?
                && *theirs < depth
            {
                return Some(Some(failure.clone().unwrap_or_else(|| out_of_step(from))));
            }
            if let Message::End { depth: theirs, failure } = self.arrived[from].pop_front()? {
                self.failures -= usize::from(failure.is_some());
                if theirs == depth {
                    return Some(failure);
                }
            }
        }
    }
}

/// What is left of a message that has arrived.
pub struct Unread<'a>(pub &'a [u8]);

impl Input for Unread<'_> {
    fn fill<T: Pod>(&mut self, values: &mut [T]) -> Result<()> {
        let bytes = self.0.split_off(..size_of_val(values)).ok_or_else(|| self.damage("length"))?;
        bytemuck::cast_slice_mut(values).copy_from_slice(bytes);
        Ok(())
    }

    fn damage(&self, what: &str) -> Error {
        Error::storage(format!("a message from another rank is damaged: its {what} makes no sense"))
    }
}
