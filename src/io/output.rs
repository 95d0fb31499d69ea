//! An output file that appears whole or not at all.

use crate::error::{Error, Result};
use flate2::{Compression, write::GzEncoder};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

const BUFFER: usize = 128 << 10;

enum Sink {
    Plain(File),
    Gzip(Box<GzEncoder<File>>),
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(file) => file.write(bytes),
            Self::Gzip(encoder) => encoder.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Plain(file) => file.flush(),
            Self::Gzip(encoder) => encoder.flush(),
        }
    }
}

/// Writes to a draft beside the target, which is removed on drop unless [`finish`](Self::finish) renamed it.
pub(super) struct Output {
    path: PathBuf,
    writer: BufWriter<Sink>,
    /// The draft and the file that it replaces. Devices and pipes are written directly.
    draft: Option<(TempPath, PathBuf)>,
}

impl Output {
    /// The content is packed if the name ends in `.gz`.
    pub fn create(path: &Path) -> Result<Self> {
        let (file, draft) = open(path).map_err(|cause| unwritable(path, &cause))?;
        let sink = match has_extension(path, "gz") {
            true => Sink::Gzip(Box::new(GzEncoder::new(file, Compression::fast()))),
            false => Sink::Plain(file),
        };
        Ok(Self { path: path.into(), writer: BufWriter::with_capacity(BUFFER, sink), draft })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).map_err(|cause| self.error(&cause))
    }

    /// A file without a name, on the target's disk if it has one.
    pub fn scratch_file(&self) -> Result<File> {
        let file = match &self.draft {
            Some((_, target)) => tempfile::tempfile_in(folder_of(target)),
            None => tempfile::tempfile(),
        };
        file.map_err(|cause| self.error(&cause))
    }

    pub fn finish(self) -> Result<()> {
        let Self { path, writer, draft } = self;
        let finish = || {
            if let Sink::Gzip(encoder) = writer.into_inner().map_err(io::IntoInnerError::into_error)? {
                encoder.finish()?;
            }
            draft.map_or(Ok(()), |(draft, target)| draft.persist(target).map_err(|failure| failure.error))
        };
        finish().map_err(|cause| unwritable(&path, &cause))
    }

    pub fn error(&self, cause: &io::Error) -> Error {
        unwritable(&self.path, cause)
    }
}

fn open(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    let existing = fs::metadata(path).ok();
    let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|name| path.starts_with(name));
    if is_descriptor || existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return Ok((File::options().append(true).open(path)?, None));
    }
    // A link keeps pointing at its file, which is the one to replace.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let create = |draft: &Path| File::create_new(draft);
    let (file, draft) = tempfile::Builder::new().prefix(".oocldl-").make_in(folder_of(&target), create)?.into_parts();
    if let Some(metadata) = existing {
        // Not every file system has permissions to keep.
        let _ = file.set_permissions(metadata.permissions());
    }
    Ok((file, Some((draft, target))))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn unwritable(path: &Path, cause: &io::Error) -> Error {
    let remedy = match cause.kind() {
        io::ErrorKind::NotFound => "create its folder first",
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "free some space, or write to another disk",
        _ => "choose another place",
    };
    Error::storage(format!("cannot write {}: {cause}; {remedy}", path.display()))
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Whether the name ends in `.extension`, perhaps followed by `.gz`.
pub(super) fn names_format(path: &Path, extension: &str) -> bool {
    has_extension(path, extension) || has_extension(path, "gz") && has_extension(&path.with_extension(""), extension)
}
