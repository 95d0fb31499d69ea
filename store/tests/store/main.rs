//! The store through its public interface, on real files and on files in memory that fail to order.

mod faults;
mod files;
mod mock;
mod queue;
mod space;

use oocldl_store::{ALIGNMENT, Config, Error, Record, Store};
use std::ops::{Deref, DerefMut, Range};
use std::path::Path;

/// Aligned bytes.
struct Buffer {
    padded: Vec<u8>,
    range: Range<usize>,
}

impl Buffer {
    fn zeroed(len: usize) -> Self {
        let padded = vec![0; len + ALIGNMENT];
        let start = padded.as_ptr().align_offset(ALIGNMENT);
        Self { padded, range: start..start + len }
    }

    fn random(pages: usize, seed: u64) -> Self {
        let mut buffer = Self::zeroed(pages * ALIGNMENT);
        fastrand::Rng::with_seed(seed).fill(&mut buffer);
        buffer
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.padded[self.range.clone()]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.padded[self.range.clone()]
    }
}

fn config(folders: &[impl AsRef<Path>], max_file_size: u64) -> Config {
    Config { folders: folders.iter().map(|folder| folder.as_ref().into()).collect(), max_file_size, direct_io: false }
}

fn read_all(store: &Store, record: &Record) -> Result<Buffer, Error> {
    let mut buffer = Buffer::zeroed(record.len());
    store.read(record, 0, &mut buffer).map(|()| buffer)
}

#[track_caller]
fn assert_holds(store: &Store, record: &Record, expected: &[u8]) {
    assert!(*read_all(store, record).unwrap() == *expected, "the record came back changed");
}

#[track_caller]
fn assert_fails<T>(outcome: Result<T, Error>, words: &[&str]) {
    let message = outcome.err().expect("the call should fail").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks some of {words:?}");
}
