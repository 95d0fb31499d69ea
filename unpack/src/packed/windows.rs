//! Finds the widest window of xz or zstd data by going from header to header, without unpacking anything.
//!
//! Each frame or block states its own window, and the memory for the widest must be known before reading starts. The
//! walk ends at whatever it does not understand, which the decoder then reports.

use super::streams::MOST_PADDING;
use crate::magic::{Codec, is_skippable};
use crate::source::Source;
use std::collections::VecDeque;

/// Less is not worth telling apart.
const NARROWEST: u64 = 256 << 10;
/// The widest of the ordinary levels of zstd and the default of xz, for a pipe whose start shows none.
const USUAL: u64 = 8 << 20;
/// The most that a block of zstd unpacks to.
const ZSTD_BLOCK: u64 = 128 << 10;
const XZ_FOOTER_BYTES: u64 = 12;

#[derive(Clone, Copy, Debug, Default)]
pub struct Widest {
    /// As a header states it.
    pub stated: u64,
    /// As far as there is content to fill it, which is all that a decoder allocates.
    pub filled: u64,
}

/// For data that cannot be read twice.
pub fn in_head(codec: Codec, head: &[u8]) -> Widest {
    let stated = match Walk::new(head, None).widest(codec).stated {
        0 => USUAL,
        stated => stated.max(NARROWEST),
    };
    Widest { stated, filled: stated }
}

pub fn in_whole(codec: Codec, packed: Source) -> Widest {
    let Widest { stated, filled } = Walk::new(&[], Some(packed)).widest(codec);
    Widest { stated: stated.max(NARROWEST), filled: filled.max(NARROWEST) }
}

/// The header that a read is for, and those of small blocks after it.
const READ_AHEAD: usize = 512;

struct Walk {
    /// Read but not yet used.
    ahead: VecDeque<u8>,
    /// All after that.
    rest: Option<Source>,
    /// The bytes read or passed over.
    position: u64,
    /// Of the frames or blocks that have been walked to their ends.
    widest: Widest,
    /// The window of the one that has not.
    open: u64,
}

impl Walk {
    fn new(head: &[u8], rest: Option<Source>) -> Self {
        Self { ahead: head.to_vec().into(), rest, position: 0, widest: Widest::default(), open: 0 }
    }

    fn widest(mut self, codec: Codec) -> Widest {
        while self.stream(codec).is_some() {}
        self.close(u64::MAX);
        self.widest
    }

    /// Ends a frame or block that unpacks to at most `content` bytes.
    fn close(&mut self, content: u64) {
        let window = std::mem::take(&mut self.open);
        let rounded = |bytes: u64| bytes.checked_next_power_of_two().unwrap_or(u64::MAX);
        self.widest.stated = self.widest.stated.max(window);
        self.widest.filled = self.widest.filled.max(rounded(window.min(content)));
    }

    /// A little-endian number of up to 8 bytes, or `None` if the data ends first.
    fn number(&mut self, width: usize) -> Option<u64> {
        if self.ahead.len() < width {
            let mut more = [0; READ_AHEAD];
            let count = self.rest.as_mut()?.read(&mut more).ok()?;
            self.ahead.extend(&more[..count]);
        }
        self.position += width as u64;
        (0..width).map(|place| self.ahead.pop_front().map(|byte| u64::from(byte) << (8 * place))).sum()
    }

    fn jump(&mut self, count: u64) -> Option<()> {
        let near = count.min(self.ahead.len() as u64);
        self.ahead.drain(..near as usize);
        self.position += count;
        (near == count || self.rest.as_mut()?.pass(count - near).ok()? == count - near).then_some(())
    }

    fn stream(&mut self, codec: Codec) -> Option<()> {
        let first = (0..=MOST_PADDING).map_while(|_| self.number(1)).find(|&byte| byte != 0)?;
        let magic = (first | self.number(3)? << 8).to_le_bytes();
        if Codec::of(&magic) != Some(codec) {
            None
        } else if is_skippable(&magic) {
            self.number(4).and_then(|length| self.jump(length))
        } else if codec == Codec::Zstd {
            self.zstd_frame()
        } else {
            self.xz_stream()
        }
    }

