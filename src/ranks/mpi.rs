//! The transport on MPI.

use super::transport::Transport;
use crate::resources::locked;
use mpi::ffi::{self, MPI_Request};
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Equivalence, Source};
use std::io;
use std::mem::ManuallyDrop;
use std::sync::Mutex;

/// A [`Transport`] on a copy of an MPI communicator, so its messages never meet those of the host. It needs the Cargo
/// feature `mpi`, and MPI's level of threading must allow calls from the thread that calls the library.
///
/// ```no_run
/// let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).expect("MPI starts once");
/// let options = oocldl::Options::new().transport(oocldl::MpiTransport::new(&universe.world()))?;
/// let a = oocldl::read_matrix::<f64>("a.mtx", &options)?;
/// println!("{:?}", oocldl::Solver::new(a, &options)?.inertia());
/// # Ok::<(), oocldl::Error>(())
/// ```
pub struct MpiTransport {
    rank: usize,
    size: usize,
    state: Mutex<State>,
}

struct State {
    communicator: ManuallyDrop<SimpleCommunicator>,
    sending: Vec<Sending>,
}

struct Sending {
    request: MPI_Request,
    _message: Vec<u8>,
}

// SAFETY: MPI's handles are the process's, not a thread's, and the lock lets one thread use them at a time.
unsafe impl Send for State {}

impl MpiTransport {
    /// All ranks of the `communicator` must call this.
    pub fn new(communicator: &impl Communicator) -> Self {
        let state = State { communicator: ManuallyDrop::new(communicator.duplicate()), sending: Vec::new() };
        Self { rank: communicator.rank() as usize, size: communicator.size() as usize, state: Mutex::new(state) }
    }
}

fn checked(status: std::ffi::c_int) -> io::Result<()> {
    (status == 0).then_some(()).ok_or_else(|| io::Error::other(format!("MPI failed with code {status}")))
}

impl Transport for MpiTransport {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn send(&self, to: usize, message: Vec<u8>) -> io::Result<()> {
        let state = &mut *locked(&self.state);
        let bytes = u8::equivalent_datatype().as_raw();
        let communicator = state.communicator.as_raw();
        // SAFETY: the message is kept beside its request, unchanged, until a test has shown that MPI is done with it.
        let request = unsafe {
            let mut request = ffi::RSMPI_REQUEST_NULL;
            let start = message.as_ptr().cast();
            checked(ffi::MPI_Isend(start, message.len() as i32, bytes, to as i32, 0, communicator, &mut request))?;
            request
        };
        state.sending.push(Sending { request, _message: message });
        Ok(())
    }

    fn unsent(&self) -> io::Result<usize> {
        let sending = &mut locked(&self.state).sending;
        let mut status = 0;
        sending.retain_mut(|sending| {
            let mut is_done = 0;
            // SAFETY: the request is active, and is dropped once it is done.
            status |= unsafe { ffi::MPI_Test(&mut sending.request, &mut is_done, ffi::RSMPI_STATUS_IGNORE) };
            is_done == 0
        });
        checked(status).map(|()| sending.len())
    }

    fn receive(&self) -> io::Result<Option<(usize, Vec<u8>)>> {
        let state = locked(&self.state);
        let arrived = state.communicator.any_process().immediate_matched_probe();
        Ok(arrived.map(|arrived| {
            let (message, status) = mpi::point_to_point::MatchedReceiveVec::matched_receive_vec(arrived);
            (status.source_rank() as usize, message)
        }))
    }
}

impl Drop for State {
    fn drop(&mut self) {
        // After a failure, MPI may still read these.
        self.sending.drain(..).for_each(std::mem::forget);
        let mut has_ended = 0;
        // SAFETY: this may be asked at any time, and the communicator is not used again.
        unsafe {
            ffi::MPI_Finalized(&mut has_ended);
            if has_ended == 0 {
                ManuallyDrop::drop(&mut self.communicator);
            }
        }
    }
}
