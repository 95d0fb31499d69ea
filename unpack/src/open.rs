//! Opens a file, and takes off its layers: packing, an archive, packing again, and the coding of text.

use crate::error::Result;
use crate::magic::{Codec, is_archive};
use crate::recode;
use crate::source::{Source, split_member};
use std::path::Path;

/// First bytes of formats that are recognized only to say so, with the remedy.
const UNREADABLE: [(&[u8], &str); 4] = [
    (b"version https://git-lfs", "it is a Git LFS pointer: fetch the real file with `git lfs pull`"),
    (b"\x89HDF", "it is an HDF5 file, but not MATLAB's: save its matrix as Matrix Market or .npz"),
    (b"\xd0\xcf\x11\xe0", "it is a spreadsheet: save it as CSV"),
    (b"<!DOCTYPE", "it is a web page: download the file itself"),
];

impl Source {
    /// `path` may be `FILE:NAME` for a member of the file, and `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        let (file, member) = split_member(path);
        let mut source = Self::unpacked(path, file)?;
        source.member = member.map(String::from);
        if is_archive(&source.head) {
            let again = || Self { member: member.map(String::from), ..Self::unpacked(path, file)? }.extract(file);
            source = source.extract(file)?.unpack(again)?;
        }
        if source.member.is_some() && !source.may_hold_variables() {
            return Err(source.error("the file is no archive, so it has no members: leave out the colon and the name"));
        }
        if source.head.is_empty() {
            return Err(source.error("the file is empty"));
        }
        if Codec::of(&source.head).is_some() || is_archive(&source.head) {
            return Err(source.error("it is packed twice: unpack it once"));
        }
        match UNREADABLE.iter().find(|(magic, _)| source.head.starts_with(magic)) {
            Some((_, remedy)) => Err(source.error(remedy)),
            None => recode::to_ascii(source),
        }
    }

    /// Of the binary formats, only NumPy's has no names for what it holds.
    fn may_hold_variables(&self) -> bool {
        recode::is_binary(&self.head) && !self.head.starts_with(b"\x93")
    }

    /// A member of the archive at `path`, in place of any that the path names.
    pub fn in_archive(path: &Path, name: &str) -> Result<Self> {
        Self::open(Path::new(&format!("{}:{name}", split_member(path).0.display())))
    }
}
