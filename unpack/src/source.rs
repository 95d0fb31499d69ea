//! The content of a file, and reading it.

use crate::error::{Error, Result};
use crate::raw::Raw;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const HEAD_BYTES: u64 = 512;
/// Enough of a name in a message that the user can give it back.
const SHOWN_LETTERS: usize = 1024;

pub type Reader = Box<dyn Read + Send + Sync>;

pub struct Source {
    /// As the user gave it.
    pub path: PathBuf,
    /// The name after a colon there, unless an archive has used it up.
    pub member: Option<String>,
    /// The first bytes of the content, which [`read`](Self::read) yields too.
    pub head: Vec<u8>,
    /// A bound on the content's length, unless it comes from a pipe.
    pub most_bytes: Option<u64>,
    /// The memory of unpacking it.
    pub unpacking: usize,
    /// Whether it is a pipe that cannot be opened again.
    pub is_pipe: bool,
    /// Whether it is the `format.npy` of a SciPy matrix.
    pub is_sparse_npz: bool,
    /// The file, if the content lies in it as it is, and can be sought.
    pub plain: Option<Arc<File>>,
    /// The bytes of the content that have been read or passed over.
    pub(crate) position: u64,
    pub(crate) reader: Reader,
}

/// The file and the member that a path names.
pub fn split_member(path: &Path) -> (&Path, Option<&str>) {
    let parts = path.to_str().filter(|_| !path.exists()).and_then(|text| text.rsplit_once(':'));
    let parts = parts.filter(|(file, _)| *file == "-" || Path::new(file).is_file());
    parts.map_or((path, None), |(file, member)| (Path::new(file), Some(member)))
}

impl Source {
    pub(crate) fn unpacked(path: &Path, file: &Path) -> Result<Self> {
        Self::as_stored(path, file)?.unpack(|| Self::as_stored(path, file))
    }

    fn as_stored(path: &Path, file: &Path) -> Result<Self> {
        let failed = |cause: io::Error| Error::unreadable(path, &cause);
        let raw = Raw::open(file).map_err(failed)?;
        let plain = raw.plain().map_err(failed)?;
        let is_pipe = raw.is_pipe();
        let source = Self {
            path: path.into(),
            member: None,
            head: Vec::new(),
            most_bytes: plain.as_ref().map(File::metadata).transpose().map_err(failed)?.map(|metadata| metadata.len()),
            unpacking: 0,
            is_pipe,
            is_sparse_npz: false,
            plain: None,
            position: 0,
            reader: Box::new(raw),
        };
        Ok(Self { plain: plain.map(Arc::new), ..source.through(Ok)? })
    }

    /// Fails unless it can be opened again, as every format but Matrix Market needs.
    pub fn check_rereadable(&self) -> Result<()> {
        let remedy =
            "it is read more than once, so it cannot be a pipe or device: give a file, or - for standard input";
        if self.is_pipe { Err(self.error(remedy)) } else { Ok(()) }
    }

    /// What `filter` makes of the rest of the content.
    pub(crate) fn through<R: Read + Send + Sync + 'static>(
        self,
        filter: impl FnOnce(Reader) -> io::Result<R>,
    ) -> Result<Self> {
        let peek = |mut reader: R| {
            let mut head = Vec::new();
            reader.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
            Ok((head.clone(), Box::new(Cursor::new(head).chain(reader))))
        };
        let (head, reader) =
            filter(self.reader).and_then(peek).map_err(|cause| Error::unreadable(&self.path, &cause))?;
        Ok(Self { head, reader, plain: None, position: 0, ..self })
    }

    /// The `length` bytes from `offset` on, of a source that has not been read yet.
    pub fn part(mut self, offset: u64, length: u64) -> Result<Self> {
        self.skip(offset)?;
        Self { most_bytes: Some(self.most_bytes.map_or(length, |most| most.min(length))), ..self }
            .through(|rest| Ok(rest.take(length)))
    }

    /// Fills `buffer` unless the content ends first, and returns the number of bytes read.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.reader.read(&mut buffer[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(Error::unreadable(&self.path, &cause)),
            }
        }
        self.position += filled as u64;
        if filled < buffer.len() && self.plain.is_some() && Some(self.position) < self.most_bytes {
            return Err(self.error("the file shrank while it was read: wait until it has been written"));
        }
        Ok(filled)
    }

    pub fn read_exact(&mut self, buffer: &mut [u8]) -> Result<()> {
        if self.read(buffer)? < buffer.len() {
            Err(self.error("the file ends before its last value: it is cut short"))
        } else {
            Ok(())
        }
    }

    /// Passes over up to `count` bytes. Doing so to the end is what verifies the checksum of packed data.
    pub fn skip(&mut self, count: u64) -> Result<()> {
        self.pass(count).map(drop)
    }

    /// As [`skip`](Self::skip), and returns the number of bytes that there were.
    pub fn pass(&mut self, count: u64) -> Result<u64> {
        let passed = match (&mut self.plain, self.most_bytes) {
            (Some(file), Some(length)) => {
                let passed = count.min(length.saturating_sub(self.position));
                self.reader = Box::new(Arc::clone(file));
                file.seek(SeekFrom::Start(self.position + passed)).map(|_| passed)
            }
            _ => io::copy(&mut self.reader.by_ref().take(count), &mut io::sink()),
        };
        passed.inspect(|passed| self.position += passed).map_err(|cause| Error::unreadable(&self.path, &cause))
    }

    pub fn error(&self, problem: impl Display) -> Error {
        Error::in_file(&self.path, problem)
    }

    /// For a file with several `names`, of which the user has named none.
    pub fn choice_error<'a>(&self, names: impl Iterator<Item = &'a str>) -> Error {
        let names: Vec<String> = names
            .take(12)
            .map(|name| name.chars().take(SHOWN_LETTERS).flat_map(char::escape_debug).collect())
            .collect();
        let file = split_member(&self.path).0.display();
        let listed = names.join(", ");
        self.error(match (names.first(), &self.member) {
            (None, _) => "it holds no matrix".into(),
            (Some(_), Some(_)) => format!("there is no such member; the file has {listed}"),
            (Some(first), None) => {
                format!("it holds several ({listed}): name one, as in {file}:{first}, or with --member")
            }
        })
    }
}
