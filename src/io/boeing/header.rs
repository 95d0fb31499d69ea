//! The four or five lines before the data.

use super::fields::{Fields, Section};
use super::format::{self, Format};
use crate::error::Result;
use crate::io::entries::Content;
use crate::io::numbers::{Parsed, Words, quoted};
use crate::io::source::Source;
use crate::io::text::{Text, WINDOW};
use crate::matrix::{Claim, check_order};
use std::path::Path;

pub struct Header {
    pub n: usize,
    pub content: Content,
    pub elemental: bool,
    pub claim: Claim,
    /// The number of columns or of elements.
    pub lists: usize,
    pub values: usize,
    /// Pointers, indices and values; and then the same of the right-hand sides, if they are to be read.
    pub(super) sections: Vec<Section>,
    pub(super) formats_line: Vec<u8>,
    /// The fifth line, which describes the right-hand sides. It is empty if there is none.
    pub(super) loads_line: Vec<u8>,
    /// The number of lines.
    length: usize,
}

/// The three letters that start the third line.
fn type_of(line: &[u8]) -> Option<[u8; 3]> {
    let (letters, rest) = line.trim_ascii_start().split_first_chunk::<3>()?;
    let letters = letters.map(|letter| letter.to_ascii_uppercase());
    let is_known = [&b"RCIPQ"[..], b"SUHZR", b"AE"].iter().zip(letters).all(|(known, letter)| known.contains(&letter));
    (is_known && rest.starts_with(b" ")).then_some(letters)
}

pub fn recognizes(text: &mut Text) -> Result<bool> {
    let mut lines = text.block()?.split(|&byte| byte == b'\n').skip(1);
    Ok(lines.next().is_some_and(|counts| numbers(counts).is_ok()) && lines.next().and_then(type_of).is_some())
}

/// Up to five whole numbers; the absent ones are 0.
fn numbers(line: &[u8]) -> Parsed<[usize; 5]> {
    let mut words = Words::new(line);
    let mut numbers = [0; 5];
    for number in &mut numbers {
        if !words.at_line_end() {
            *number = words.whole_number()?.try_into().unwrap_or(usize::MAX);
        }
    }
    Ok(numbers)
}

impl Header {
    pub fn read(text: &mut Text) -> Result<Self> {
        let mut lines: [Vec<u8>; 4] = Default::default();
        for line in &mut lines {
            *line = text.raw_line()?.unwrap_or_default().to_vec();
        }
        let [.., right_hand_sides] = numbers(&lines[1]).map_err(|problem| text.error_at(2, problem))?;
        let mut header = Self::from_sizes(&lines[2]).map_err(|problem| text.error_at(3, problem))?;
        header.formats_line = std::mem::take(&mut lines[3]);
        header.parse_formats().map_err(|problem| text.error_at(4, problem))?;
        header.check_counts(text, 3)?;
        if right_hand_sides > 0 {
            header.loads_line = text.raw_line()?.unwrap_or_default().to_vec();
            header.length += 1;
        }
        Ok(header)
    }

    fn parse_formats(&mut self) -> Parsed<()> {
        let expected = "expected three formats like (16I5) (16I5) (1P,4E20.12)";
        let texts = format::split(&self.formats_line);
        let needed = if self.content == Content::Pattern { 2 } else { 3 };
        if texts.len() < needed {
            return Err(format!("{expected}, but found {}", quoted(self.formats_line.trim_ascii())));
        }
        for (section, text) in self.sections.iter_mut().zip(&texts[..needed]) {
            section.format = Format::parse(text).map_err(|problem| format!("{expected}, but {problem}"))?;
        }
        Ok(())
    }

    /// Every number takes a byte at least. The counts are on this `line`.
    pub(super) fn check_counts(&self, text: &Text, line: u64) -> Result<()> {
        let most = text.source.most_bytes.unwrap_or(u64::MAX - 1);
        let problem = "more is announced than a file of this size can hold: it is cut short, or the line is wrong";
        if self.sections.iter().any(|section| section.count as u64 > most) {
            Err(text.error_at(line, problem))
        } else {
            Ok(())
        }
    }

    /// The number of right-hand sides and of their indices, as far as they are stated.
    pub(super) fn load_sizes(&self) -> Vec<usize> {
        let words = self.loads_line.split(u8::is_ascii_whitespace);
        words.filter_map(|word| std::str::from_utf8(word).ok()?.parse().ok()).take(2).collect()
    }

    pub(super) fn has_loads(&self) -> bool {
        !self.loads_line.is_empty() && self.load_sizes().first() != Some(&0)
    }

    /// The memory of reading three sections side by side.
    pub(super) fn reader_bytes(&self, source: &Source) -> usize {
        const LINE_BYTES: usize = 32 << 10;
        let formats: usize = self.sections.iter().map(|section| section.format.bytes()).sum();
        3 * (WINDOW + source.unpacking + LINE_BYTES) + formats
    }

    /// Opens the file anew, at the start of a section.
    pub(super) fn section(&self, path: &Path, place: usize) -> Result<Fields> {
        let mut text = Text::new(Source::open(path)?)?;
        (0..self.length).try_for_each(|_| text.raw_line().map(drop))?;
        self.sections[..place].iter().try_for_each(|earlier| earlier.skip(&mut text))?;
        Ok(Fields::new(text, self.sections[place].clone()))
    }

    fn from_sizes(line: &[u8]) -> Parsed<Self> {
        let [field, symmetry, storage] = type_of(line).ok_or("the type of the matrix is missing")?;
        let [n, lists, indices, elemental_values, _] = numbers(&line.trim_ascii_start()[3..])?;
        let content = if matches!(field, b'P' | b'Q') { Content::Pattern } else { Content::complex_if(field == b'C') };
        let elemental = storage == b'E';
        if elemental && symmetry == b'R' {
            return Err("its elements are rectangular, but they must be square".into());
        }
        check_order(n).map_err(|error| error.to_string())?;
        let claim = match symmetry {
            b'S' => Claim::Symmetric,
            b'H' => Claim::Hermitian,
            b'Z' => return Err("the matrix is skew-symmetric, and so not symmetric".into()),
            _ => Claim::Whole,
        };
        let values = if elemental { elemental_values } else { indices };
        let counts = [lists.saturating_add(1), indices, values.saturating_mul([1, 2, 0][content as usize])];
        let sections = counts.map(|count| Section { count, format: Format::default() }).into();
        Ok(Self {
            n,
            content,
            elemental,
            claim,
            lists,
            values,
            sections,
            formats_line: Vec::new(),
            loads_line: Vec::new(),
            length: 4,
        })
    }
}