    /// What follows the magic number, by section 3.1.1 of RFC 8878.
    fn zstd_frame(&mut self) -> Option<()> {
        let flags = self.number(1)? as usize;
        let is_single_segment = flags & 0x20 != 0;
        let has_checksum = flags & 0x04 != 0;
        if !is_single_segment {
            let descriptor = self.number(1)?;
            let base = 1 << (10 + (descriptor >> 3));
            self.open = base + base / 8 * (descriptor & 7);
        }
        let _dictionary = self.number([0, 1, 2, 4][flags & 3])?;
        let size_width = [usize::from(is_single_segment), 2, 4, 8][flags >> 6];
        let size = self.number(size_width)? + if size_width == 2 { 256 } else { 0 };
        if is_single_segment {
            self.open = size;
        }
        for blocks in 1.. {
            let header = self.number(3)?;
            let is_one_repeated_byte = header >> 1 & 3 == 1;
            let is_last = header & 1 == 1;
            self.jump(if is_one_repeated_byte { 1 } else { header >> 3 })?;
            if is_last {
                self.close(blocks * ZSTD_BLOCK);
                break;
            }
        }
        self.jump(if has_checksum { 4 } else { 0 })
    }

    /// What follows the first four bytes, by sections 2 to 4 of "The .xz File Format".
    fn xz_stream(&mut self) -> Option<()> {
        let start = self.position;
        let check_kind = self.number(8)? >> 24 & 0x0f;
        let check_bytes = if check_kind == 0 { 0 } else { 4 << ((check_kind - 1) / 3) };
        let align = |walk: &mut Self| walk.jump(start.wrapping_sub(walk.position) % 4);
        // The index starts with a zero, where a block has the length of its header.
        while let header_words @ 1.. = self.number(1)? {
            let header_end = self.position + 4 * header_words + 3;
            self.xz_block_header()?;
            self.jump(header_end.checked_sub(self.position)?)?;
            let content = self.lzma2_chunks()?;
            self.close(content);
            align(self)?;
            self.jump(check_bytes)?;
        }
        for _record in 0..self.varying_number()? {
            self.varying_number().and_then(|_| self.varying_number())?;
        }
        align(self)?;
        self.jump(4 + XZ_FOOTER_BYTES)
    }

    /// Seven bits a byte, with the eighth set in all but the last.
    fn varying_number(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..63).step_by(7) {
            let byte = self.number(1)?;
            number |= (byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    fn xz_block_header(&mut self) -> Option<()> {
        const LZMA2: u64 = 0x21;
        let flags = self.number(1)?;
        for _size in 0..(flags >> 6).count_ones() {
            self.varying_number()?;
        }
        for _filter in 0..=flags & 3 {
            let kind = self.varying_number()?;
            let property_bytes = self.varying_number()?;
            if kind == LZMA2 {
                let code = self.number(1)? & 0x3f;
                self.open = self.open.max((2 | code & 1) << (code / 2 + 11));
            } else {
                self.jump(property_bytes.min(u8::MAX.into()))?;
            }
        }
        Some(())
    }

    /// Returns the bytes that they unpack to.
    fn lzma2_chunks(&mut self) -> Option<u64> {
        let length = |walk: &mut Self| walk.number(2).map(|bytes| u64::from((bytes as u16).swap_bytes()) + 1);
        let mut content = 0;
        while let control @ 1.. = self.number(1)? {
            let low_bits = length(self)?;
            let is_packed = control >= 0x80;
            let has_properties = control >= 0xc0;
            let stored = if is_packed { length(self)? + u64::from(has_properties) } else { low_bits };
            content += low_bits + if is_packed { (control & 0x1f) << 16 } else { 0 };
            self.jump(stored)?;
        }
        Some(content)
    }
}
