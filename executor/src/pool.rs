//! The threads of one executor, and the work that is ready for them.
//!
//! One lock guards it all. Tasks take tens of microseconds at least, so it is seldom contended, and no thread is woken
//! or started while it is held.

use crate::address_space::STACK_BYTES;
use crate::shuffle::Shuffle;
use crate::sync::{Mutex, MutexGuard, Signal, locked, thread};
use crate::trace;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

/// A thread that finds more work calls this many others, who do the same, so no one thread pays for waking them all.
const CALLS: usize = 2;

/// A task of a graph. It must not unwind.
pub trait Job: Send + Sync {
    fn run(self: Arc<Self>, pool: &Arc<Pool>);
}

pub struct Ready {
    /// The highest priority goes first, and among equals the task that was added first.
    pub rank: (u64, Reverse<u64>),
    pub job: Arc<dyn Job>,
}

/// A loop over the items of a fork, which any number of threads may join. It must not unwind.
type Body = &'static (dyn Fn() + Sync);

struct Fork {
    body: Body,
    /// How many more threads may join it, and how many are in it.
    vacancies: usize,
    helpers: usize,
    /// Its address names the fork.
    owner: Arc<Signal>,
}

#[derive(Default)]
struct State {
    forks: Vec<Fork>,
    tasks: BinaryHeap<Ready>,
    /// Workers that sleep; the last has the warmest cache.
    idle: Vec<Arc<Signal>>,
    /// Threads that wait for a fork of their own. They help with other forks, but start no task of a graph, which might
    /// keep them long.
    joining: Vec<Arc<Signal>>,
    /// The workers that have been started, and those that may be.
    started: usize,
    most_started: usize,
    /// Callers that only feed a graph, and so leave their core to a worker.
    feeding: usize,
    handles: Vec<thread::JoinHandle<()>>,
    is_closed: bool,
}

pub struct Pool {
    state: Mutex<State>,
    /// With the caller's.
    threads: usize,
    pub spins: bool,
    pub shuffle: Option<Shuffle>,
}

enum Call {
    Wake(Arc<Signal>),
    Start { lane: usize },
}

impl Pool {
    /// Its workers are started as they are needed.
    pub fn new(threads: usize, spins: bool, seed: Option<u64>) -> Arc<Self> {
        let state = Mutex::new(State { most_started: threads, ..State::default() });
        Arc::new(Self { state, threads, spins, shuffle: seed.map(Shuffle::new) })
    }

    /// Runs `body` on this thread and on up to `helpers` others, and returns when all have left it.
    pub fn fork(self: &Arc<Self>, helpers: usize, body: &(dyn Fn() + Sync)) {
        // SAFETY: only the lifetime changes. Other threads call it only while they count among the fork's helpers, and
        // this function returns only after it has seen none and removed the fork. Nothing in between unwinds.
        let body = unsafe { std::mem::transmute::<&(dyn Fn() + Sync), Body>(body) };
        let owner = Arc::new(Signal::default());
        let mut state = locked(&self.state);
        state.forks.push(Fork { body, vacancies: helpers, helpers: 0, owner: owner.clone() });
        self.call_others(state, 0);
        body();
        let mut state = locked(&self.state);
        loop {
            let place = state.place_of(&owner);
            state.forks[place].vacancies = 0;
            if state.forks[place].helpers == 0 {
                state.forks.remove(place);
                // A call that was meant for another fork may have come to this thread.
                return self.call_others(state, 0);
            }
            if let Some(place) = state.vacant_fork() {
                state = self.help(state, place);
                continue;
            }
            state.joining.push(owner.clone());
            drop(state);
            owner.wait(self.spins);
            state = locked(&self.state);
            state.joining.retain(|other| !Arc::ptr_eq(other, &owner));
        }
    }

    /// Queues tasks that are ready. The caller will take `kept` of them itself.
    pub fn push(self: &Arc<Self>, ready: Vec<Ready>, kept: usize) {
        if !ready.is_empty() {
            let mut state = locked(&self.state);
            state.tasks.extend(ready);
            self.call_others(state, kept);
        }
    }

    /// Says that the caller begins or ends to feed a graph.
    pub fn set_feeding(&self, is_feeding: bool) {
        let mut state = locked(&self.state);
        state.feeding = if is_feeding { state.feeding + 1 } else { state.feeding - 1 };
    }

    /// Runs a task here if the system has refused all workers. Returns whether it did.
    pub fn run_if_alone(self: &Arc<Self>) -> bool {
        let mut state = locked(&self.state);
        let ready = if state.started == 0 { state.tasks.pop() } else { None };
        drop(state);
        ready.map(|ready| ready.job.run(self)).is_some()
    }

