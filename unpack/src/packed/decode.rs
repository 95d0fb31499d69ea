//! gzip, bzip2, xz, zstd and zlib, each with a bound on its memory and on what it may unpack to.

use super::streams::Streams;
use super::windows;
use crate::error::Result;
use crate::limits::{ALLOWANCE, RATIO};
use crate::magic::Codec;
use crate::source::{Reader, Source};
use std::io::{self, Read};

/// What `zstd` itself unpacks without being asked twice, and double the widest preset of `xz`.
const WIDEST_WINDOW: u64 = 128 << 20;
const DEFLATE_BYTES: usize = 128 << 10;
const BZIP2_BYTES: usize = 4 << 20;
/// The tables and buffers of each decoder, beside its window.
const XZ_BYTES: usize = 320 << 10;
const ZSTD_BYTES: usize = 1 << 20;

impl Source {
    /// Takes off one layer of packing, if there is one. `again` opens the packed data once more.
    pub(crate) fn unpack(self, again: impl FnOnce() -> Result<Self>) -> Result<Self> {
        let Some(codec) = Codec::of(&self.head) else { return Ok(self) };
        let window = match codec {
            Codec::Gzip | Codec::Bzip2 => windows::Widest::default(),
            _ if self.is_pipe => windows::in_head(codec, &self.head),
            _ => windows::in_whole(codec, again()?),
        };
        if window.stated > WIDEST_WINDOW {
            let problem = "the packed data is damaged, or needs a window above the limit of 128 MiB: pack it again";
            return Err(self.error(problem));
        }
        let filled = window.filled as usize;
        let memory = match codec {
            Codec::Gzip => DEFLATE_BYTES,
            Codec::Bzip2 => BZIP2_BYTES,
            Codec::Xz => filled + XZ_BYTES,
            // Its ring doubles once past the window, and is copied as it does.
            Codec::Zstd => 3 * filled + ZSTD_BYTES,
        };
        let allowance = if codec == Codec::Gzip { 0 } else { ALLOWANCE };
        self.decoded(memory, allowance, |packed| Streams::new(packed, codec, window.stated))
    }

    /// For zlib's format, or for plain deflate.
    pub fn inflated(self, has_header: bool) -> Result<Self> {
        let inflate = flate2::Decompress::new(has_header);
        self.decoded(DEFLATE_BYTES, 0, |packed| flate2::read::ZlibDecoder::new_with_decompress(packed, inflate))
    }

    fn decoded<R: Read + Send + Sync + 'static>(
        self,
        memory: usize,
        allowance: u64,
        decoder: impl FnOnce(Reader) -> R,
    ) -> Result<Self> {
        let most_bytes = self.most_bytes.map(|length| length.saturating_mul(RATIO).saturating_add(allowance));
        let limited = |packed| Ok(Limited { decoder: decoder(packed), left: most_bytes.unwrap_or(u64::MAX) });
        Self { most_bytes, unpacking: self.unpacking + memory, ..self }.through(limited)
    }
}

/// A decoder, and how much more it may give.
struct Limited<R> {
    decoder: R,
    left: u64,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer)?;
        let excess = || {
            io::Error::other(
                "it unpacks to more than the limit of 256 MiB plus 1032 times its size: unpack it yourself",
            )
        };
        self.left = self.left.checked_sub(count as u64).ok_or_else(excess)?;
        Ok(count)
    }
}
