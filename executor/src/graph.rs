//! Tasks that wait for earlier ones.
//!
//! The caller adds them in an order in which one thread could run them, so no circle can form. It may wait for any of
//! them, as it does when it needs their memory for later ones.

use crate::pool::{Job, Pool, Ready};
use crate::sync::{AtomicBool, AtomicUsize, Mutex, Signal, locked};
use crate::trace::{self, Mark};
use std::any::Any;
use std::cmp::Reverse;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

type Work<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Names a task of a [`Graph`]. The default is one that has ended.
#[derive(Clone, Default)]
pub struct Task(Option<Arc<Node>>);

struct Node {
    name: &'static str,
    rank: (u64, Reverse<u64>),
    /// The tasks before it that have not ended, and one more until it is released.
    obstacles: AtomicUsize,
    state: Mutex<NodeState>,
    common: Arc<Common>,
}

#[derive(Default)]
struct NodeState {
    work: Option<Work<'static>>,
    followers: Vec<Arc<Node>>,
    has_ended: bool,
    is_awaited: bool,
    /// For the trace: the task that released it, those that it waited for, and its own last part.
    origin: Mark,
    after: Vec<u64>,
    end: Option<u64>,
}

/// What the tasks of one graph share with the caller.
#[derive(Default)]
struct Common {
    unfinished: AtomicUsize,
    caller: Signal,
    has_panicked: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
    /// For the trace: the tasks that ended with nothing to follow them.
    ends: Mutex<Vec<u64>>,
}

/// The tasks of one call to [`Executor::graph`](crate::Executor::graph). They may borrow for `'env`.
pub struct Graph<'env> {
    pool: Option<Arc<Pool>>,
    common: Arc<Common>,
    /// Added, but not yet released.
    held: Vec<Arc<Node>>,
    count: u64,
    borrowed: PhantomData<fn(&'env ()) -> &'env ()>,
}

impl<'env> Graph<'env> {
    /// The graph never leaves this function, so it cannot be forgotten while its tasks still borrow.
    pub(crate) fn scope<R>(pool: Option<Arc<Pool>>, feed: impl FnOnce(&mut Self) -> R) -> R {
        pool.iter().for_each(|pool| pool.set_feeding(true));
        let mut graph = Self { pool, common: Arc::default(), held: Vec::new(), count: 0, borrowed: PhantomData };
        let result = feed(&mut graph);
        graph.wait_for_all();
        result
    }

