//! Turns UTF-16, and lines that end in a bare CR, into plain text. Only ASCII can be data, so all else becomes `?`.

use crate::error::Result;
use crate::source::{Reader, Source};
use std::io::{self, BufReader, Bytes, Read};

struct Recoded {
    bytes: Bytes<BufReader<Reader>>,
    /// For UTF-16, whether it is big-endian.
    wide: Option<bool>,
    /// Whether a CR ends a line by itself.
    has_bare_returns: bool,
}

/// For UTF-16, whether it is big-endian.
fn wide_order(head: &[u8]) -> Option<bool> {
    match head {
        [0xff, 0xfe, ..] | [1..128, 0, 1..128, 0, ..] => Some(false),
        [0xfe, 0xff, ..] | [0, 1..128, 0, 1..128, ..] => Some(true),
        _ => None,
    }
}

/// Every binary format has a zero byte in its header, and no text has one but UTF-16.
pub fn is_binary(head: &[u8]) -> bool {
    wide_order(head).is_none() && head.contains(&0)
}

pub fn to_ascii(source: Source) -> Result<Source> {
    let head = &source.head;
    let wide = wide_order(head);
    let has_bare_returns =
        !is_binary(head) && head[..head.len().saturating_sub(2)].contains(&b'\r') && !head.contains(&b'\n');
    if wide.is_none() && !has_bare_returns {
        return Ok(source);
    }
    source.through(|reader| Ok(Recoded { bytes: BufReader::new(reader).bytes(), wide, has_bare_returns }))
}

impl Read for Recoded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        for (count, slot) in buffer.iter_mut().enumerate() {
            let Some(first) = self.bytes.next().transpose()? else { return Ok(count) };
            let letter = match self.wide {
                None => first.into(),
                Some(is_big) => {
                    let pair = [first, self.bytes.next().ok_or(io::ErrorKind::UnexpectedEof)??];
                    if is_big { u16::from_be_bytes(pair) } else { u16::from_le_bytes(pair) }
                }
            };
            *slot = match letter {
                0xfeff => b' ',
                0x0d if self.has_bare_returns => b'\n',
                ..0x80 => letter as u8,
                _ => b'?',
            };
        }
        Ok(buffer.len())
    }
}
