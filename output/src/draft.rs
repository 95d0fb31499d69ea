//! An output that appears whole and durable, or not at all.

use super::name::{is_packed, is_standard_output};
#[cfg(feature = "codecs")]
use flate2::{Compression, write::GzEncoder};
use oocldl_store::{sync_file, sync_folder};
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Component, Path, PathBuf, Prefix};
use tempfile::{NamedTempFile, TempPath};

const BUFFER: usize = 128 << 10;
/// As many as Linux follows.
const MOST_LINKS: usize = 40;

enum Sink {
    Plain(File),
    #[cfg(feature = "codecs")]
    Gzip(Box<GzEncoder<File>>),
    StandardOutput,
}

impl Sink {
    fn new(file: File, path: &Path) -> io::Result<Self> {
        match is_packed(path) {
            #[cfg(feature = "codecs")]
            true => Ok(Self::Gzip(Box::new(GzEncoder::new(file, Compression::fast())))),
            #[cfg(not(feature = "codecs"))]
            true => Err(io::Error::other(super::name::NO_CODECS)),
            false => Ok(Self::Plain(file)),
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(file) => file.write(bytes),
            #[cfg(feature = "codecs")]
            Self::Gzip(encoder) => encoder.write(bytes),
            Self::StandardOutput => io::stdout().write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Plain(file) => file.flush(),
            #[cfg(feature = "codecs")]
            Self::Gzip(encoder) => encoder.flush(),
            Self::StandardOutput => io::stdout().flush(),
        }
    }
}

/// A temporary name, and the one that it is to replace.
struct Renaming {
    temporary: TempPath,
    target: PathBuf,
}

/// A file beside its target, which is removed on drop unless [`commit`](Self::commit) renamed it.
pub struct Draft {
    writer: BufWriter<Sink>,
    /// Devices and pipes are written directly.
    renaming: Option<Renaming>,
}

impl Draft {
    /// The content is packed if the name ends in `.gz`, and `-` is standard output.
    pub fn create(path: &Path) -> io::Result<Self> {
        let with = |sink, renaming| Self { writer: BufWriter::with_capacity(BUFFER, sink), renaming };
        if is_standard_output(path) {
            return Ok(with(Sink::StandardOutput, None));
        } else if is_stream(path) {
            return Ok(with(Sink::new(File::options().append(true).open(path)?, path)?, None));
        } else if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(ErrorKind::IsADirectory.into());
        }
        // A link keeps pointing at its file, which is the one to replace.
        let target = without_links(path);
        let (file, temporary) = beside(&target, |name| File::create_new(name))?.into_parts();
        if let Ok(old) = fs::metadata(&target) {
            // Not every file system has permissions to keep.
            let _ = file.set_permissions(old.permissions());
        }
        Ok(with(Sink::new(file, path)?, Some(Renaming { temporary, target })))
    }

    /// Where it lies, unless it is a stream.
    pub fn folder(&self) -> Option<&Path> {
        self.renaming.as_ref().map(|renaming| folder_of(&renaming.target))
    }

    /// Puts it in place, and on the disk. After a failure the old file has its name still, or again.
    pub fn commit(self) -> io::Result<()> {
        let file = match self.writer.into_inner().map_err(io::IntoInnerError::into_error)? {
            Sink::Plain(file) => file,
            #[cfg(feature = "codecs")]
            Sink::Gzip(encoder) => encoder.finish()?,
            Sink::StandardOutput => return io::stdout().flush(),
        };
        let Some(Renaming { temporary, target }) = self.renaming else { return Ok(()) };
        sync_file(&file)?;
        drop(file);
        // A second name holds the old file until the new one is durable. Not every file system can give one.
        let old = beside(&target, |name| fs::hard_link(&target, name));
        rename(temporary, &target)?;
        let synced = match sync_folder(folder_of(&target)) {
            // A folder that may be written but not read cannot be synced.
            Err(cause) if cause.kind() == ErrorKind::PermissionDenied => Ok(()),
            outcome => outcome,
        };
        if let (Err(_), Ok(old)) = (&synced, old) {
            rename(old.into_temp_path(), &target)?;
        }
        synced
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Unlike `persist`, the standard library's call also replaces a file that is open on Windows, where NTFS allows it.
fn rename(mut temporary: TempPath, target: &Path) -> io::Result<()> {
    fs::rename(&temporary, target)?;
    temporary.disable_cleanup(true);
    Ok(())
}

/// Lets `make` have a new hidden name in the folder of `target`.
fn beside<F>(target: &Path, make: impl FnMut(&Path) -> io::Result<F>) -> io::Result<NamedTempFile<F>> {
    tempfile::Builder::new().prefix(".oocldl-").make_in(folder_of(target), make)
}

/// Whether it is a device, a pipe or an open descriptor, none of which can be replaced.
pub fn is_stream(path: &Path) -> bool {
    let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|name| path.starts_with(name));
    is_standard_output(path)
        || is_descriptor
        || is_windows_device(path)
        || path.exists() && !path.is_file() && !path.is_dir()
}

/// `NUL`, `CON` or a named pipe.
fn is_windows_device(path: &Path) -> bool {
    let is_device =
        |part: Component| matches!(part, Component::Prefix(prefix) if matches!(prefix.kind(), Prefix::DeviceNS(_)));
    cfg!(windows) && std::path::absolute(path).is_ok_and(|path| path.components().any(is_device))
}

/// Follows links in the last part of a path, even to a file that does not exist yet.
pub fn without_links(path: &Path) -> PathBuf {
    let follow = |path: &PathBuf| fs::read_link(path).ok().map(|next| folder_of(path).join(next));
    std::iter::successors(Some(path.into()), follow).take(MOST_LINKS).last().unwrap_or_default()
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The message for a failure. There is none if the reader of standard output has gone away, as `head` does.
pub fn failure_message(path: &Path, cause: &io::Error) -> Option<String> {
    let remedy = match cause.kind() {
        ErrorKind::BrokenPipe if is_standard_output(path) => return None,
        ErrorKind::NotFound => "create its folder first",
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "free some space, or write to another disk",
        _ => "choose another place",
    };
    Some(format!("cannot write {}: {cause}; {remedy}", path.display()))
}
