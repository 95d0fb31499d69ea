//! A host's network, lent as callbacks.

use crate::status::{Failure, Outcome};
use std::ffi::c_void;
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Messages between the ranks that share a factorization; `oocldl_mpi.h` fills it in for an MPI communicator. Messages
/// from one rank to another must keep their order. The callbacks return 0 for success, and are called only on the thread
/// that calls the library. None may wait for another rank, but for `receive`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Transport {
    /// It is passed to every callback.
    pub context: *mut c_void,
    /// The number of this rank, from 0, and the number of ranks.
    pub rank: i32,
    pub size: i32,
    /// Starts to send at most 256 KiB, as MPI_Isend does, and leaves a handle in `*request`.
    pub start_send: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            to: i32,
            bytes: *const c_void,
            length: i32,
            request: *mut *mut c_void,
        ) -> i32,
    >,
    /// Sets `*is_done` once the bytes are no longer needed, as MPI_Test does. The handle is then not used again.
    pub test_send: Option<unsafe extern "C" fn(context: *mut c_void, request: *mut c_void, is_done: *mut i32) -> i32>,
    /// If a message has arrived, sets `*from` and `*length`, as MPI_Iprobe does. Otherwise it leaves them alone.
    pub probe: Option<unsafe extern "C" fn(context: *mut c_void, from: *mut i32, length: *mut i32) -> i32>,
    /// Takes the message that `probe` has just found.
    pub receive: Option<unsafe extern "C" fn(context: *mut c_void, from: i32, bytes: *mut c_void, length: i32) -> i32>,
    /// It is called once, when the last of the options and their solvers is freed. It may be null.
    pub release: Option<unsafe extern "C" fn(context: *mut c_void)>,
}

/// The library's transport on those callbacks.
pub(crate) struct Lent {
    callbacks: Transport,
    sending: Mutex<Vec<Sending>>,
}

struct Sending {
    request: *mut c_void,
    _message: Vec<u8>,
}

// SAFETY: the pointers are only passed back to the host, on the thread with which it calls the library.
unsafe impl Send for Lent {}
// SAFETY: as above.
unsafe impl Sync for Lent {}

impl Lent {
    /// The callbacks must be as their comments say.
    pub(crate) unsafe fn new(callbacks: Transport) -> Outcome<Self> {
        let Transport { rank, size, start_send, test_send, probe, receive, .. } = callbacks;
        let lent = Self { callbacks, sending: Mutex::default() };
        let is_whole = start_send.is_some() && test_send.is_some() && probe.is_some() && receive.is_some();
        let refusal = || Failure::usage("a transport needs a rank from 0 to below its size, and its four callbacks");
        (is_whole && (0..size).contains(&rank)).then_some(lent).ok_or_else(refusal)
    }

    fn sending(&self) -> MutexGuard<'_, Vec<Sending>> {
        self.sending.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn checked(name: &str, status: Option<i32>) -> io::Result<()> {
    match status.unwrap_or(-1) {
        0 => Ok(()),
        status => Err(io::Error::other(format!("the callback `{name}` returned {status}"))),
    }
}

impl oocldl::Transport for Lent {
    fn rank(&self) -> usize {
        self.callbacks.rank as usize
    }

    fn size(&self) -> usize {
        self.callbacks.size as usize
    }

    fn send(&self, to: usize, message: Vec<u8>) -> io::Result<()> {
        let Transport { context, start_send, .. } = self.callbacks;
        let mut request = std::ptr::null_mut();
        let bytes = message.as_ptr().cast();
        // SAFETY: the message is kept, unchanged, until the host is done with it.
        let status =
            start_send.map(|call| unsafe { call(context, to as i32, bytes, message.len() as i32, &mut request) });
        checked("start_send", status).map(|()| self.sending().push(Sending { request, _message: message }))
    }

    fn unsent(&self) -> io::Result<usize> {
        let Transport { context, test_send, .. } = self.callbacks;
        let mut sending = self.sending();
        let mut place = 0;
        while let Some(&Sending { request, .. }) = sending.get(place) {
            let mut is_done = 0;
            // SAFETY: the handle is one that the host gave, and is dropped once it is done.
            checked("test_send", test_send.map(|call| unsafe { call(context, request, &mut is_done) }))?;
            if is_done == 0 { place += 1 } else { drop(sending.swap_remove(place)) }
        }
        Ok(place)
    }

    fn receive(&self) -> io::Result<Option<(usize, Vec<u8>)>> {
        let Transport { context, probe, receive, .. } = self.callbacks;
        let mut from = -1;
        let mut length = 0;
        // SAFETY: both places are valid.
        checked("probe", probe.map(|call| unsafe { call(context, &mut from, &mut length) }))?;
        if from < 0 {
            return Ok(None);
        }
        let mut message = vec![0u8; length.max(0) as usize];
        // SAFETY: it has the length that the host has stated.
        checked("receive", receive.map(|call| unsafe { call(context, from, message.as_mut_ptr().cast(), length) }))?;
        Ok(Some((from as usize, message)))
    }
}

impl Drop for Lent {
    fn drop(&mut self) {
        // After a failure, the host may still read these.
        self.sending().drain(..).for_each(std::mem::forget);
        // SAFETY: nothing uses the context after this.
        self.callbacks.release.into_iter().for_each(|release| unsafe { release(self.callbacks.context) });
    }
}
