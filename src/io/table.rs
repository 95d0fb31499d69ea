//! Lines of numbers, as programs and spreadsheets save them: apart by spaces, tabs, commas or semicolons, perhaps
//! under a title, and perhaps with decimal commas.
//!
//! A comma is taken both ways, as a separator and as a decimal mark, until some line rules one of them out.

use super::numbers::{Parsed, Words, quoted};
use super::text::Text;
use crate::error::Result;
use num_complex::Complex64;

const MOST_TITLES: usize = 20;

#[derive(Clone, Copy, Debug)]
pub struct Table {
    pub rows: usize,
    pub columns: usize,
    /// Whether its first rows have a number like `1+2j`.
    pub complex: bool,
    titles: usize,
    has_decimal_commas: bool,
}

fn is_mark(byte: &u8) -> bool {
    matches!(byte, b',' | b';' | b'"')
}

fn is_filler(byte: &u8) -> bool {
    is_mark(byte) || byte.is_ascii_whitespace()
}

/// Whether it has letters, and at most half of its words are numbers.
fn is_title(line: &[u8]) -> bool {
    let words = line.split(is_filler).filter(|word| !word.is_empty());
    let is_number = |word: &&[u8]| {
        fast_float2::parse::<f64, _>(word).is_ok() || Words::new(word).single_word_value::<Complex64>().is_ok()
    };
    let starts_a_name = |word: &[u8]| !word[0].is_ascii_digit() && !b"+-.(".contains(&word[0]) && !is_number(&word);
    words.clone().any(starts_a_name) && 2 * words.clone().filter(is_number).count() <= words.count()
}

/// The line with spaces between its numbers, and decimal points.
fn plain<'a>(line: &'a [u8], has_decimal_commas: bool, buffer: &'a mut Vec<u8>) -> Parsed<&'a [u8]> {
    if !line.iter().any(is_mark) {
        return Ok(line);
    }
    if has_decimal_commas && line.windows(2).any(|pair| pair[0] == b',' && !pair[1].is_ascii_digit()) {
        return Err("a decimal comma needs a digit after it".into());
    }
    let separator = if has_decimal_commas || line.contains(&b';') { b';' } else { b',' };
    let end =
        line.iter().rposition(|byte| *byte != separator && !byte.is_ascii_whitespace()).map_or(0, |last| last + 1);
    buffer.clear();
    for field in line[..end].split(|&byte| byte == separator).map(<[u8]>::trim_ascii) {
        let inner = field.strip_prefix(b"\"").and_then(|inner| inner.strip_suffix(b"\"")).unwrap_or(field).trim_ascii();
        if inner.is_empty() || line.contains(&separator) && inner.iter().any(u8::is_ascii_whitespace) {
            return Err(format!("expected one number in each field, but found {}", quoted(field)));
        }
        buffer.extend(inner.iter().map(|&byte| if byte == b',' && has_decimal_commas { b'.' } else { byte }));
        buffer.push(b' ');
    }
    Ok(buffer)
}

/// Consumes lines up to the next with a number or a word.
fn next_row(text: &mut Text, line: &mut Vec<u8>) -> Result<bool> {
    for _ in 0..1 << 20 {
        let Some(next) = text.next_data_line()? else { return Ok(false) };
        if !next.iter().all(is_filler) {
            next.clone_into(line);
            return Ok(true);
        }
    }
    Err(text.error("there are more than a million empty rows: remove them"))
}

impl Table {
    /// Of at most so many rows.
    pub fn survey(text: &mut Text, most_rows: usize) -> Result<Self> {
        let (mut line, mut buffer, mut has_commas) = (Vec::new(), Vec::new(), false);
        let mut table = Self { rows: 0, columns: 0, complex: false, titles: 0, has_decimal_commas: false };
        // The columns if commas separate, and if they are decimal marks.
        let mut readings: [Option<usize>; 2] = [Some(0); 2];
        while table.rows < most_rows && next_row(text, &mut line)? {
            if table.rows == 0 && table.titles < MOST_TITLES && is_title(&line) {
                table.titles += 1;
                continue;
            }
            let (is_doubtful, mut problem) =
                (line.contains(&b',') && readings.iter().all(Option::is_some), String::new());
            for (kind, reading) in readings.iter_mut().enumerate().rev() {
                let Some(before) = *reading else { continue };
                let counted = plain(&line, kind == 1, &mut buffer).and_then(|line| {
                    match count(line, is_doubtful || table.rows == 0)? {
                        count if count == before || table.rows == 0 => Ok(count),
                        count => Err(format!("the line has {count} values, but those before it have {before}")),
                    }
                });
                *reading = counted.map_err(|fault| problem = fault).ok();
            }
            if readings == [None; 2] {
                return Err(text.error(problem));
            }
            (has_commas, table.rows) = (has_commas || is_doubtful, table.rows + 1);
            table.complex |= table.rows <= 1000 && line.iter().any(|byte| b"ij".contains(byte));
        }
        match readings {
            [Some(_), Some(_)] if has_commas && table.rows < most_rows => Err(text.source.error(
                "its commas could be decimal marks or separators: write a decimal point in some number, or end a line with a semicolon",
            )),
            [apart, decimal] => Ok(Self { columns: apart.or(decimal).unwrap_or(0), has_decimal_commas: apart.is_none(), ..table }),
        }
    }

    /// Gives `take` the words of each row.
    pub fn for_each_row(&self, mut text: Text, mut take: impl FnMut(&mut Words) -> Parsed<Result<()>>) -> Result<()> {
        let (mut line, mut buffer) = (Vec::new(), Vec::new());
        for row in 0..self.titles + self.rows {
            if !next_row(&mut text, &mut line)? {
                return Err(text.error("the file changed while it was in use"));
            }
            if row >= self.titles {
                let taken =
                    plain(&line, self.has_decimal_commas, &mut buffer).and_then(|line| take(&mut Words::new(line)));
                taken.map_err(|problem| text.error(problem))??;
            }
        }
        Ok(())
    }
}

fn count(line: &[u8], parses: bool) -> Parsed<usize> {
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    words.try_fold(0, |count, word| {
        if parses { Words::new(word).single_word_value::<Complex64>().map(|_| count + 1) } else { Ok(count + 1) }
    })
}
