//! Numbers as text, in both directions.

use crate::scalar::Field;

/// What is wrong with a piece of text. The caller adds the file and the line.
pub(super) type Parsed<T> = Result<T, String>;

pub(super) const COMPLEX_AS_REAL: &str = "the values are complex, but real ones are needed here";

/// Reads the words of lines from left to right.
pub(super) struct Words<'a> {
    pub rest: &'a [u8],
}

impl<'a> Words<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { rest: text }
    }

    /// Skips space within the line, and returns the byte after it. The end of the text counts as a newline.
    #[inline(always)]
    pub fn peek(&mut self) -> u8 {
        while let [b' ' | b'\t' | b'\r', rest @ ..] = self.rest {
            self.rest = rest;
        }
        self.rest.first().copied().unwrap_or(b'\n')
    }

    #[inline(always)]
    pub fn at_line_end(&mut self) -> bool {
        self.peek() == b'\n'
    }

    /// Moves to the next line, if nothing is left on this one.
    #[inline(always)]
    pub fn end_line(&mut self) -> Parsed<()> {
        if !self.at_line_end() {
            return Err(self.unexpected("the end of the line"));
        }
        self.rest = self.rest.get(1..).unwrap_or_default();
        Ok(())
    }

    pub fn skip_line(&mut self) {
        self.rest = memchr::memchr(b'\n', self.rest).map_or(&[], |end| &self.rest[end + 1..]);
    }

    #[inline(always)]
    pub fn whole_number(&mut self) -> Parsed<u64> {
        const MOST_DIGITS: usize = 19;
        self.peek();
        let mut value = 0u64;
        let mut digits = 0;
        while let Some(digit @ b'0'..=b'9') = self.rest.get(digits) {
            value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
            digits += 1;
        }
        if digits == 0 || digits > MOST_DIGITS || !self.word_ends_at(digits) {
            return Err(self.unexpected("a whole number from 0 to 10¹⁹"));
        }
        self.rest = &self.rest[digits..];
        Ok(value)
    }

    /// A finite value: one word, or two if it is `complex`.
    #[inline(always)]
    pub fn value<T: Field>(&mut self, complex: bool) -> Parsed<T> {
        let start = self.rest;
        let re = self.real()?;
        finite(T::from_parts(re, if complex { self.real()? } else { 0.0 }), start)
    }

    /// A finite value in one word: real, or complex as in `1.5-2j` or `(1.5-2i)`.
    pub fn single_word_value<T: Field>(&mut self) -> Parsed<T> {
        let start = self.rest;
        self.value(false).or_else(|problem| {
            self.rest = start;
            self.peek();
            let word = self.word();
            let (re, im) = complex_word(word).ok_or(problem)?;
            self.rest = &self.rest[word.len()..];
            if T::PARTS == 1 { Err(COMPLEX_AS_REAL.into()) } else { finite(T::from_parts(re, im), start) }
        })
    }

    #[inline(always)]
    fn real(&mut self) -> Parsed<f64> {
        self.peek();
        match fast_float2::parse_partial(self.rest) {
            Ok((value, length)) if self.word_ends_at(length) => {
                self.rest = &self.rest[length..];
                Ok(value)
            }
            _ => self.fortran_real(),
        }
    }

    /// A number such as `1.5D+00`.
    #[cold]
    fn fortran_real(&mut self) -> Parsed<f64> {
        let word = self.word();
        let mut buffer = [0; 64];
        let respelt = buffer.get_mut(..word.len()).ok_or_else(|| self.unexpected("a number"))?;
        for (new, &old) in respelt.iter_mut().zip(word) {
            *new = if old.eq_ignore_ascii_case(&b'd') { b'e' } else { old };
        }
        let value = fast_float2::parse(respelt).map_err(|_| self.unexpected("a number"))?;
        self.rest = &self.rest[word.len()..];
        Ok(value)
    }

    #[inline(always)]
    fn word_ends_at(&self, length: usize) -> bool {
        self.rest.get(length).is_none_or(u8::is_ascii_whitespace)
    }

    fn word(&self) -> &'a [u8] {
        self.rest.split(u8::is_ascii_whitespace).next().unwrap_or_default()
    }

    #[cold]
    fn unexpected(&self, expected: &str) -> String {
        let word = self.word();
        if word.is_empty() {
            return format!("expected {expected}, but the line ends");
        }
        let has_commas = word.contains(&b',') || word.contains(&b';');
        let remedy = if has_commas {
            ": separate numbers by spaces, and write decimals with a point"
        } else if !word.is_ascii() {
            ": write numbers with plain digits and signs"
        } else {
            ""
        };
        format!("expected {expected}, but found {}{remedy}", quoted(word))
    }
}

#[inline(always)]
fn finite<T: Field>(value: T, text: &[u8]) -> Parsed<T> {
    match value.all_finite() {
        true => Ok(value),
        false => Err(format!("the value {} is not finite", quoted(Words::new(text.trim_ascii_start()).word()))),
    }
}

fn complex_word(word: &[u8]) -> Option<(f64, f64)> {
    let word = word.strip_prefix(b"(").and_then(|inner| inner.strip_suffix(b")")).unwrap_or(word);
    let (re, length) = fast_float2::parse_partial(word).ok()?;
    // Python leaves out a real part of zero.
    if matches!(word[length..], [b'i' | b'j']) {
        return Some((0.0, re));
    }
    let [imaginary @ .., b'i' | b'j'] = &word[length..] else { return None };
    matches!(imaginary, [b'+' | b'-', ..]).then_some((re, fast_float2::parse(imaginary).ok()?))
}

/// The start of some text from a file, safe to show on a terminal.
pub(super) fn quoted(text: &[u8]) -> String {
    const SHOWN: usize = 40;
    format!("`{}{}`", text[..text.len().min(SHOWN)].escape_ascii(), if text.len() > SHOWN { "…" } else { "" })
}

/// Appends the shortest text that reads back as `value`. Complex values are two words, or one if `single_word`.
pub(super) fn push_value<T: Field>(text: &mut Vec<u8>, value: T, single_word: bool) {
    let push = |text: &mut Vec<u8>, part: f64| {
        let mut digits = ryu::Buffer::new();
        let single = size_of::<T::Real>() == size_of::<f32>();
        text.extend_from_slice(if single { digits.format(part as f32) } else { digits.format(part) }.as_bytes());
    };
    let (re, im) = value.parts();
    push(text, re);
    if T::PARTS == 2 && single_word {
        text.push(if im.is_sign_negative() { b'-' } else { b'+' });
        push(text, im.abs());
        text.push(b'j');
    } else if T::PARTS == 2 {
        text.push(b' ');
        push(text, im);
    }
}
