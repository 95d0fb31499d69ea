//! Lists the files of a tar archive, with their whole names: in the old, ustar, GNU or pax form.
//!
//! The `tar` crate decodes the headers. Its own walk is not used, since that reads a long name whole, whatever its length.

use crate::error::{Error, Result};
use crate::magic::{TAR_BLOCK as BLOCK, is_tar_header};
use crate::source::Source;
use tar::{EntryType, Header, PaxExtensions};

/// The longest path of Linux.
const LONGEST_NAME: usize = 4096;
/// A pax header has room for attributes beside the name.
const LONGEST_EXTENSION: u64 = 256 << 10;
/// Folders, links and extensions count too.
const MOST_HEADERS: usize = 10_000;

pub struct Entry {
    pub name: String,
    pub offset: u64,
    pub length: u64,
}

pub struct Entries<'a> {
    source: &'a mut Source,
    /// Where the next header starts.
    next: u64,
    headers: usize,
}

impl<'a> Entries<'a> {
    pub fn new(source: &'a mut Source) -> Self {
        Self { source, next: 0, headers: 0 }
    }

    pub fn next_file(&mut self) -> Result<Option<Entry>> {
        // What extensions have said of the entry after them.
        let mut long_name = None;
        let mut long_length = None;
        while let Some(header) = self.next_header()? {
            let offset = self.source.position;
            let mut length = header.entry_size().map_err(|_| self.damage())?;
            let mut name = None;
            match header.entry_type() {
                EntryType::GNULongName => long_name = Some(self.extension(length)?),
                EntryType::XHeader => {
                    let records = self.extension(length)?;
                    for record in PaxExtensions::new(&records).map_while(|record| record.ok()) {
                        match record.key_bytes() {
                            b"path" => long_name = Some(record.value_bytes().to_vec()),
                            b"size" => long_length = record.value().ok().and_then(|digits| digits.parse().ok()),
                            _ => {}
                        }
                    }
                }
                EntryType::GNULongLink | EntryType::XGlobalHeader => {}
                kind => {
                    length = long_length.take().unwrap_or(length);
                    let path = long_name.take().unwrap_or_else(|| header.path_bytes().into_owned());
                    name = (kind.is_file() || kind.is_contiguous()).then(|| self.name(&path)).transpose()?;
                }
            }
            let end = offset.checked_add(length).and_then(|end| end.checked_next_multiple_of(BLOCK as u64));
            self.next = end.ok_or_else(|| self.damage())?;
            // The old form marks a folder only by its last letter.
            if let Some(name) = name.filter(|name| !name.ends_with('/')) {
                return Ok(Some(Entry { name, offset, length }));
            }
        }
        Ok(None)
    }

    fn next_header(&mut self) -> Result<Option<Header>> {
        let gap = self.next - self.source.position;
        if self.source.pass(gap)? < gap {
            return Err(self.damage());
        }
        let mut block = [0; BLOCK];
        self.source.read(&mut block)?;
        self.headers += 1;
        if block == [0; BLOCK] || self.headers > MOST_HEADERS {
            return Ok(None);
        }
        is_tar_header(&block).then(|| Some(Header::from_byte_slice(&block).clone())).ok_or_else(|| self.damage())
    }

    fn extension(&mut self, length: u64) -> Result<Vec<u8>> {
        if length > LONGEST_EXTENSION {
            return Err(self.source.error("a header of the tar archive passes the limit of 256 KiB: unpack it"));
        }
        let mut bytes = vec![0; length as usize];
        self.source.read_exact(&mut bytes).map(|()| bytes)
    }

    fn name(&self, path: &[u8]) -> Result<String> {
        let path = path.strip_suffix(b"\0").unwrap_or(path);
        if path.len() > LONGEST_NAME {
            return Err(self.source.error("a name in the tar archive passes the limit of 4,096 bytes: unpack it"));
        }
        Ok(String::from_utf8_lossy(path).into_owned())
    }

    fn damage(&self) -> Error {
        self.source.error("the tar archive is damaged or cut short: copy or download it again")
    }
}
