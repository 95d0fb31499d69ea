//! The CRC-32 of each chunk of a record, from bytes that arrive in pieces of any length.

use crate::format::CHUNK;
use crc32fast::Hasher;

pub(crate) struct ChunkSums {
    hasher: Hasher,
    position: usize,
    record_len: usize,
}

impl ChunkSums {
    /// Starts at `position`, a multiple of `CHUNK`.
    pub fn new(position: usize, record_len: usize) -> Self {
        Self { hasher: Hasher::new(), position, record_len }
    }

    /// Takes the record's next bytes, and gives `finished` the index and sum of each chunk that they complete.
    pub fn feed(&mut self, mut bytes: &[u8], mut finished: impl FnMut(usize, u32)) {
        while !bytes.is_empty() {
            let chunk = self.position / CHUNK;
            let (head, rest) = bytes.split_at(bytes.len().min(CHUNK - self.position % CHUNK));
            self.hasher.update(head);
            self.position += head.len();
            if self.position.is_multiple_of(CHUNK) || self.position == self.record_len {
                finished(chunk, std::mem::take(&mut self.hasher).finalize());
            }
            bytes = rest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_do_not_depend_on_the_pieces() {
        let bytes: Vec<u8> = (0..2 * CHUNK + 100).map(|i| (i % 251) as u8).collect();
        let expected: Vec<_> = bytes.chunks(CHUNK).map(crc32fast::hash).enumerate().collect();
        for piece_len in [1, 4096, CHUNK, CHUNK + 1, bytes.len()] {
            let mut sums = ChunkSums::new(0, bytes.len());
            let mut found = Vec::new();
            bytes.chunks(piece_len).for_each(|piece| sums.feed(piece, |chunk, sum| found.push((chunk, sum))));
            assert_eq!(found, expected);
        }
    }
}
