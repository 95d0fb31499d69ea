//! The ranks of `MPI_COMM_WORLD`.

use super::ending::Ending;
use super::launcher::Launched;
use crate::cli::failure::{Failure, Outcome};
use bytemuck::Zeroable;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use oocldl::{MpiTransport, Options};
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long rank 0 waits for the others after a failure that may be its own alone. They wait twice as long, so that a
/// failure that all have is reported once.
const GRACE: Duration = Duration::from_secs(3);
const POLLING: Duration = Duration::from_micros(500);

/// The library calls MPI only from the thread that called it.
static UNIVERSE: Mutex<Option<Universe>> = Mutex::new(None);

thread_local! {
    /// A rank that fails early comes to the last meeting while the others are in some other collective call, which must
    /// not be taken for it.
    static MEETING: RefCell<Option<SimpleCommunicator>> = const { RefCell::new(None) };
}

fn universe() -> MutexGuard<'static, Option<Universe>> {
    UNIVERSE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn start() -> Outcome {
    let launched = Launched::now();
    if launched != Launched::Alone {
        let started = mpi::initialize_with_threading(mpi::Threading::Funneled);
        let (started, _) = started.ok_or_else(|| Failure::usage("MPI could not be started"))?;
        MEETING.set(Some(started.world().duplicate()));
        *universe() = Some(started);
    }
    match launched {
        Launched::Among(count) if size() == 1 => Err(Failure::usage(format!(
            "{count} processes were started, but MPI does not connect them, so each would do all the work: use \
             `srun --mpi=pmix` or the mpirun of the MPI that this was built with, or give --alone"
        ))),
        _ => Ok(()),
    }
}

pub fn rank() -> usize {
    universe().as_ref().map_or(0, |universe| universe.world().rank() as usize)
}

pub fn size() -> usize {
    universe().as_ref().map_or(1, |universe| universe.world().size() as usize)
}

/// All ranks must call it.
pub fn share(options: Options) -> Outcome<Options> {
    let transport = universe().as_ref().map(|universe| MpiTransport::new(&universe.world()));
    Ok(match transport {
        Some(transport) => options.transport(transport)?,
        None => options,
    })
}

/// The endings of all ranks. Nothing, if this one has failed and the others do not come: they may be waiting for it.
pub fn meet(own: Ending) -> Option<Vec<Ending>> {
    let Some(world) = MEETING.take().map(ManuallyDrop::new) else { return Some(vec![own]) };
    let deadline = Instant::now() + if world.rank() == 0 { GRACE } else { 2 * GRACE };
    let mut barrier = world.immediate_barrier();
    while let Err(pending) = barrier.test() {
        if own.exit_code != 0 && Instant::now() > deadline {
            std::mem::forget(pending);
            return None;
        }
        barrier = pending;
        std::thread::sleep(POLLING);
    }
    let mut all = vec![Ending::zeroed(); world.size() as usize];
    world.all_gather_into(bytemuck::cast_slice::<_, u64>(&[own]), bytemuck::cast_slice_mut::<_, u64>(&mut all));
    Some(all)
}

/// With an exit code, it ends the other ranks too.
pub fn finish(abort_with: Option<u8>) {
    if let Some(universe) = universe().take()
        && let Some(exit_code) = abort_with
    {
        universe.world().abort(exit_code.into());
    }
}
