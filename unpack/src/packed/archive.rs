//! Finds the matrix in a tar or zip archive.

use super::tar;
use crate::error::{Error, Result};
use crate::magic::is_zip;
use crate::raw::Raw;
use crate::source::{Reader, Source};
use flate2::CrcReader;
use std::io::{self, BufReader, Read};
use std::path::Path;
use zip::{CompressionMethod, ZipArchive};

const MOST_MEMBERS: usize = 1000;

struct Member {
    name: String,
    offset: u64,
    length: u64,
    /// Only in a zip archive.
    packing: Option<Packing>,
}

#[derive(Clone, Copy)]
struct Packing {
    method: CompressionMethod,
    checksum: u32,
}

impl Member {
    fn path(&self) -> &Path {
        Path::new(&self.name)
    }

    fn is_named(&self, wanted: &str) -> bool {
        self.path().ends_with(wanted) || self.path().ends_with(format!("{wanted}.npy"))
    }

    /// The SuiteSparse collection keeps the matrix as `NAME/NAME.mtx` or `NAME/NAME.rb`.
    fn is_main(&self) -> bool {
        let path = self.path();
        path.extension().is_some_and(|extension| extension == "mtx" || extension == "rb")
            && path.parent().and_then(Path::file_name) == path.file_stem()
    }

    /// Not a note, nor what a file manager left.
    fn may_be_data(&self) -> bool {
        let name = self.path().file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        !name.starts_with('.') && !name.starts_with("readme")
    }
}

impl Source {
    /// The member that the user named, or the only one that can be meant.
    pub(crate) fn extract(mut self, file: &Path) -> Result<Self> {
        self.check_rereadable()?;
        let wanted = self.member.clone();
        let is_chosen =
            |member: &Member| wanted.as_ref().map_or_else(|| member.is_main(), |wanted| member.is_named(wanted));
        let mut members = if is_zip(&self.head) {
            list_zip(file).map_err(|cause| Error::unreadable(&self.path, &cause))?
        } else {
            list_tar(&mut self, &is_chosen)?
        };
        members.retain(Member::may_be_data);
        if members.iter().any(|member| member.name == "[Content_Types].xml" || member.name == "mimetype") {
            return Err(self.error("it is a spreadsheet: save it as CSV"));
        }
        let format = members.iter().find(|member| wanted.is_none() && member.name == "format.npy");
        let only = members.first().filter(|_| wanted.is_none() && members.len() == 1);
        let Some(member) = format.or(members.iter().find(|member| is_chosen(member))).or(only) else {
            return Err(self.choice_error(members.iter().map(|member| member.name.as_str())));
        };
        let whole = Self { is_sparse_npz: format.is_some(), ..Self::unpacked(&self.path, file)? };
        drop(self);
        let Some(Packing { method, checksum }) = member.packing else { return in_tar(whole, member) };
        let part = whole.part(member.offset, member.length)?;
        let part = match method {
            CompressionMethod::STORE => part,
            CompressionMethod::DEFLATE => part.inflated(false)?,
            _ => return Err(part.error("the zip archive is packed by another method than deflate: unpack it")),
        };
        part.through(|content| Ok(Checked { content: CrcReader::new(content), checksum }))
    }
}

fn in_tar(mut whole: Source, member: &Member) -> Result<Source> {
    whole.skip(member.offset)?;
    let most_bytes = Some(whole.most_bytes.map_or(member.length, |most| most.min(member.length)));
    Source { most_bytes, ..whole }.through(|rest| Ok(Drained(rest.take(member.length))))
}

/// As far as the first that `is_chosen`.
fn list_tar(source: &mut Source, is_chosen: &dyn Fn(&Member) -> bool) -> Result<Vec<Member>> {
    let mut members = Vec::new();
    let mut entries = tar::Entries::new(source);
    while members.len() < MOST_MEMBERS
        && !members.last().is_some_and(is_chosen)
        && let Some(tar::Entry { name, offset, length }) = entries.next_file()?
    {
        members.push(Member { name, offset, length, packing: None });
    }
    Ok(members)
}

fn list_zip(file: &Path) -> io::Result<Vec<Member>> {
    let mut archive = ZipArchive::new(BufReader::new(Raw::open(file)?))?;
    let mut members = Vec::new();
    for index in 0..archive.len().min(MOST_MEMBERS) {
        let entry = archive.by_index_raw(index)?;
        if let Some(offset) = entry.data_start().filter(|_| entry.is_file()) {
            let packing = Some(Packing { method: entry.compression(), checksum: entry.crc32() });
            members.push(Member { name: entry.name()?.into_owned(), offset, length: entry.compressed_size(), packing });
        }
    }
    Ok(members)
}

/// Compares a checksum at the end.
struct Checked {
    content: CrcReader<Reader>,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.content.read(buffer)? {
            0 if !buffer.is_empty() && self.content.crc().sum() != self.checksum => {
                Err(io::Error::new(io::ErrorKind::InvalidData, "wrong checksum"))
            }
            count => Ok(count),
        }
    }
}

/// Reads on to the end of the archive after its member, where the checksum of packed data is.
struct Drained(io::Take<Reader>);

impl Read for Drained {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if self.0.limit() == 0 => io::copy(self.0.get_mut(), &mut io::sink()).map(|_| 0),
            count => Ok(count),
        }
    }
}
