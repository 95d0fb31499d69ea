//! Runs under `mpirun`. MPI is started only then, and a failure on one rank ends them all.

pub use world::{finish, join, rank, size, start};

/// The number of ranks, as launchers tell it.
fn launched() -> usize {
    let size = |name| std::env::var(name).ok()?.parse().ok();
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].into_iter().find_map(size).unwrap_or(1)
}

#[cfg(not(feature = "mpi"))]
mod world {
    use crate::cli::failure::{Failure, Outcome};

    pub fn start() -> Outcome {
        let refusal = || {
            Failure::usage("this build has no MPI, so every rank would do all the work: build with `--features mpi`")
        };
        (super::launched() == 1).then_some(()).ok_or_else(refusal)
    }

    pub fn rank() -> usize {
        0
    }

    pub fn size() -> usize {
        1
    }

    pub fn join<T: oocldl::Scalar>(_: &mut oocldl::Pencil<T>) {}

    pub fn finish(_: u8) {}
}

#[cfg(feature = "mpi")]
mod world {
    use crate::cli::failure::{Failure, Outcome};
    use mpi::environment::Universe;
    use mpi::topology::SimpleCommunicator;
    use mpi::traits::{Communicator, Destination, Source};
    use std::sync::{Mutex, MutexGuard, PoisonError};

    /// The library calls MPI only from the thread that called it.
    static UNIVERSE: Mutex<Option<Universe>> = Mutex::new(None);

    fn universe() -> MutexGuard<'static, Option<Universe>> {
        UNIVERSE.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn start() -> Outcome {
        if super::launched() > 1 {
            let started = mpi::initialize_with_threading(mpi::Threading::Funneled);
            *universe() = Some(started.ok_or_else(|| Failure::usage("MPI could not be started"))?.0);
        }
        Ok(())
    }

    pub fn rank() -> usize {
        universe().as_ref().map_or(0, |universe| universe.world().rank() as usize)
    }

    pub fn size() -> usize {
        universe().as_ref().map_or(1, |universe| universe.world().size() as usize)
    }

    pub fn join<T: oocldl::Scalar>(pencil: &mut oocldl::Pencil<T>) {
        if size() > 1 {
            pencil.share_with(World);
        }
    }

    /// The others may be waiting for this rank, so a failure aborts.
    pub fn finish(exit_code: u8) {
        if let Some(universe) = universe().take()
            && exit_code != 0
        {
            universe.world().abort(exit_code.into());
        }
    }

    struct World;

    impl oocldl::Team for World {
        fn rank(&self) -> usize {
            rank()
        }

        fn size(&self) -> usize {
            size()
        }

        fn send(&self, to: usize, bytes: &[u8]) -> std::io::Result<()> {
            SimpleCommunicator::world().process_at_rank(to as i32).send(bytes);
            Ok(())
        }

        fn receive(&self, from: usize, bytes: &mut [u8]) -> std::io::Result<()> {
            SimpleCommunicator::world().process_at_rank(from as i32).receive_into(bytes);
            Ok(())
        }
    }
}
