//! A record of all the work of a run, as tasks that do not nest.
//!
//! A thread that is traced is always inside one *task* of the trace, except while it waits. A fork, a join or any
//! other wait ends that task, and the one that follows names all that it waited for.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::time::{Duration, Instant};

/// Lanes from here on are those of threads that no executor started.
pub const FIRST_OTHER_LANE: u32 = 10_000;

/// One finished task.
#[derive(Debug)]
pub struct Event<'a> {
    /// No other task of the trace has it.
    pub id: u64,
    /// What the task did.
    pub name: &'static str,
    /// The stage of the run that it belongs to.
    pub stage: &'static str,
    /// Its thread: 0 for the one that started the trace, and from 1 for those of an executor.
    pub lane: u32,
    /// From the start of the trace.
    pub start: Duration,
    /// By the clock on the wall.
    pub duration: Duration,
    /// The CPU time of its thread.
    pub cpu: Duration,
    /// The tasks that it waited for.
    pub after: &'a [u64],
}

struct Trace {
    record: Box<dyn Fn(&Event) + Send + Sync>,
    started: Instant,
    next_id: AtomicU64,
    next_lane: AtomicU32,
}

/// The end of a task, from which others can go on. It is empty if nothing is traced.
#[derive(Clone, Default)]
pub struct Mark(Option<Label>);

#[derive(Clone)]
struct Label {
    trace: Arc<Trace>,
    id: u64,
    stage: &'static str,
    name: &'static str,
}

struct Running {
    label: Label,
    after: Vec<u64>,
    started: Instant,
    cpu: Duration,
}

std::thread_local! {
    static RUNNING: RefCell<Option<Running>> = const { RefCell::new(None) };
    static LANE: Cell<Option<u32>> = const { Cell::new(None) };
}

/// Traces this thread, and all that it hands to others, until [`stop`]. Any of those threads may call `record`.
pub fn start(stage: &'static str, record: impl Fn(&Event) + Send + Sync + 'static) {
    let trace = Trace {
        record: Box::new(record),
        started: Instant::now(),
        next_id: AtomicU64::new(0),
        next_lane: AtomicU32::new(FIRST_OTHER_LANE),
    };
    set_lane(0);
    begin(&Label { trace: Arc::new(trace), id: 0, stage, name: stage }, Vec::new());
}

/// Ends this thread's last task.
pub fn stop() {
    suspend();
}

/// Starts a new task on this thread, in another stage.
pub fn stage(stage: &'static str) {
    if let Mark(Some(label)) = suspend() {
        begin(&Label { stage, name: stage, ..label.clone() }, vec![label.id]);
    }
}

/// Starts a new task on this thread. What it forks has the same name.
pub fn step(name: &'static str) {
    if let Mark(Some(label)) = suspend() {
        begin(&Label { name, ..label.clone() }, vec![label.id]);
    }
}

/// Ends the task that is running and goes on with another, so that work for other threads can follow the first.
pub fn cut() -> Mark {
    let mark = suspend();
    mark.resume([]);
    mark
}

/// Ends the task that is running, before a wait.
pub fn suspend() -> Mark {
    let Some(Running { label, after, started, cpu }) = RUNNING.take() else { return Mark(None) };
    let trace = &label.trace;
    let cpu = cpu_time().saturating_sub(cpu);
    let duration = started.elapsed();
    let lane = LANE.get().unwrap_or_else(|| trace.next_lane.fetch_add(1, Relaxed));
    set_lane(lane);
    let start = started - trace.started;
    (trace.record)(&Event {
        id: label.id,
        name: label.name,
        stage: label.stage,
        lane,
        start,
        duration,
        cpu,
        after: &after,
    });
    Mark(Some(label))
}

impl Mark {
    /// That of the task which ended.
    pub fn id(&self) -> Option<u64> {
        self.0.as_ref().map(|label| label.id)
    }

    /// Goes on with the work that was suspended here, now that the tasks `after` have ended.
    pub fn resume(&self, after: impl IntoIterator<Item = u64>) {
        if let Some(label) = &self.0 {
            begin(label, after.into_iter().chain([label.id]).collect());
        }
    }

    /// Does `work` as a task that follows this mark and those `after`. Also returns the id of its last part.
    pub fn run<R>(&self, name: Option<&'static str>, after: &[u64], work: impl FnOnce() -> R) -> (R, Option<u64>) {
        let Some(label) = &self.0 else { return (work(), None) };
        // Where no thread can be had, work that was meant for another runs in the midst of this one's.
        let outer = suspend();
        begin(&Label { name: name.unwrap_or(label.name), ..label.clone() }, [after, &[label.id]].concat());
        let result = work();
        let id = suspend().id();
        outer.resume(id);
        (result, id)
    }
}

pub(crate) fn set_lane(lane: u32) {
    LANE.set(Some(lane));
}

fn begin(like: &Label, after: Vec<u64>) {
    let label = Label { id: like.trace.next_id.fetch_add(1, Relaxed), ..like.clone() };
    RUNNING.set(Some(Running { label, after, started: Instant::now(), cpu: cpu_time() }));
}

#[cfg(unix)]
fn cpu_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is valid for the write.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// The clock on the wall stands in for it.
#[cfg(not(unix))]
fn cpu_time() -> Duration {
    static ORIGIN: std::sync::OnceLock<Instant> = std::sync::OnceLock::new();
    ORIGIN.get_or_init(Instant::now).elapsed()
}
