//! Packed data as a series of streams, which `cat` and parallel packers make, with what may lie between and after them:
//! zeros that fill a block of a tape or disk, and zstd's skippable frames.

use crate::magic::{Codec, is_skippable};
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::FrameDecoderError;
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};
use std::io::{self, BufRead, BufReader, Cursor, Read};

/// More zeros than any block has, so that an endless supply of them is an error.
pub const MOST_PADDING: usize = 256 << 20;
/// What the xz decoder adds to its window when it compares that with its limit.
const XZ_OVERHEAD_KIB: u32 = 256;
const MAGIC_BYTES: u64 = 4;

/// The magic number of a stream, which has been looked at, and all that follows it.
type Packed<R> = io::Chain<Cursor<Vec<u8>>, BufReader<R>>;

enum Decoder<R: Read> {
    Gzip(Box<flate2::bufread::GzDecoder<Packed<R>>>),
    Bzip2(bzip2::bufread::BzDecoder<Packed<R>>),
    Xz(Box<XzReader<Packed<R>>>),
    Zstd(Box<StreamingDecoder<Packed<R>, FrameDecoder>>),
}

fn damaged(cause: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

fn unforeseen_window() -> io::Error {
    io::Error::other(
        "a later part needs a wider window than the first, which a pipe does not let one foresee: \
         give a file, or - for standard input",
    )
}

impl<R: Read> Decoder<R> {
    fn new(packed: Packed<R>, codec: Codec, window: u64) -> io::Result<Self> {
        Ok(match codec {
            Codec::Gzip => Self::Gzip(flate2::bufread::GzDecoder::new(packed).into()),
            Codec::Bzip2 => Self::Bzip2(bzip2::bufread::BzDecoder::new(packed)),
            Codec::Xz => {
                Self::Xz(XzReader::new_mem_limit(packed, false, (window >> 10) as u32 + XZ_OVERHEAD_KIB).into())
            }
            Codec::Zstd => match StreamingDecoder::new_with_max_window_size(packed, window) {
                Ok(frame) => Self::Zstd(frame.into()),
                Err(FrameDecoderError::WindowSizeTooBig { .. }) => return Err(unforeseen_window()),
                Err(cause) => return Err(damaged(cause)),
            },
        })
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Gzip(stream) => stream.read(buffer),
            Self::Bzip2(stream) => stream.read(buffer),
            Self::Xz(stream) => stream.read(buffer).map_err(|cause| match cause.kind() {
                io::ErrorKind::OutOfMemory if cause.to_string().contains("mem_limit") => unforeseen_window(),
                _ => cause,
            }),
            Self::Zstd(frame) => frame.read(buffer).map_err(damaged),
        }
    }

    /// What follows a stream that has been read to its end.
    fn finish(self) -> io::Result<BufReader<R>> {
        let packed = match self {
            Self::Gzip(stream) => stream.into_inner(),
            Self::Bzip2(stream) => stream.into_inner(),
            Self::Xz(stream) => stream.into_inner(),
            Self::Zstd(frame) => {
                let stated = frame.decoder.get_checksum_from_data();
                if stated.is_some() && stated != frame.decoder.get_calculated_checksum() {
                    return Err(damaged("wrong checksum"));
                }
                frame.into_inner()
            }
        };
        Ok(packed.into_inner().1)
    }
}

/// The content of all streams, one after another.
pub struct Streams<R: Read> {
    /// The packed data is here while no stream is being read.
    between: Option<BufReader<R>>,
    decoder: Option<Decoder<R>>,
    codec: Codec,
    /// The widest that a stream may state.
    window: u64,
}

impl<R: Read> Streams<R> {
    pub fn new(packed: R, codec: Codec, window: u64) -> Self {
        Self { between: Some(BufReader::new(packed)), decoder: None, codec, window }
    }

    fn next_stream(&self, mut packed: BufReader<R>) -> io::Result<Option<Decoder<R>>> {
        loop {
            skip_padding(&mut packed)?;
            let mut magic = Vec::new();
            if packed.by_ref().take(MAGIC_BYTES).read_to_end(&mut magic)? == 0 {
                return Ok(None);
            }
            if Codec::of(&magic) != Some(self.codec) {
                return Err(damaged("other data follows its end"));
            }
            if !is_skippable(&magic) {
                return Decoder::new(Cursor::new(magic).chain(packed), self.codec, self.window).map(Some);
            }
            let mut length = [0; 4];
            packed.read_exact(&mut length)?;
            let length = u32::from_le_bytes(length).into();
            if io::copy(&mut packed.by_ref().take(length), &mut io::sink())? < length {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
    }
}

fn skip_padding(packed: &mut impl BufRead) -> io::Result<()> {
    let mut passed = 0;
    while let zeros @ 1.. = packed.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
        packed.consume(zeros);
        passed += zeros;
        if passed > MOST_PADDING {
            return Err(damaged("more than 256 MiB of zeros follow its end"));
        }
    }
    Ok(())
}

impl<R: Read> Read for Streams<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(packed) = self.between.take() {
                self.decoder = self.next_stream(packed)?;
            }
            let Some(decoder) = self.decoder.as_mut().filter(|_| !buffer.is_empty()) else { return Ok(0) };
            if let count @ 1.. = decoder.read(buffer)? {
                return Ok(count);
            }
            self.between = self.decoder.take().map(Decoder::finish).transpose()?;
        }
    }
}
