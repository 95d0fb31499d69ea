//! The four or five lines before the data.

use super::fields::{Format, Section};
use crate::error::Result;
use crate::io::intake::Content;
use crate::io::numbers::{Parsed, Words};
use crate::io::text::Text;
use crate::matrix::{Claim, check_order};

#[derive(Clone, Copy)]
pub struct Header {
    pub n: usize,
    pub content: Content,
    pub elemental: bool,
    pub claim: Claim,
    /// The number of columns or of elements.
    pub lists: usize,
    pub values: usize,
    /// Pointers, indices and values.
    pub(super) sections: [Section; 3],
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
    let (mut words, mut numbers) = (Words::new(line), [0; 5]);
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
        let formats = Format::all_in(&lines[3], if header.content == Content::Pattern { 2 } else { 3 })
            .map_err(|problem| text.error_at(4, problem))?;
        header.sections.iter_mut().zip(formats).for_each(|(section, format)| section.format = format);
        if text.source.most_bytes.is_some_and(|most| header.sections.iter().any(|section| section.count as u64 > most))
        {
            return Err(text.error_at(
                3,
                "more is announced than a file of this size can hold: it is cut short, or the line is wrong",
            ));
        }
        if right_hand_sides > 0 {
            text.raw_line()?;
        }
        Ok(header)
    }

    fn from_sizes(line: &[u8]) -> Parsed<Self> {
        let [field, symmetry, storage] = type_of(line).ok_or("the type of the matrix is missing")?;
        let [n, lists, indices, elemental_values, _] = numbers(&line.trim_ascii_start()[3..])?;
        let content = if matches!(field, b'P' | b'Q') { Content::Pattern } else { Content::complex_if(field == b'C') };
        let elemental = storage == b'E';
        if !elemental && lists != n || elemental && symmetry == b'R' {
            return Err(format!("the matrix is rectangular ({n} × {lists}), but it must be square"));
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
        let sections = counts.map(|count| Section { count, format: Format::default() });
        Ok(Self { n, content, elemental, claim, lists, values, sections })
    }
}