    /// Ends the workers. No work may be left.
    pub fn close(&self) {
        loop {
            let mut state = locked(&self.state);
            state.is_closed = true;
            let idle = std::mem::take(&mut state.idle);
            let handles = std::mem::take(&mut state.handles);
            drop(state);
            idle.iter().for_each(|worker| worker.raise());
            if handles.is_empty() {
                return;
            }
            // A worker that was just starting another has left its handle by the time that it ends.
            handles.into_iter().for_each(|handle| drop(handle.join()));
        }
    }

    fn work(self: &Arc<Self>) {
        let signal = Arc::new(Signal::default());
        let mut state = locked(&self.state);
        while !state.is_closed {
            let may_work = state.awake() <= self.most_awake(&state);
            if may_work && let Some(place) = state.vacant_fork() {
                state = self.help(state, place);
            } else if may_work && let Some(ready) = state.tasks.pop() {
                self.call_others(state, 0);
                ready.job.run(self);
                state = locked(&self.state);
            } else {
                state.idle.push(signal.clone());
                drop(state);
                signal.wait(self.spins);
                state = locked(&self.state);
            }
        }
    }

    fn help<'a>(self: &'a Arc<Self>, mut state: MutexGuard<'a, State>, place: usize) -> MutexGuard<'a, State> {
        let fork = &mut state.forks[place];
        fork.vacancies -= 1;
        fork.helpers += 1;
        let body = fork.body;
        let owner = fork.owner.clone();
        self.call_others(state, 0);
        body();
        let mut state = locked(&self.state);
        let place = state.place_of(&owner);
        let fork = &mut state.forks[place];
        fork.vacancies = 0;
        fork.helpers -= 1;
        if fork.helpers > 0 {
            return state;
        }
        drop(state);
        owner.raise();
        locked(&self.state)
    }

    fn most_awake(&self, state: &State) -> usize {
        self.threads - 1 + state.feeding.min(1)
    }

    /// Unlocks, and calls threads to the work that is waiting, less `kept` tasks.
    fn call_others(self: &Arc<Self>, mut state: MutexGuard<'_, State>, kept: usize) {
        let vacancies: usize = state.forks.iter().map(|fork| fork.vacancies).sum();
        let wanted = vacancies + state.tasks.len().saturating_sub(kept);
        let calls: [Option<Call>; CALLS] = std::array::from_fn(|call| {
            let joining = if call < vacancies { state.joining.pop() } else { None };
            if joining.is_some() || call >= wanted || state.awake() >= self.most_awake(&state) {
                joining.map(Call::Wake)
            } else if state.idle.is_empty() && state.started < state.most_started {
                state.started += 1;
                Some(Call::Start { lane: state.started })
            } else {
                state.idle.pop().map(Call::Wake)
            }
        });
        drop(state);
        for call in calls.into_iter().flatten() {
            match call {
                Call::Wake(signal) => signal.raise(),
                Call::Start { lane } => self.start_worker(lane),
            }
        }
    }

    /// If the system refuses, the work is left to the threads that there are.
    fn start_worker(self: &Arc<Self>, lane: usize) {
        let pool = self.clone();
        let builder = thread::Builder::new().name(format!("oocldl-{lane}"));
        let builder = if cfg!(oocldl_loom) { builder } else { builder.stack_size(STACK_BYTES) };
        let handle = builder.spawn(move || {
            trace::set_lane(lane as u32);
            pool.work();
        });
        let mut state = locked(&self.state);
        match handle {
            Ok(handle) => state.handles.push(handle),
            Err(_) => {
                state.started -= 1;
                state.most_started = state.started;
            }
        }
    }
}

impl State {
    fn awake(&self) -> usize {
        self.started - self.idle.len()
    }

    /// The oldest, which is the nearest to the root of a recursion.
    fn vacant_fork(&self) -> Option<usize> {
        self.forks.iter().position(|fork| fork.vacancies > 0)
    }

    fn place_of(&self, owner: &Arc<Signal>) -> usize {
        self.forks.iter().rposition(|fork| Arc::ptr_eq(&fork.owner, owner)).expect("only its owner removes a fork")
    }
}

impl Ord for Ready {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.rank.cmp(&other.rank)
    }
}

impl PartialOrd for Ready {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ready {
    fn eq(&self, other: &Self) -> bool {
        self.rank == other.rank
    }
}

impl Eq for Ready {}
