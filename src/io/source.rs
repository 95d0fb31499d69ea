//! An input file, unpacked if need be, whose format is told from its first bytes.

use crate::error::{Error, Result};
use flate2::read::MultiGzDecoder;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

/// Deflate cannot shrink data by more than this.
const GZIP_RATIO: u64 = 1032;
const HEAD_BYTES: u64 = 512;

/// First bytes of formats that are recognized only to say so, with the remedy.
const UNREADABLE: [(&[u8], &str); 9] = [
    (b"BZh", "it is packed with bzip2: unpack it, or use gzip"),
    (b"\xfd7zXZ", "it is packed with xz: unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "it is packed with zstd: unpack it, or use gzip"),
    (b"\x1f\x8b", "it is packed twice: unpack it once"),
    (b"PK\x03\x04", "it is a zip or .npz archive: save its content as Matrix Market"),
    (b"MATLAB", "it is a MATLAB file: save its content as Matrix Market"),
    (b"\xff\xfe", "it is UTF-16 text: save it as UTF-8 or ASCII"),
    (b"\xfe\xff", "it is UTF-16 text: save it as UTF-8 or ASCII"),
    (b"version https://git-lfs", "it is a Git LFS pointer: fetch the real file with `git lfs pull`"),
];

type Reader = Box<dyn Read + Send + Sync>;

pub(super) struct Source {
    pub path: PathBuf,
    /// The first bytes of the content, which [`read`](Self::read) yields too.
    pub head: Vec<u8>,
    /// A bound on the content's length, unless it comes from a pipe.
    pub most_bytes: Option<u64>,
    /// The file, if the content lies in it as it is, and can be sought and mapped.
    pub plain: Option<File>,
    reader: Reader,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let source = Self::try_open(path).map_err(|cause| unreadable(path, &cause))?;
        if source.head.is_empty() {
            return Err(source.error("the file is empty"));
        }
        if source.head.get(257..262) == Some(b"ustar") {
            return Err(source.error("it is a tar archive: unpack it and name the file inside"));
        }
        match UNREADABLE.iter().find(|(magic, _)| source.head.starts_with(magic)) {
            Some((_, remedy)) => Err(source.error(remedy)),
            None => Ok(source),
        }
    }

    fn try_open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let mut most_bytes = Some(metadata.len()).filter(|&length| metadata.is_file() && length > 0);
        let mut plain = most_bytes.map(|_| file.try_clone()).transpose()?;
        let (mut head, mut reader) = peek(file)?;
        if head.starts_with(b"\x1f\x8b") {
            (head, reader) = peek(MultiGzDecoder::new(reader))?;
            most_bytes = most_bytes.map(|length| length.saturating_mul(GZIP_RATIO));
            plain = None;
        }
        Ok(Self { path: path.into(), head, most_bytes, plain, reader })
    }

    /// Fills `buffer` unless the content ends first, and returns the number of bytes read.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.reader.read(&mut buffer[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(unreadable(&self.path, &cause)),
            }
        }
        Ok(filled)
    }

    /// Moves a source that has not been read yet to `offset`.
    pub fn start_at(&mut self, offset: u64) -> Result<()> {
        let moved = match self.plain.take() {
            Some(mut file) => file.seek(SeekFrom::Start(offset)).inspect(|_| self.reader = Box::new(file)),
            None => io::copy(&mut self.reader.by_ref().take(offset), &mut io::sink()),
        };
        moved.map(drop).map_err(|cause| unreadable(&self.path, &cause))
    }

    pub fn error(&self, problem: impl Display) -> Error {
        in_file(&self.path, problem)
    }
}

fn peek(mut reader: impl Read + Send + Sync + 'static) -> io::Result<(Vec<u8>, Reader)> {
    let mut head = Vec::new();
    reader.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(reader))))
}

/// An input error about a whole file.
pub(super) fn in_file(path: &Path, problem: impl Display) -> Error {
    Error::input(format!("{}: {problem}", path.display()))
}

fn unreadable(path: &Path, cause: &io::Error) -> Error {
    use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    match cause.kind() {
        InvalidData | InvalidInput | UnexpectedEof => {
            in_file(path, format!("the packed data is damaged or cut short ({cause}): copy or download it again"))
        }
        _ => Error::input(format!("cannot read {}: {cause}", path.display())),
    }
}
