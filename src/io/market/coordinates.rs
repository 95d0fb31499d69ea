//! Parses lines of `row column value` on several threads.
//!
//! Each window of text is cut into pieces that are parsed side by side, while the entries of the window before
//! are stored. The entries keep the order of the file, so the matrix does not depend on the thread count.

use super::Header;
use crate::error::Result;
use crate::io::entries::Content;
use crate::io::numbers::{Parsed, Words};
use crate::io::text::{MOST_FILLER, TOO_MUCH_FILLER, Text};
use crate::matrix::Assembler;
use crate::resources::Executor;
use crate::scalar::Field;

/// The bytes of `1 1` and a newline.
pub const SHORTEST_LINE: usize = 4;
/// An entry may take this many bytes on average, beside the filler that any file may have.
const LONGEST_LINE: usize = 1024;
const PIECES: usize = 8;
/// Storing is serial, and keeps pace with about three threads that parse.
const MOST_THREADS: usize = 4;
/// Fewer entries are read before threads would have started.
const PARALLEL_ENTRIES: usize = 50_000;

pub struct Entry<T> {
    row: u32,
    column: u32,
    value: T,
}

/// What a piece of text held, up to its first fault.
struct Piece<T> {
    entries: Vec<Entry<T>>,
    lines: u64,
    fault: Option<String>,
}

pub fn read<T: Field>(text: &mut Text, header: &Header, threads: usize, assembler: &mut Assembler<T>) -> Result<()> {
    let executor = Executor::new(if header.listed < PARALLEL_ENTRIES { 1 } else { threads.min(MOST_THREADS) });
    let empty = || std::array::from_fn(|_| Piece { entries: Vec::new(), lines: 0, fault: None });
    let mut parsing: [Piece<T>; PIECES] = empty();
    let mut storing: [Piece<T>; PIECES] = empty();
    let mut found = 0;
    let mut passed = 0;
    loop {
        let block = text.block()?;
        let texts = cut(block);
        let room = header.listed - found;
        let parse = || executor.for_each(parsing.iter_mut().zip(texts), |(piece, t)| piece.parse(t, header, room));
        let store = || {
            let mut entries = storing.iter().flat_map(|piece| &piece.entries);
            entries.try_for_each(|entry| assembler.push(entry.row, entry.column, entry.value))
        };
        executor.join(store, parse).0?;
        if block.is_empty() {
            return if found < header.listed { Err(header.too_few(text, found)) } else { Ok(()) };
        }
        let bytes = block.len();
        let mut lines = 0;
        for (piece, piece_text) in parsing.iter_mut().zip(&texts) {
            if piece.entries.len() > header.listed - found {
                // Once more with the true room, to find the line.
                piece.parse(piece_text, header, header.listed - found);
            }
            lines += piece.lines;
            found += piece.entries.len();
            if let Some(fault) = &piece.fault {
                return Err(text.error_at(text.line + lines + 1, fault));
            }
        }
        text.consume(bytes, lines);
        passed += bytes;
        if passed > MOST_FILLER + LONGEST_LINE * found {
            return Err(text.error(TOO_MUCH_FILLER));
        }
        std::mem::swap(&mut parsing, &mut storing);
    }
}

/// Cuts at line ends into pieces of about equal length.
fn cut(mut block: &[u8]) -> [&[u8]; PIECES] {
    let share = block.len() / PIECES;
    std::array::from_fn(|_| {
        let newline = block.get(share..).and_then(|tail| memchr::memchr(b'\n', tail));
        let piece;
        (piece, block) = block.split_at(newline.map_or(block.len(), |offset| share + offset + 1));
        piece
    })
}

impl<T: Field> Piece<T> {
    /// More than `room` entries are a fault.
    fn parse(&mut self, text: &[u8], header: &Header, room: usize) {
        // Locals, since neighbouring pieces share cache lines.
        let mut entries = std::mem::take(&mut self.entries);
        let mut lines = 0;
        entries.clear();
        entries.reserve_exact(room.min(text.len() / SHORTEST_LINE + 1));
        let mut words = Words::new(text);
        let mut parse_lines = || {
            while !words.rest.is_empty() {
                match words.peek() {
                    b'\n' | b'%' | b'#' => words.skip_line(),
                    _ => match entry(&mut words, header)? {
                        _ if entries.len() == room => return Err(header.too_many()),
                        entry => entries.push(entry),
                    },
                }
                lines += 1;
            }
            Ok(())
        };
        let fault = parse_lines().err();
        *self = Self { entries, lines, fault };
    }
}

#[inline(always)]
fn entry<T: Field>(words: &mut Words, header: &Header) -> Parsed<Entry<T>> {
    let i = words.whole_number()?;
    let j = words.whole_number()?;
    let n = header.rows as u64;
    let row = i.wrapping_sub(header.base).min(n);
    let column = j.wrapping_sub(header.base).min(n);
    if row.max(column) == n && !header.lenient {
        return Err(out_of_range(i, j, header));
    }
    let value =
        if header.content == Content::Pattern { T::one() } else { words.value(header.content == Content::Complex)? };
    words.end_line()?;
    Ok(Entry { row: row as u32, column: column as u32, value })
}

#[cold]
fn out_of_range(i: u64, j: u64, &Header { rows: n, base, .. }: &Header) -> String {
    if i.min(j) < base {
        return format!(
            "entry ({i}, {j}) has an index 0, but Matrix Market counts from 1: if all count from 0, give --index-base 0"
        );
    }
    format!(
        "entry ({i}, {j}) lies outside the {n} × {n} matrix: correct the line of sizes, or give --ignore-out-of-range"
    )
}
