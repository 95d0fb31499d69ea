//! Whole transfers to and from one segment file.

use crate::error::{Cause, Error};
use crate::{Backend, Config, SegmentFile};
use std::io::{self, ErrorKind};
use std::sync::OnceLock;

/// Short enough that the checksum finds the bytes in the cache where the kernel's copy left them.
const BUFFERED_TRANSFER: usize = 256 * 1024;

/// Long enough to keep a disk busy.
const DIRECT_TRANSFER: usize = 16 << 20;

/// A backend that is interrupted this often in a row is taken to be broken.
const MAX_INTERRUPTIONS: usize = 1000;

/// A segment whose file is made by the first writer to reach it, outside the store's lock.
pub(crate) struct Segment {
    number: usize,
    pub folder_index: usize,
    file: OnceLock<Result<Box<dyn SegmentFile>, Error>>,
}

impl Segment {
    pub fn new(number: usize, folder_index: usize) -> Self {
        Self { number, folder_index, file: OnceLock::new() }
    }

    pub fn open<'a>(&'a self, backend: &dyn Backend, config: &'a Config) -> Result<OpenSegment<'a>, Error> {
        let create = || backend.create(&config.folders[self.folder_index], self.number, config.direct_io);
        let file = self.file.get_or_init(|| uninterrupted(create).map_err(|cause| self.error(config, "create", cause)));
        Ok(OpenSegment { segment: self, config, file: file.as_deref().map_err(Error::clone)? })
    }

    pub fn name(&self, config: &Config) -> String {
        format!("store file {} in {}", self.number, config.folders[self.folder_index].display())
    }

    fn error(&self, config: &Config, action: &'static str, cause: io::Error) -> Error {
        Cause::Io { action, file: self.name(config), cause }.into()
    }
}

pub(crate) struct OpenSegment<'a> {
    segment: &'a Segment,
    config: &'a Config,
    pub file: &'a dyn SegmentFile,
}

impl OpenSegment<'_> {
    /// The best length for one transfer.
    pub fn transfer_len(&self) -> usize {
        if self.file.is_direct() { DIRECT_TRANSFER } else { BUFFERED_TRANSFER }
    }

    pub fn read(&self, into: &mut [u8], offset: u64) -> Result<(), Error> {
        let len = into.len();
        let ended = || io::Error::new(ErrorKind::UnexpectedEof, "the file ends too soon");
        let step = |done: usize| self.file.read_at(&mut into[done..], offset + done as u64);
        repeat(len, step, ended).map_err(|(_, cause)| self.segment.error(self.config, "read", cause))
    }

    /// A failure comes with the number of bytes that were written before it.
    pub fn write(&self, bytes: &[u8], offset: u64) -> Result<(), (usize, Error)> {
        let stalled = || io::Error::new(ErrorKind::WriteZero, "the file takes no more bytes");
        let step = |done: usize| self.file.write_at(&bytes[done..], offset + done as u64);
        repeat(bytes.len(), step, stalled)
            .map_err(|(done, cause)| (done, self.segment.error(self.config, "write", cause)))
    }
}

/// Calls `step` with the bytes done so far until they come to `len`.
fn repeat(
    len: usize,
    mut step: impl FnMut(usize) -> io::Result<usize>,
    no_progress: impl FnOnce() -> io::Error,
) -> Result<(), (usize, io::Error)> {
    let mut done = 0;
    while done < len {
        match uninterrupted(|| step(done)) {
            Ok(0) => return Err((done, no_progress())),
            Ok(count) => done += count,
            Err(cause) => return Err((done, cause)),
        }
    }
    Ok(())
}

fn uninterrupted<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for _ in 0..MAX_INTERRUPTIONS {
        match call() {
            Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
    call()
}
