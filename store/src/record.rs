//! The handle to stored bytes.

use crate::fork::Moment;
use std::ops::Range;

/// A run of bytes in one segment. Ordered by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Extent {
    pub segment: usize,
    pub offset: u64,
    pub len: u64,
}

impl Extent {
    pub fn is_followed_by(self, next: Self) -> bool {
        self.segment == next.segment && self.offset + self.len == next.offset
    }

    /// The first `len` bytes, or all if there are fewer, and the rest.
    pub fn split(self, len: u64) -> (Self, Self) {
        let len = len.min(self.len);
        (Self { len, ..self }, Self { offset: self.offset + len, len: self.len - len, ..self })
    }
}

/// Where some written bytes lie, and their checksums: four bytes of memory for each [`CHUNK`](crate::CHUNK).
///
/// The checksums stay out of the files so that a lost write cannot pass for a good one. Dropping a record
/// without [releasing](crate::Store::release) it keeps its space taken for the life of the store.
#[derive(Debug)]
pub struct Record {
    pub(crate) store: u64,
    pub(crate) written: Moment,
    pub(crate) len: usize,
    pub(crate) extents: Box<[Extent]>,
    pub(crate) checksums: Box<[u32]>,
}

impl Record {
    /// The number of bytes written.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether no bytes were written.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The extents that hold `range`, cut to it.
    pub(crate) fn locate(&self, range: Range<usize>) -> impl Iterator<Item = Extent> {
        let mut to_skip = range.start as u64;
        let mut to_take = range.len() as u64;
        self.extents.iter().filter_map(move |extent| {
            let (skipped, rest) = extent.split(to_skip);
            let (taken, _) = rest.split(to_take);
            to_skip -= skipped.len;
            to_take -= taken.len;
            (taken.len > 0).then_some(taken)
        })
    }
}
