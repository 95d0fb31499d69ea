//! Numbers in the fixed fields of a Fortran format.

use super::format::{Field, Format};
use crate::error::{Error, Result};
use crate::io::numbers::quoted;
use crate::io::text::{MOST_FILLER, TOO_MUCH_FILLER, Text};
use crate::scalar;
use std::ops::{Range, RangeInclusive};

/// Numbers of one kind, which start on a line of their own.
#[derive(Clone)]
pub struct Section {
    pub count: usize,
    pub format: Format,
}

impl Section {
    pub fn skip(&self, text: &mut Text) -> Result<()> {
        let mut line = Vec::new();
        let mut passed = 0;
        for number in 0.. {
            if passed >= self.count {
                break;
            }
            next_line(text, &mut line)?;
            passed += self.format.line(number).len();
        }
        Ok(())
    }
}

/// Passes over empty lines, which a `/` in a format leaves.
fn next_line(text: &mut Text, line: &mut Vec<u8>) -> Result<()> {
    for _ in 0..MOST_FILLER {
        match text.raw_line()? {
            None => return Err(text.error("the file ends before all that its header announces: it is cut short")),
            Some([]) => {}
            Some(next) => {
                next.clone_into(line);
                return Ok(());
            }
        }
    }
    Err(text.error(TOO_MUCH_FILLER))
}

/// A field, and where its text lies in the line.
struct Placed {
    field: Field,
    columns: Range<usize>,
}

pub struct Fields {
    text: Text,
    /// Its count is of the fields on later lines.
    section: Section,
    lines_read: usize,
    line: Vec<u8>,
    /// The rest of the line's fields, last first.
    fields: Vec<Placed>,
}

impl Fields {
    pub fn new(text: Text, section: Section) -> Self {
        Self { text, section, lines_read: 0, line: Vec::new(), fields: Vec::new() }
    }

    fn next(&mut self) -> Result<Placed> {
        if self.fields.is_empty() && self.section.count > 0 {
            self.split_next_line()?;
        }
        self.fields.pop().ok_or_else(|| self.text.error("the elements need more values than the header announces"))
    }

    /// Some writers miss the width that they declare, so a line of another length that has the right number of words is
    /// split at its spaces.
    fn split_next_line(&mut self) -> Result<()> {
        next_line(&mut self.text, &mut self.line)?;
        let fields = self.section.format.line(self.lines_read);
        let fields = &fields[..fields.len().min(self.section.count)];
        self.section.count -= fields.len();
        self.lines_read += 1;

        let length = self.line.len();
        let words = self.line.split(u8::is_ascii_whitespace).scan(0, |start, word| {
            let columns = *start..*start + word.len();
            *start = columns.end + 1;
            Some(columns)
        });
        let words = words.filter(|columns| !columns.is_empty());
        let is_as_declared = fields.iter().map(|field| field.columns().end).max() == Some(length);
        if is_as_declared || words.clone().count() != fields.len() {
            let clipped = |columns: Range<usize>| columns.start.min(length)..columns.end.min(length);
            self.fields.extend(fields.iter().map(|&field| Placed { field, columns: clipped(field.columns()) }));
        } else {
            self.fields.extend(fields.iter().zip(words).map(|(&field, columns)| Placed { field, columns }));
        }
        self.fields.reverse();
        Ok(())
    }

    fn unexpected(&self, expected: &str, columns: Range<usize>) -> Error {
        self.text.error(format!("expected {expected}, but found {}", quoted(&self.line[columns])))
    }

    fn whole_number(&mut self) -> Result<usize> {
        let Placed { field, columns } = self.next()?;
        field.whole_number(&self.line[columns.clone()]).ok_or_else(|| self.unexpected("a whole number", columns))
    }

    pub fn pointer(&mut self, allowed: RangeInclusive<usize>) -> Result<usize> {
        let pointer = self.whole_number()?;
        let problem = "does not fit: pointers ascend from 1 to one more than the number of indices";
        allowed
            .contains(&pointer)
            .then_some(pointer)
            .ok_or_else(|| self.text.error(format!("the pointer {pointer} {problem}")))
    }

    /// From 0; one that is out of range, if that `is_allowed`, becomes `n`.
    pub fn index(&mut self, n: usize, is_allowed: bool) -> Result<u32> {
        match self.whole_number()? {
            index if (1..=n).contains(&index) || is_allowed => Ok(index.wrapping_sub(1).min(n) as u32),
            index => Err(self
                .text
                .error(format!("the index {index} is not from 1 to {n}: correct it, or give --ignore-out-of-range"))),
        }
    }

    pub fn value<T: scalar::Field>(&mut self, complex: bool) -> Result<T> {
        Ok(T::from_parts(self.real()?, if complex { self.real()? } else { 0.0 }))
    }

    fn real(&mut self) -> Result<f64> {
        let Placed { field, columns } = self.next()?;
        let number = field.real(&self.line[columns.clone()]).filter(|number| number.is_finite());
        number.ok_or_else(|| self.unexpected("a finite number", columns))
    }

    /// Fails if any is left. Reading on to the end is what makes gzip verify its checksum.
    pub fn finish(mut self) -> Result<()> {
        if self.section.count + self.fields.len() > 0 {
            return Err(self.text.error("the elements need fewer values than the header announces"));
        }
        Ok(self.text.source.skip(u64::MAX)?)
    }
}
