//! The small file that names a saved store's segments and its root records.

use crate::directory::Directory;
use crate::error::{Cause, Error};
use crate::format::FORMAT_VERSION;
use crate::segment;
use std::io;

const MAGIC: &[u8; 8] = b"OOCLDL\r\n";
/// The magic, the version, and the length of the file.
const HEAD: usize = 16;

/// Which of a folder's two manifests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Finished,
    Checkpoint,
}

impl State {
    pub(crate) fn file_name(self) -> &'static str {
        match self {
            Self::Finished => "oocldl.manifest",
            Self::Checkpoint => "oocldl.checkpoint",
        }
    }
}

/// A store as of one moment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Manifest {
    pub(crate) version: u32,
    pub(crate) series: u64,
    pub(crate) segments: u64,
    /// From [`Record::to_bytes`](crate::Record::to_bytes).
    pub(crate) roots: Vec<Vec<u8>>,
}

/// Takes a little-endian number off the front.
pub(crate) fn take_u64(bytes: &mut &[u8]) -> Option<u64> {
    bytes.split_off(..8)?.try_into().ok().map(u64::from_le_bytes)
}

impl Manifest {
    /// Fails if its length does not fit the field for that, which takes terabytes of root records.
    pub(crate) fn to_bytes(&self) -> io::Result<Vec<u8>> {
        let mut body = [self.series, self.segments].map(u64::to_le_bytes).concat();
        for root in &self.roots {
            body.extend((root.len() as u64).to_le_bytes().iter().chain(root));
        }
        let len = u32::try_from(HEAD + body.len() + 4).map_err(io::Error::other)?;
        let mut bytes = [&MAGIC[..], &self.version.to_le_bytes(), &len.to_le_bytes(), &body].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }

    fn from_bytes(version: u32, bytes: &[u8]) -> Option<Self> {
        let (content, sum) = bytes.split_last_chunk().filter(|(content, _)| content.len() >= HEAD)?;
        let body = &mut (crc32fast::hash(content) == u32::from_le_bytes(*sum)).then_some(&content[HEAD..])?;
        let mut manifest = Self { version, series: take_u64(body)?, segments: take_u64(body)?, roots: Vec::new() };
        while !body.is_empty() {
            let len = take_u64(body)?.try_into().ok()?;
            manifest.roots.push(body.split_off(..len)?.to_vec());
        }
        Some(manifest)
    }

    /// Nothing if there is no such file.
    pub(crate) fn read(directory: &dyn Directory, state: State) -> Result<Option<Self>, Error> {
        let file = || directory.path().join(state.file_name()).display().to_string();
        let failed = |cause: io::Error| Error::from(Cause::Io { action: "read", file: file(), cause });
        let (opened, len) = match directory.open(state.file_name(), false) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
            outcome => outcome.map_err(failed)?,
        };
        let mut head = [0; HEAD];
        segment::read_exact(&*opened, &mut head[..len.min(HEAD as u64) as usize], 0).map_err(failed)?;
        let number = |at: usize| u32::from_le_bytes([head[at], head[at + 1], head[at + 2], head[at + 3]]);
        if !head.starts_with(MAGIC) {
            return Err(Cause::Foreign { file: file() }.into());
        }
        if number(8) > FORMAT_VERSION {
            return Err(Cause::Newer { file: file(), version: number(8) }.into());
        }
        if u64::from(number(12)) != len {
            return Err(Cause::BadManifest { file: file() }.into());
        }
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(len as usize).map_err(|_| Cause::NoMemory(len))?;
        bytes.resize(len as usize, 0);
        segment::read_exact(&*opened, &mut bytes, 0).map_err(failed)?;
        Self::from_bytes(number(8), &bytes).map(Some).ok_or_else(|| Cause::BadManifest { file: file() }.into())
    }
}