    /// Adds a task that starts after the next [`release`](Self::release), once those `after` have ended. Among tasks
    /// that are ready, the highest `priority` goes first. All that `work` holds is dropped before the task ends.
    ///
    /// With one thread it runs at once.
    pub fn add<'t>(
        &mut self,
        name: &'static str,
        priority: u64,
        after: impl IntoIterator<Item = &'t Task>,
        work: impl FnOnce() + Send + 'env,
    ) -> Task {
        let Some(pool) = &self.pool else {
            trace::cut().run(Some(name), &[], work);
            return Task(None);
        };
        // SAFETY: only the lifetime changes. The work is run or dropped before its task ends, and dropping the graph,
        // which happens within 'env, waits for all tasks to end.
        let work = unsafe { std::mem::transmute::<Work<'env>, Work<'static>>(Box::new(work)) };
        self.count += 1;
        self.common.unfinished.fetch_add(1, AcqRel);
        let node = Arc::new(Node {
            name,
            rank: (pool.shuffle.as_ref().map_or(priority, |shuffle| shuffle.draw()), Reverse(self.count)),
            obstacles: AtomicUsize::new(1),
            state: Mutex::new(NodeState { work: Some(work), ..NodeState::default() }),
            common: self.common.clone(),
        });
        self.held.push(node.clone());
        for earlier in after.into_iter().flat_map(|task| &task.0) {
            let mut state = locked(&earlier.state);
            if !state.has_ended {
                node.obstacles.fetch_add(1, AcqRel);
                state.followers.push(node.clone());
            } else if let Some(end) = state.end {
                locked(&node.state).after.push(end);
            }
        }
        Task(Some(node))
    }

    /// Lets the tasks that have been added start.
    pub fn release(&mut self) {
        let Some(pool) = self.pool.as_ref().filter(|_| !self.held.is_empty()) else { return };
        let origin = trace::cut();
        if origin.id().is_some() {
            self.held.iter().for_each(|node| locked(&node.state).origin = origin.clone());
        }
        pool.push(self.held.drain(..).filter_map(Node::clear_obstacle).collect(), 0);
    }

    /// The tasks that have been added and have not ended.
    pub fn unfinished(&self) -> usize {
        self.common.unfinished.load(Acquire)
    }

    /// Releases, and waits until `task` has ended. If any task has panicked, that panic goes on from here.
    pub fn wait_for(&mut self, task: &Task) {
        self.wait_for_each(std::slice::from_ref(task));
    }

    /// The same for several.
    pub fn wait_for_each(&mut self, tasks: &[Task]) {
        self.release();
        let nodes = || tasks.iter().flat_map(|task| &task.0);
        if nodes().next().is_some() {
            let mark = trace::suspend();
            // The last is likely to end last, and then this thread is woken only once.
            for node in nodes().rev() {
                self.wait_until(|| {
                    let mut state = locked(&node.state);
                    state.is_awaited = true;
                    state.has_ended
                });
            }
            mark.resume(nodes().filter_map(|node| locked(&node.state).end));
        }
        self.pass_on_panic();
    }

    /// The same for all tasks.
    pub fn wait_for_all(&mut self) {
        self.drain();
        self.pass_on_panic();
    }

    fn drain(&mut self) {
        self.release();
        if self.pool.is_some() {
            let mark = trace::suspend();
            self.wait_until(|| self.unfinished() == 0);
            mark.resume(std::mem::take(&mut *locked(&self.common.ends)));
        }
    }

    fn wait_until(&self, is_done: impl Fn() -> bool) {
        while !is_done() {
            if !self.pool.as_ref().is_some_and(Pool::run_if_alone) {
                // The workers have all the cores.
                self.common.caller.wait(false);
            }
        }
    }

    fn pass_on_panic(&self) {
        let panic = locked(&self.common.panic).take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

impl Drop for Graph<'_> {
    fn drop(&mut self) {
        if self.unfinished() > 0 {
            self.common.has_panicked.store(true, Release);
            self.drain();
        }
        self.pool.iter().for_each(|pool| pool.set_feeding(false));
    }
}

impl Node {
    fn clear_obstacle(self: Arc<Self>) -> Option<Ready> {
        (self.obstacles.fetch_sub(1, AcqRel) == 1).then(|| Ready { rank: self.rank, job: self })
    }
}

impl Job for Node {
    fn run(self: Arc<Self>, pool: &Arc<Pool>) {
        let common = &self.common;
        let mut state = locked(&self.state);
        let work = state.work.take();
        let origin = std::mem::take(&mut state.origin);
        let after = std::mem::take(&mut state.after);
        drop(state);
        pool.shuffle.iter().for_each(|shuffle| shuffle.pause());

        // After a panic, what the work relies on may be missing, so it is only dropped.
        let work = || work.filter(|_| !common.has_panicked.load(Acquire)).map(|work| work());
        let (outcome, end) = origin.run(Some(self.name), &after, || catch_unwind(AssertUnwindSafe(work)));
        if let Err(panic) = outcome {
            locked(&common.panic).get_or_insert(panic);
            common.has_panicked.store(true, Release);
        }

        let mut state = locked(&self.state);
        state.has_ended = true;
        state.end = end;
        let followers = std::mem::take(&mut state.followers);
        let is_awaited = state.is_awaited;
        drop(state);
        if let Some(end) = end {
            followers.iter().for_each(|follower| locked(&follower.state).after.push(end));
            locked(&common.ends).extend(followers.is_empty().then_some(end));
        }
        pool.push(followers.into_iter().filter_map(Self::clear_obstacle).collect(), 1);
        if common.unfinished.fetch_sub(1, AcqRel) == 1 || is_awaited {
            common.caller.raise();
        }
    }
}
