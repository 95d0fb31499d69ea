//! Numbers in the fixed fields of a Fortran format.

use crate::error::{Error, Result};
use crate::io::numbers::{Parsed, Words, quoted};
use crate::io::text::Text;
use crate::scalar::Field;
use std::ops::{Range, RangeInclusive};

/// Such as `(16I5)` or `(1P,4D20.12)`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Format {
    per_line: usize,
    width: usize,
    /// The digits after a decimal point that is left out.
    decimals: i32,
    /// A number without an exponent is divided by ten to this power.
    scale: i32,
}

impl Format {
    /// The first `count` of those of the pointers, the indices and the values.
    pub fn all_in(line: &[u8], count: usize) -> Parsed<Vec<Self>> {
        let (mut depth, mut texts) = (0, Vec::<String>::new());
        for letter in line.iter().map(|byte| char::from(byte.to_ascii_uppercase())) {
            match letter {
                '(' if depth == 0 => texts.push(String::new()),
                '(' | ')' | ' ' | ',' => {}
                _ => texts.last_mut().filter(|_| depth > 0).into_iter().for_each(|text| text.push(letter)),
            }
            depth += i32::from(letter == '(') - i32::from(letter == ')');
        }
        let formats: Option<Vec<Self>> = texts.iter().take(count).map(|text| Self::parse(text)).collect();
        formats.filter(|formats| formats.len() == count).ok_or_else(|| {
            format!("expected three formats like (16I5) (16I5) (1P,4E20.12), but found {}", quoted(line.trim_ascii()))
        })
    }

    fn parse(text: &str) -> Option<Self> {
        let (scale, text) = text.split_once('P').unwrap_or(("0", text));
        let (repeat, sizes) = text.split_once(['I', 'E', 'D', 'F', 'G'])?;
        // The width of the exponent does not matter for reading.
        let sizes = sizes.trim_start_matches(['S', 'N']).split('E').next()?;
        let (width, decimals) = sizes.split_once('.').unwrap_or((sizes, "0"));
        let size = |digits: &str| digits.parse::<u16>().ok().filter(|&size| size > 0).map(usize::from);
        Some(Self {
            per_line: if repeat.is_empty() { 1 } else { size(repeat)? },
            width: size(width)?,
            decimals: if text.contains('I') { 0 } else { decimals.parse::<u8>().ok()?.into() },
            scale: scale.parse::<i8>().ok()?.into(),
        })
    }

    /// As Fortran reads it: blanks do not count, and an exponent needs no letter if it has a sign.
    fn real(&self, field: &[u8]) -> Option<f64> {
        let mut text: Vec<u8> = field.iter().filter(|byte| **byte != b' ').map(u8::to_ascii_uppercase).collect();
        let end = (1..text.len()).find(|&k| b"EDQ+-".contains(&text[k])).unwrap_or(text.len());
        let exponent = match std::str::from_utf8(&text[end..]).ok()? {
            "" => -self.scale,
            written => written.strip_prefix(['E', 'D', 'Q']).unwrap_or(written).parse::<i16>().ok()?.into(),
        };
        text.truncate(end);
        let exponent = exponent - if text.contains(&b'.') { 0 } else { self.decimals };
        text.push(b'e');
        text.extend_from_slice(itoa::Buffer::new().format(exponent).as_bytes());
        fast_float2::parse(text).ok()
    }
}

/// Numbers of one kind, which start on a line of their own.
#[derive(Clone, Copy)]
pub struct Section {
    pub count: usize,
    pub format: Format,
}

impl Section {
    pub fn skip(&self, text: &mut Text) -> Result<()> {
        for _ in 0..self.count.div_ceil(self.format.per_line) {
            if text.raw_line()?.is_none() {
                return Err(cut_short(text));
            }
        }
        Ok(())
    }
}

fn cut_short(text: &Text) -> Error {
    text.error("the file ends before all that its header announces: it is cut short")
}

pub struct Fields {
    text: Text,
    /// Its count is of the fields on later lines.
    section: Section,
    line: Vec<u8>,
    /// The rest of the line's fields, last first.
    fields: Vec<Range<usize>>,
}

impl Fields {
    pub fn new(text: Text, section: Section) -> Self {
        Self { text, section, line: Vec::new(), fields: Vec::new() }
    }

    fn next(&mut self) -> Result<Range<usize>> {
        if self.fields.is_empty() {
            self.next_line()?;
        }
        self.fields.pop().ok_or_else(|| self.text.error("the elements need more values than the header announces"))
    }

    /// Some writers miss the width that they declare, so a line of another length that has the right number of words is
    /// split at its spaces.
    fn next_line(&mut self) -> Result<()> {
        let Format { per_line, width, .. } = self.section.format;
        let (count, mut start) = (self.section.count.min(per_line), 0);
        if count == 0 {
            return Ok(());
        }
        let Some(line) = self.text.raw_line()? else { return Err(cut_short(&self.text)) };
        line.clone_into(&mut self.line);
        self.section.count -= count;
        for word in self.line.split(u8::is_ascii_whitespace) {
            self.fields.extend(Some(start..start + word.len()).filter(|word| !word.is_empty()));
            start += word.len() + 1;
        }
        if self.fields.len() != count || self.line.len() == count * width {
            let bound = |field: usize| self.line.len().min(field * width);
            self.fields = (0..count).map(|field| bound(field)..bound(field + 1)).collect();
        }
        self.fields.reverse();
        Ok(())
    }

    fn whole_number(&mut self) -> Result<usize> {
        let field = self.next()?;
        let mut words = Words::new(&self.line[field]);
        let number = words.whole_number().and_then(|number| words.end_line().map(|()| number));
        number.map(|number| number.try_into().unwrap_or(usize::MAX)).map_err(|problem| self.text.error(problem))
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

    pub fn value<T: Field>(&mut self, complex: bool) -> Result<T> {
        Ok(T::from_parts(self.real()?, if complex { self.real()? } else { 0.0 }))
    }

    fn real(&mut self) -> Result<f64> {
        let field = self.next()?;
        let number = self.section.format.real(&self.line[field.clone()]).filter(|number| number.is_finite());
        number.ok_or_else(|| {
            self.text.error(format!("expected a finite number, but found {}", quoted(&self.line[field])))
        })
    }

    /// Fails if any is left. Reading on to the end is what makes gzip verify its checksum.
    pub fn finish(mut self) -> Result<()> {
        if self.section.count + self.fields.len() > 0 {
            return Err(self.text.error("the elements need fewer values than the header announces"));
        }
        self.text.source.skip(u64::MAX)
    }
}
