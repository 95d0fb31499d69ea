//! Reads the values of a table whose layout is known.

use super::cells::{Comma, cells, is_filler, is_mark, separator};
use crate::error::Result;
use crate::io::numbers::{Parsed, Words};
use crate::io::text::Text;

/// Spreadsheets have at most this many rows.
const MOST_EMPTY_ROWS: usize = 1 << 20;

/// Where the values of a table are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Table {
    pub rows: usize,
    pub columns: usize,
    /// Whether it has a number like `1+2j`.
    pub complex: bool,
    comma: Comma,
    /// The lines above the values, and the cells to their left.
    titles: usize,
    labels: usize,
}

impl Table {
    pub(super) fn new(comma: Comma, titles: usize, rows: usize, columns: usize, complex: bool) -> Self {
        Self { rows, columns, complex, comma, titles, labels: 0 }
    }

    pub fn without_first_row(self) -> Self {
        Self { rows: self.rows - 1, titles: self.titles + 1, ..self }
    }

    pub fn without_first_column(self) -> Self {
        Self { columns: self.columns - 1, labels: self.labels + 1, ..self }
    }

    /// Gives `take` the words of each row.
    pub fn for_each_row(&self, mut text: Text, mut take: impl FnMut(&mut Words) -> Parsed<Result<()>>) -> Result<()> {
        let mut line = Vec::new();
        let mut buffer = Vec::new();
        for row in 0..self.titles + self.rows {
            if !next_row(&mut text, &mut line, &mut 0)? {
                return Err(text.error("the file changed while it was in use"));
            }
            if row >= self.titles {
                take(&mut Words::new(self.plain(&line, &mut buffer))).map_err(|problem| text.error(problem))??;
            }
        }
        Ok(())
    }

    /// The values of a line, with spaces between them and with decimal points.
    fn plain<'a>(&self, line: &'a [u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
        if self.labels == 0 && !line.iter().any(is_mark) {
            return line;
        }
        buffer.clear();
        for cell in cells(line, separator(line, self.comma)).skip(self.labels) {
            cell.push_to(buffer);
            buffer.push(b' ');
        }
        buffer
    }
}

/// Consumes lines up to the next with a number or a word, and counts the rows of empty cells on the way.
pub(super) fn next_row(text: &mut Text, line: &mut Vec<u8>, empty_rows: &mut usize) -> Result<bool> {
    for _ in 0..MOST_EMPTY_ROWS {
        let Some(next) = text.next_data_line()? else { return Ok(false) };
        if !next.iter().all(is_filler) {
            next.clone_into(line);
            return Ok(true);
        }
        *empty_rows += 1;
    }
    Err(text.error("there are more than a million empty rows: remove them"))
}
