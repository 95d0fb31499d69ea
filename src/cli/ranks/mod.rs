//! Runs under `mpirun` or `srun`. MPI is started only then.

mod ending;
mod launcher;
#[cfg(feature = "mpi")]
mod with_mpi;
#[cfg(not(feature = "mpi"))]
mod without_mpi;

pub use ending::Ending;
#[cfg(feature = "mpi")]
pub use with_mpi::{finish, meet, rank, share, size, start};
#[cfg(not(feature = "mpi"))]
pub use without_mpi::{finish, meet, rank, share, size, start};
