//! The banner and the size line.

use crate::error::{Error, Result};
use crate::io::entries::Content;
use crate::io::numbers::{COMPLEX_AS_REAL, Parsed, Words, quoted};
use crate::io::text::Text;
use crate::scalar::Field;

const EXAMPLE: &str = "`%%MatrixMarket matrix coordinate real symmetric`";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symmetry {
    General,
    Symmetric,
    Hermitian,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// Whether entries come with their indices, as opposed to all in order.
    pub coordinate: bool,
    pub content: Content,
    pub symmetry: Symmetry,
    pub rows: usize,
    pub columns: usize,
    /// The number of entries that follow.
    pub listed: usize,
    /// Whether those outside the matrix are left out rather than refused.
    pub lenient: bool,
    /// The first index.
    pub base: u64,
}

/// Whether a line is meant as a banner.
fn is_banner(line: &[u8]) -> bool {
    let name = &line[line.iter().take_while(|&&byte| byte == b'%').count()..];
    line.starts_with(b"%") && name.trim_ascii_start().get(..12).is_some_and(|n| n.eq_ignore_ascii_case(b"MatrixMarket"))
}

/// Whether the text starts with a banner, perhaps under a title, which is then consumed.
pub fn recognizes(text: &mut Text) -> Result<bool> {
    const MOST_LINES: usize = 20;
    let mut lines = text.block()?.split(|&byte| byte == b'\n').take(MOST_LINES);
    // A banner whose first word is spoilt must be refused, or its line of sizes would pass for a triplet.
    let is_spoilt = |line: &[u8]| {
        let words: Vec<_> = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).take(3).collect();
        let is = |word: &[u8], name: &str| word.eq_ignore_ascii_case(name.as_bytes());
        matches!(words[..], [_, object, layout] if is(object, "matrix") && (is(layout, "coordinate") || is(layout, "array")))
    };
    let Some(titles) = lines.position(|line| is_banner(line.trim_ascii_start()) || is_spoilt(line)) else {
        return Ok(false);
    };
    (0..titles).try_for_each(|_| text.raw_line().map(drop)).map(|()| true)
}

impl Header {
    pub fn read(text: &mut Text) -> Result<Self> {
        let banner = text.next_line()?.map_or_else(|| Err("the file is blank".into()), Self::from_banner);
        let mut header = banner.map_err(|problem| text.error(problem))?;
        let line = text.next_data_line()?.ok_or_else(|| "the file ends before the line of sizes".to_string());
        line.and_then(|line| header.read_sizes(line)).map_err(|problem| text.error(problem))?;
        // A word and the space after it take two bytes.
        let words = 2 * u64::from(header.coordinate) + [1, 2, 0][header.content as usize];
        if text.source.most_bytes.is_some_and(|most| header.listed as u64 > most / (2 * words)) {
            return Err(text.error(format!(
                "{} entries are announced, more than a file of this size can hold: it is cut short, or the line is wrong",
                header.listed
            )));
        }
        Ok(header)
    }

    fn from_banner(line: &[u8]) -> Parsed<Self> {
        if !is_banner(line) {
            return Err(format!("a Matrix Market file starts like {EXAMPLE}, but this starts with {}", quoted(line)));
        }
        let lower_case = String::from_utf8_lossy(&line[..line.len().min(256)]).to_ascii_lowercase();
        let words: Vec<_> = lower_case.trim_start_matches('%').split_ascii_whitespace().collect();
        let [_, "matrix", layout, field, symmetry] = words[..] else {
            return Err(format!("the banner must have five words, like {EXAMPLE}"));
        };
        let unknown = |word: &str, known| Err(format!("the banner says {}, not {known}", quoted(word.as_bytes())));
        let coordinate = match layout {
            "coordinate" | "coord" => true,
            "array" => false,
            _ => return unknown(layout, "coordinate or array"),
        };
        let content = match field {
            "real" | "double" | "integer" | "unsigned-integer" => Content::Real,
            "complex" => Content::Complex,
            "pattern" if coordinate => Content::Pattern,
            _ => return unknown(field, "real, integer, complex, or with coordinates pattern"),
        };
        let symmetry = match symmetry {
            "general" => Symmetry::General,
            "symmetric" => Symmetry::Symmetric,
            "hermitian" => Symmetry::Hermitian,
            "skew-symmetric" => return Err("the matrix is skew-symmetric, and so not symmetric".into()),
            _ => return unknown(symmetry, "symmetric, hermitian or general"),
        };
        Ok(Self { coordinate, content, symmetry, rows: 0, columns: 0, listed: 0, lenient: false, base: 1 })
    }

    fn read_sizes(&mut self, line: &[u8]) -> Parsed<()> {
        let shape = if self.coordinate { "rows, columns and entries" } else { "rows and columns" };
        let explain = |problem| format!("this line must give the numbers of {shape}: {problem}");
        let mut words = Words::new(line);
        let mut size = || words.whole_number().map(|size| usize::try_from(size).unwrap_or(usize::MAX)).map_err(explain);
        self.rows = size()?;
        self.columns = size()?;
        self.listed = match self.symmetry {
            _ if self.coordinate => size()?,
            Symmetry::General => self.rows.saturating_mul(self.columns),
            _ => self.rows.saturating_mul(self.rows.saturating_add(1)) / 2,
        };
        words.end_line().map_err(explain)?;
        if self.symmetry == Symmetry::General { Ok(()) } else { self.check_square() }
    }

    fn check_square(&self) -> Parsed<()> {
        match self.rows == self.columns {
            true => Ok(()),
            false => Err(format!("the matrix is {} × {}, but it must be square", self.rows, self.columns)),
        }
    }

    /// Refuses values that `T` cannot hold.
    pub fn check_field<T: Field>(&self, text: &Text) -> Result<()> {
        if self.content == Content::Complex && T::PARTS == 1 {
            Err(text.source.error(COMPLEX_AS_REAL).into())
        } else {
            Ok(())
        }
    }

    pub fn too_few(&self, text: &Text, found: usize) -> Error {
        text.error(format!("the file ends after {found} of {} entries: it is cut short", self.listed))
    }

    pub fn too_many(&self) -> String {
        format!("there are more entries than the {} announced: correct the line of sizes", self.listed)
    }
}
