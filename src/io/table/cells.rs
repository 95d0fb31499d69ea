//! Cuts a line of a table into cells, and tells what each holds.

use crate::io::numbers::{Parsed, Words, quoted};
use crate::io::text::is_spreadsheet_error;
use num_complex::Complex64;

/// What R, pandas, databases and people write for a value that they lack.
const MISSING_WORDS: [&str; 9] = ["", "NA", "N/A", "<NA>", "NaN", "-NaN", "null", "None", "missing"];

/// The role of commas outside quotes, in a line without semicolons.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comma {
    Separator,
    DecimalMark,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Digits alone, perhaps with a sign: what row and column numbers look like.
    Integer(i64),
    Real,
    Complex,
    Missing,
    Name,
    /// It starts like a number, but is not a finite one.
    Malformed,
}

impl Kind {
    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer(_) | Self::Real | Self::Complex)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Cell<'a> {
    /// Without quotes and space around it.
    pub text: &'a [u8],
    pub is_quoted: bool,
}

impl<'a> Cell<'a> {
    pub fn new(field: &'a [u8]) -> Self {
        match field.trim_ascii() {
            [b'"', text @ .., b'"'] => Self { text: text.trim_ascii(), is_quoted: true },
            text => Self { text, is_quoted: false },
        }
    }

    pub fn kind(&self) -> Kind {
        if let Some(integer) = self.integer() {
            return Kind::Integer(integer);
        }
        if fast_float2::parse::<f64, _>(self.text).is_ok_and(f64::is_finite) {
            return Kind::Real;
        }
        match self.value() {
            Ok(_) if self.text.iter().any(|byte| b"ij".contains(byte)) => Kind::Complex,
            Ok(_) => Kind::Real,
            Err(_) if self.is_missing() => Kind::Missing,
            Err(_) if self.starts_like_a_number() => Kind::Malformed,
            Err(_) => Kind::Name,
        }
    }

    /// Why it is not a value.
    pub fn fault(&self) -> String {
        if self.text.is_empty() {
            "a cell is empty: fill in the missing value".into()
        } else if self.is_missing() {
            format!("{} stands for a missing value: fill it in", quoted(self.text))
        } else {
            self.value().err().unwrap_or_default()
        }
    }

    pub fn is_one_of(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.text.eq_ignore_ascii_case(word.as_bytes()))
    }

    /// Appends its text, with a point for a decimal comma.
    pub fn push_to(&self, buffer: &mut Vec<u8>) {
        buffer.extend(self.text.iter().map(|&byte| if byte == b',' { b'.' } else { byte }));
    }

    /// Whether its comma could group thousands, as in `12,500`.
    pub fn may_have_thousands(&self) -> bool {
        let digits = self.text.strip_prefix(b"-").unwrap_or(self.text);
        matches!(digits, [b'1'..=b'9', .., b',', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'])
            && digits.len() <= "123,456".len()
    }

    /// Whether a name looks more like a mistyped number, such as `l.5`, `1O` or `$3`.
    pub fn resembles_a_number(&self) -> bool {
        let Some(first) = self.text.first() else { return false };
        let has_decimals = self.text.windows(2).any(|pair| b".,".contains(&pair[0]) && pair[1].is_ascii_digit());
        let has_lookalikes = self.text.iter().all(|byte| b"0123456789lIOo".contains(byte));
        self.text.iter().any(u8::is_ascii_digit) && (has_decimals || has_lookalikes || !first.is_ascii_alphabetic())
    }

    fn integer(&self) -> Option<i64> {
        const MOST_DIGITS: usize = 18;
        let digits = self.text.strip_prefix(b"-").unwrap_or(self.text);
        if !(1..=MOST_DIGITS).contains(&digits.len()) || !digits.iter().all(u8::is_ascii_digit) {
            return None;
        }
        let size = digits.iter().fold(0, |size, digit| 10 * size + i64::from(digit - b'0'));
        Some(if digits.len() < self.text.len() { -size } else { size })
    }

    fn value(&self) -> Parsed<Complex64> {
        let commas = self.text.iter().filter(|&&byte| byte == b',').count();
        let is_decimal = |three: &&[u8]| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']);
        if self.text.iter().any(u8::is_ascii_whitespace) || self.text.windows(3).filter(is_decimal).count() < commas {
            return Err(format!("expected one number in each cell, but found {}", quoted(self.text)));
        }
        if commas == 0 {
            return Words::new(self.text).single_word_value();
        }
        let mut respelt = Vec::new();
        self.push_to(&mut respelt);
        let value = Words::new(&respelt).single_word_value();
        value.map_err(|_| format!("expected a number, with no marks for thousands, but found {}", quoted(self.text)))
    }

    fn is_missing(&self) -> bool {
        self.is_one_of(&MISSING_WORDS) || is_spreadsheet_error(self.text)
    }

    fn starts_like_a_number(&self) -> bool {
        self.text.first().is_some_and(|first| first.is_ascii_digit() || b"+-.(".contains(first))
            || fast_float2::parse::<f64, _>(self.text).is_ok()
    }
}

pub fn is_mark(byte: &u8) -> bool {
    matches!(byte, b',' | b';' | b'"')
}

pub fn is_filler(byte: &u8) -> bool {
    is_mark(byte) || byte.is_ascii_whitespace()
}

/// The place of the first byte outside quotes that `is_wanted`.
fn find_unquoted(text: &[u8], is_wanted: impl Fn(u8) -> bool) -> Option<usize> {
    let mut is_inside = false;
    text.iter().position(|&byte| {
        is_inside ^= byte == b'"';
        !is_inside && is_wanted(byte)
    })
}

/// The byte between the cells of a line, unless any space parts them.
pub fn separator(line: &[u8], comma: Comma) -> Option<u8> {
    let has = |mark: u8| line.contains(&mark) && find_unquoted(line, |byte| byte == mark).is_some();
    if has(b';') {
        Some(b';')
    } else if comma == Comma::Separator && has(b',') {
        Some(b',')
    } else {
        // Between tabs, a name may have spaces.
        (line.first().is_some_and(u8::is_ascii_alphabetic) && has(b'\t')).then_some(b'\t')
    }
}

/// The cells of a line, less the empty ones with which spreadsheets pad its end.
pub fn cells(line: &[u8], separator: Option<u8>) -> impl Iterator<Item = Cell<'_>> {
    let is_padding = move |byte: &u8| Some(*byte) == separator || byte.is_ascii_whitespace();
    let mut rest = &line[..line.len() - line.iter().rev().take_while(|byte| is_padding(byte)).count()];
    std::iter::from_fn(move || {
        if separator.is_none() {
            rest = rest.trim_ascii_start();
        }
        if rest.is_empty() {
            return None;
        }
        let ends_cell = |byte: u8| separator.map_or(byte.is_ascii_whitespace(), |separator| byte == separator);
        let length = find_unquoted(rest, ends_cell).unwrap_or(rest.len());
        let cell = Cell::new(&rest[..length]);
        rest = rest.get(length + 1..).unwrap_or_default();
        Some(cell)
    })
}
