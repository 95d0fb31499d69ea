//! Any number of ranks as threads of one process, with messages that are delayed by a seed.

use fastrand::Rng;
use oocldl::{Options, Transport};
use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex};

/// A message that its receiver must ask for so many times before it arrives.
struct InFlight {
    polls_left: u32,
    bytes: Vec<u8>,
}

struct Network {
    /// By receiver, and then by sender.
    links: Vec<Vec<VecDeque<InFlight>>>,
    random: Rng,
    longest_delay: u32,
    /// The messages that may still be sent before the network goes down.
    messages_left: usize,
}

struct Port {
    rank: usize,
    network: Arc<Mutex<Network>>,
}

impl Port {
    fn with<R>(&self, work: impl FnOnce(&mut Network) -> R) -> io::Result<R> {
        let network = &mut *self.network.lock().unwrap();
        if network.messages_left == 0 { Err(io::Error::other("the network is down")) } else { Ok(work(network)) }
    }
}

impl Transport for Port {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.network.lock().unwrap().links.len()
    }

    fn send(&self, to: usize, bytes: Vec<u8>) -> io::Result<()> {
        assert!(to != self.rank && bytes.len() <= 256 << 10);
        self.with(|network| {
            network.messages_left -= 1;
            let polls_left = if network.random.u8(..8) == 0 { network.random.u32(..=network.longest_delay) } else { 0 };
            network.links[to][self.rank].push_back(InFlight { polls_left, bytes });
        })
    }

    /// Nothing is buffered: a message is held until its receiver has taken it.
    fn unsent(&self) -> io::Result<usize> {
        self.with(|network| network.links.iter().map(|senders| senders[self.rank].len()).sum())
    }

    fn receive(&self) -> io::Result<Option<(usize, Vec<u8>)>> {
        self.with(|network| {
            let links = &mut network.links[self.rank];
            let first = network.random.usize(..links.len());
            (first..links.len()).chain(0..first).find_map(|from| {
                let next = links[from].front_mut()?;
                next.polls_left = next.polls_left.saturating_sub(1);
                links[from].pop_front_if(|next| next.polls_left == 0).map(|next| (from, next.bytes))
            })
        })
    }
}

/// Takes the network down if a rank panics, so that the others do not wait for it.
struct Watch(Arc<Mutex<Network>>);

impl Drop for Watch {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.lock().unwrap().messages_left = 0;
        }
    }
}

/// What `work` gives on each rank. It is told the rank, and gets the `options` with the transport.
pub fn on_ranks<R: Send>(
    size: usize,
    seed: u64,
    options: &Options,
    work: impl Fn(usize, Options) -> R + Sync,
) -> Vec<R> {
    until_down(size, seed, usize::MAX, options, |rank, options| work(rank, options.unwrap()))
}

/// The same on a network that goes down after so many `messages`, as if the whole job were killed.
pub fn until_down<R: Send>(
    size: usize,
    seed: u64,
    messages: usize,
    options: &Options,
    work: impl Fn(usize, oocldl::Result<Options>) -> R + Sync,
) -> Vec<R> {
    let links = (0..size).map(|_| (0..size).map(|_| VecDeque::new()).collect()).collect();
    let mut random = Rng::with_seed(seed);
    let longest_delay = random.choice([0, 4, 24]).unwrap();
    let network = Arc::new(Mutex::new(Network { links, random, longest_delay, messages_left: messages }));
    let run = &|rank: usize| {
        let _watch = Watch(network.clone());
        work(rank, options.clone().transport(Port { rank, network: network.clone() }))
    };
    std::thread::scope(|scope| {
        let ranks: Vec<_> = (0..size).map(|rank| scope.spawn(move || run(rank))).collect();
        ranks.into_iter().map(|rank| rank.join().unwrap()).collect()
    })
}

/// The result that all ranks have.
pub fn common<R: PartialEq + std::fmt::Debug>(mut results: Vec<R>) -> R {
    assert!(results.windows(2).all(|two| two[0] == two[1]), "the ranks differ");
    results.swap_remove(0)
}
