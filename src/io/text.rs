//! Text in blocks of whole lines, in bounded memory.
//!
//! It is read and not mapped, since a mapped file that another program shortens raises a signal.

use super::source::Source;
use crate::error::{Error, Result};
use std::fmt::Display;
use std::ops::Range;

/// The most text held at a time, and so the limit on a line's length.
pub(super) const WINDOW: usize = 384 << 10;
/// The most text without any data, which is what a compression bomb has.
pub(super) const MOST_FILLER: usize = 4 << 20;
pub(super) const TOO_MUCH_FILLER: &str = "blank lines, spaces and comments pass the limit of 4 MiB: remove them";
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// Whether it starts with what a spreadsheet writes for a formula that failed. That is a value, and no comment.
pub(super) fn is_spreadsheet_error(text: &[u8]) -> bool {
    const ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"];
    ERRORS.iter().any(|error| text.starts_with(error.as_bytes()))
}

pub(super) struct Text {
    pub source: Source,
    window: Vec<u8>,
    /// The whole lines of the window that are not yet consumed.
    ready: Range<usize>,
    at_end: bool,
    /// The number of lines consumed.
    pub line: u64,
}

impl Text {
    pub fn new(source: Source) -> Result<Self> {
        let mut text = Self { source, window: Vec::new(), ready: 0..0, at_end: false, line: 0 };
        if text.block()?.starts_with(BYTE_ORDER_MARK) {
            text.consume(BYTE_ORDER_MARK.len(), 0);
        }
        Ok(text)
    }

    /// The next whole lines, which stay until they are consumed. Empty at the end of the file.
    pub fn block(&mut self) -> Result<&[u8]> {
        if self.ready.is_empty() && !self.at_end {
            self.advance()?;
            let bytes = &self.window;
            let at_end = bytes.len() < WINDOW;
            let end = if at_end { Some(bytes.len()) } else { memchr::memrchr(b'\n', bytes).map(|last| last + 1) };
            let Some(end) = end else {
                let problem =
                    format!("the line is longer than the limit of {} KiB: is this a text file?", WINDOW >> 10);
                return Err(self.error_at(self.line + 1, problem));
            };
            self.ready = 0..end;
            self.at_end = at_end;
        }
        Ok(&self.window[self.ready.clone()])
    }

    /// Frees the window.
    pub fn into_source(self) -> Source {
        self.source
    }

    pub fn consume(&mut self, bytes: usize, lines: u64) {
        self.ready.start += bytes;
        self.line += lines;
    }

    /// Consumes lines up to the next that is not blank, and returns it without the space around it.
    pub fn next_line(&mut self) -> Result<Option<&[u8]>> {
        self.next_line_where(|_| true)
    }

    /// As [`next_line`](Self::next_line), but passing over comments too.
    pub fn next_data_line(&mut self) -> Result<Option<&[u8]>> {
        self.next_line_where(|line| !matches!(line[0], b'%' | b'#') || is_spreadsheet_error(line))
    }

    /// Consumes the next line, and returns it without its ending.
    pub fn raw_line(&mut self) -> Result<Option<&[u8]>> {
        Ok(self.take_line()?.map(|line| self.window[line].trim_ascii_end()))
    }

    fn next_line_where(&mut self, is_wanted: impl Fn(&[u8]) -> bool) -> Result<Option<&[u8]>> {
        let mut passed = 0;
        while let Some(line) = self.take_line()? {
            passed += line.len();
            if passed > MOST_FILLER {
                return Err(self.error(TOO_MUCH_FILLER));
            }
            let content = self.window[line.clone()].trim_ascii_start();
            if !content.is_empty() && is_wanted(content) {
                return Ok(Some(self.window[line].trim_ascii()));
            }
        }
        Ok(None)
    }

    fn take_line(&mut self) -> Result<Option<Range<usize>>> {
        let block = self.block()?;
        let length = memchr::memchr(b'\n', block).map_or(block.len(), |last| last + 1);
        self.consume(length, u64::from(length > 0));
        Ok((length > 0).then(|| self.ready.start - length..self.ready.start))
    }

    /// An input error about the line consumed last.
    pub fn error(&self, problem: impl Display) -> Error {
        self.error_at(self.line, problem)
    }

    pub fn error_at(&self, line: u64, problem: impl Display) -> Error {
        Error::input(format!("{}, line {line}: {problem}", self.source.path.display()))
    }

    /// Moves the window to the first byte that is not consumed.
    fn advance(&mut self) -> Result<()> {
        let kept = self.window.len() - self.ready.end;
        self.window.copy_within(self.ready.end.., 0);
        self.window.resize(WINDOW, 0);
        let count = self.source.read(&mut self.window[kept..])?;
        self.window.truncate(kept + count);
        self.ready = 0..0;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_shrinks_is_an_error() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "1 1 1.5\n".repeat(WINDOW)).unwrap();
        let mut text = Text::new(Source::open(file.path()).unwrap()).unwrap();
        file.as_file().set_len(0).unwrap();
        let error =
            std::iter::repeat_with(|| text.raw_line().map(|line| assert!(line.is_some()))).find_map(Result::err);
        assert!(error.unwrap().to_string().contains("shrank"));
    }
}
