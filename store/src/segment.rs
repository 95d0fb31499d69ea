//! Whole transfers to and from one segment file.

use crate::backend::{Backend, SegmentFile};
use crate::config::Config;
use crate::error::{Cause, Error};
use crate::format::segment_name;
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
    pub number: usize,
    pub folder_index: usize,
    /// The number in its name, if it has one.
    series: Option<u64>,
    /// Its length, if it was there before the store.
    pub saved_len: u64,
    file: OnceLock<Result<Box<dyn SegmentFile>, Error>>,
}

impl Segment {
    pub fn new(number: usize, folder_index: usize, series: Option<u64>) -> Self {
        Self { number, folder_index, series, saved_len: 0, file: OnceLock::new() }
    }

    pub fn saved(number: usize, series: u64, file: Box<dyn SegmentFile>, saved_len: u64) -> Self {
        Self { number, folder_index: 0, series: Some(series), saved_len, file: OnceLock::from(Ok(file)) }
    }

    /// Its file, if that has been made.
    pub fn file(&self) -> Option<&dyn SegmentFile> {
        self.file.get()?.as_deref().ok()
    }

    pub fn open<'a>(&'a self, backend: &dyn Backend, config: &'a Config) -> Result<OpenSegment<'a>, Error> {
        let create = || backend.create(&config.folders[self.folder_index], self.number, config.direct_io);
        let file = self.file.get_or_init(|| uninterrupted(create).map_err(|cause| self.error(config, "create", cause)));
        Ok(OpenSegment { segment: self, config, file: file.as_deref().map_err(Error::clone)? })
    }

    pub fn name(&self, config: &Config) -> String {
        let folder = &config.folders[self.folder_index];
        let number = self.number;
        match self.series {
            Some(series) => folder.join(segment_name(series, number as u64)).display().to_string(),
            None => format!("store file {number} in {}", folder.display()),
        }
    }

    pub fn error(&self, config: &Config, action: &'static str, cause: io::Error) -> Error {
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
        read_exact(self.file, into, offset).map_err(|cause| self.segment.error(self.config, "read", cause))
    }

    /// A failure comes with the number of bytes that were written before it.
    pub fn write(&self, bytes: &[u8], offset: u64) -> Result<(), (usize, Error)> {
        write_all(self.file, bytes, offset)
            .map_err(|(done, cause)| (done, self.segment.error(self.config, "write", cause)))
    }
}

pub(crate) fn read_exact(file: &dyn SegmentFile, into: &mut [u8], offset: u64) -> io::Result<()> {
    let ended = || io::Error::new(ErrorKind::UnexpectedEof, "the file ends too soon");
    repeat(into.len(), |done| file.read_at(&mut into[done..], offset + done as u64), ended).map_err(|(_, cause)| cause)
}

pub(crate) fn write_all(file: &dyn SegmentFile, bytes: &[u8], offset: u64) -> Result<(), (usize, io::Error)> {
    let stalled = || io::Error::new(ErrorKind::WriteZero, "the file takes no more bytes");
    repeat(bytes.len(), |done| file.write_at(&bytes[done..], offset + done as u64), stalled)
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

pub(crate) fn uninterrupted<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for _ in 0..MAX_INTERRUPTIONS {
        match call() {
            Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
    call()
}
