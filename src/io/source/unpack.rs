//! gzip, bzip2, xz, zstd and zlib, each with a bound on its memory and on what it may unpack to.

use super::streams::{Codec, Streams};
use super::{Reader, Source, windows};
use crate::error::Result;
use std::io::{self, Read};

/// Deflate cannot shrink data by more than this, and the others may do so only for `ALLOWANCE` bytes.
const RATIO: u64 = 1032;
const ALLOWANCE: u64 = 256 << 20;
/// What `zstd` itself unpacks without being asked twice, and double the widest preset of `xz`.
const WIDEST_WINDOW: u64 = 128 << 20;
const DEFLATE_BYTES: usize = 128 << 10;
const BZIP2_BYTES: usize = 4 << 20;
/// The tables and buffers of each decoder, beside its window.
const XZ_BYTES: usize = 320 << 10;
const ZSTD_BYTES: usize = 1 << 20;

/// The most that so many packed bytes may stand for.
pub fn most_unpacked(length: u64) -> u64 {
    length.saturating_mul(RATIO).saturating_add(ALLOWANCE)
}

pub fn recognizes(head: &[u8]) -> bool {
    Codec::of(head).is_some()
}

impl Source {
    /// Takes off one layer of packing, if there is one. `again` opens the packed data once more.
    pub(super) fn unpack(self, again: impl FnOnce() -> Result<Self>) -> Result<Self> {
        let Some(codec) = Codec::of(&self.head) else { return Ok(self) };
        let window = match codec {
            Codec::Gzip | Codec::Bzip2 => windows::Widest::default(),
            _ if self.is_fleeting => windows::in_head(codec, &self.head),
            _ => windows::in_whole(codec, again()?),
        };
        if window.stated > WIDEST_WINDOW {
            let problem = "the packed data is damaged, or needs a window above the limit of 128 MiB: pack it again";
            return Err(self.error(problem));
        }
        let filled = window.filled as usize;
        let cost = match codec {
            Codec::Gzip => (DEFLATE_BYTES, 0),
            Codec::Bzip2 => (BZIP2_BYTES, ALLOWANCE),
            Codec::Xz => (filled + XZ_BYTES, ALLOWANCE),
            // Its ring doubles once past the window, and is copied as it does.
            Codec::Zstd => (3 * filled + ZSTD_BYTES, ALLOWANCE),
        };
        self.decoded(cost, |packed| Streams::new(packed, codec, window.stated))
    }

    /// For zlib's format, or for plain deflate.
    pub fn inflated(self, has_header: bool) -> Result<Self> {
        let inflate = flate2::Decompress::new(has_header);
        self.decoded((DEFLATE_BYTES, 0), |packed| flate2::read::ZlibDecoder::new_with_decompress(packed, inflate))
    }

    fn decoded<R: Read + Send + Sync + 'static>(
        self,
        (bytes, allowance): (usize, u64),
        decoder: impl FnOnce(Reader) -> R,
    ) -> Result<Self> {
        let most_bytes = self.most_bytes.map(|length| length.saturating_mul(RATIO).saturating_add(allowance));
        let limited = |packed| Ok(Limited(decoder(packed), most_bytes.unwrap_or(u64::MAX)));
        Self { most_bytes, unpacking: self.unpacking + bytes, ..self }.through(limited)
    }
}

/// A decoder, and how much more it may give.
struct Limited<R>(R, u64);

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        let bomb = || {
            io::Error::other(
                "it unpacks to more than the limit of 256 MiB plus 1032 times its size: unpack it yourself",
            )
        };
        self.1 = self.1.checked_sub(count as u64).ok_or_else(bomb)?;
        Ok(count)
    }
}
