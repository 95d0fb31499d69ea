//! gzip, bzip2, xz, zstd and zlib, each with a bound on its memory and on what it may unpack to.

use super::{Reader, Source};
use crate::error::Result;
use lzma_rust2::XzReader;
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};
use std::io::{self, BufRead, BufReader, Read};

/// Deflate cannot shrink data by more than this, and the others may do so only for `ALLOWANCE` bytes.
const RATIO: u64 = 1032;
const ALLOWANCE: u64 = 256 << 20;
/// The logarithms of the windows that are tried.
const WINDOWS: std::ops::RangeInclusive<u32> = 18..=27;
const DEFLATE_BYTES: usize = 128 << 10;

const GZIP: &[u8] = b"\x1f\x8b";
const BZIP2: &[u8] = b"BZh";
const XZ: &[u8] = b"\xfd7zXZ";
const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd";

pub fn recognizes(head: &[u8]) -> bool {
    [GZIP, BZIP2, XZ, ZSTD].iter().any(|magic| head.starts_with(magic))
}

impl Source {
    /// Takes off one layer of packing, if there is one.
    pub(super) fn unpack(self) -> Result<Self> {
        let head = &self.head[..];
        let too_wide =
            || self.error("the packed data is damaged, or needs a window above the limit of 128 MiB: pack it again");
        if head.starts_with(GZIP) {
            self.decoded((DEFLATE_BYTES, 0), flate2::read::MultiGzDecoder::new)
        } else if head.starts_with(BZIP2) {
            self.decoded((4 << 20, ALLOWANCE), bzip2::read::MultiBzDecoder::new)
        } else if head.starts_with(XZ) {
            let limit = |log: u32| (1 << (log - 10)) + 256;
            let fits = |&log: &u32| {
                let first = XzReader::new_mem_limit(head, true, limit(log)).read(&mut [0]);
                !first.is_err_and(|cause| cause.kind() == io::ErrorKind::OutOfMemory)
            };
            let limit = limit(WINDOWS.into_iter().find(fits).ok_or_else(too_wide)?);
            self.decoded(((limit as usize + 64) << 10, ALLOWANCE), |packed| {
                XzReader::new_mem_limit(BufReader::new(packed), true, limit)
            })
        } else if head.starts_with(ZSTD) {
            let fits = |log: &u32| StreamingDecoder::new_with_max_window_size(head, 1 << log).is_ok();
            let window = 1 << WINDOWS.into_iter().find(fits).ok_or_else(too_wide)?;
            let frames = |packed| Frames { between: Some(BufReader::new(packed)), frame: None, window };
            self.decoded((3 * window as usize + (1 << 20), ALLOWANCE), frames)
        } else {
            Ok(self)
        }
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

/// zstd frames, one after another.
struct Frames {
    between: Option<BufReader<Reader>>,
    frame: Option<StreamingDecoder<BufReader<Reader>, FrameDecoder>>,
    window: u64,
}

impl Read for Frames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged = |cause: String| io::Error::new(io::ErrorKind::InvalidData, cause);
        loop {
            if let Some(mut packed) = self.between.take()
                && !packed.fill_buf()?.is_empty()
            {
                self.frame = Some(
                    StreamingDecoder::new_with_max_window_size(packed, self.window)
                        .map_err(|cause| damaged(cause.to_string()))?,
                );
            }
            let Some(frame) = self.frame.as_mut().filter(|_| !buffer.is_empty()) else { return Ok(0) };
            if let count @ 1.. = frame.read(buffer).map_err(|cause| damaged(cause.to_string()))? {
                return Ok(count);
            }
            if frame
                .decoder
                .get_checksum_from_data()
                .is_some_and(|sum| Some(sum) != frame.decoder.get_calculated_checksum())
            {
                return Err(damaged("wrong checksum".into()));
            }
            self.between = self.frame.take().map(StreamingDecoder::into_inner);
        }
    }
}
