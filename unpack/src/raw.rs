//! The bytes of a file, or of standard input, which is kept as far as it has been read so that it can be read again.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use tempfile::SpooledTempFile;

/// More of standard input than this goes to a temporary file.
const KEPT_IN_MEMORY: usize = 128 << 10;

static SPOOL: Mutex<Option<SpooledTempFile>> = Mutex::new(None);

pub enum Raw {
    File(File),
    /// How much has been read.
    Standard(u64),
}

impl Raw {
    pub fn open(path: &Path) -> io::Result<Self> {
        if path.as_os_str() == "-" { Ok(Self::Standard(0)) } else { File::open(path).map(Self::File) }
    }

    /// A second handle, if it is a file with a length.
    pub fn plain(&self) -> io::Result<Option<File>> {
        match self {
            Self::File(file) if !self.is_pipe() && file.metadata()?.len() > 0 => file.try_clone().map(Some),
            _ => Ok(None),
        }
    }

    pub fn is_pipe(&self) -> bool {
        matches!(self, Self::File(file) if !file.metadata().is_ok_and(|metadata| metadata.is_file()))
    }
}

/// Lets `work` have the spool once that has `wanted` bytes, or all there are.
fn with_spool<R>(wanted: u64, work: impl FnOnce(&mut SpooledTempFile) -> io::Result<R>) -> io::Result<R> {
    let mut slot = SPOOL.lock().unwrap_or_else(PoisonError::into_inner);
    let spool = slot.get_or_insert_with(|| SpooledTempFile::new(KEPT_IN_MEMORY));
    let missing = wanted.saturating_sub(spool.seek(SeekFrom::End(0))?);
    io::copy(&mut io::stdin().lock().take(missing), spool).and_then(|_| spool.flush())?;
    work(spool)
}

impl Read for Raw {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.read(buffer),
            Self::Standard(at) => with_spool(at.saturating_add(buffer.len() as u64), |spool| {
                spool.seek(SeekFrom::Start(*at))?;
                spool.read(buffer).inspect(|count| *at += *count as u64)
            }),
        }
    }
}

impl Seek for Raw {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match self {
            Self::File(file) => file.seek(to),
            Self::Standard(at) => with_spool(if matches!(to, SeekFrom::End(_)) { u64::MAX } else { 0 }, |spool| {
                spool.seek(SeekFrom::Start(*at))?;
                spool.seek(to).inspect(|place| *at = *place)
            }),
        }
    }
}
