//! What matters about one line of a table, in a few bytes however long the line is.

use super::cells::{Kind, cells};

/// How the numbers of some cells are written.
#[derive(Clone, Copy, Default)]
pub struct Spelling {
    pub has_integers: bool,
    pub has_fractions: bool,
    pub has_complex: bool,
    pub has_points: bool,
    pub has_commas: bool,
    /// Whether some comma cannot be a mark for thousands.
    pub has_decimal_commas: bool,
}

impl Spelling {
    pub fn add(&mut self, other: Self) {
        self.has_integers |= other.has_integers;
        self.has_fractions |= other.has_fractions;
        self.has_complex |= other.has_complex;
        self.has_points |= other.has_points;
        self.has_commas |= other.has_commas;
        self.has_decimal_commas |= other.has_decimal_commas;
    }
}

/// The first cell is kept apart from the rest, since it may be a label.
#[derive(Clone)]
pub struct Line {
    pub number: u64,
    pub width: usize,
    pub separator: Option<u8>,
    pub first: Kind,
    pub first_is_quoted: bool,
    /// Why the first cell is not a value.
    pub first_fault: Option<String>,
    pub rest_has_quotes: bool,
    pub rest_has_names: bool,
    pub rest_fault: Option<String>,
    /// The second cell, if the rest are integers that go up by one.
    pub rest_counts_from: Option<i64>,
    pub spelling: Spelling,
}

impl Line {
    pub fn describe(text: &[u8], number: u64, separator: Option<u8>) -> Self {
        let mut line = Self {
            number,
            width: 0,
            separator,
            first: Kind::Missing,
            first_is_quoted: false,
            first_fault: None,
            rest_has_quotes: false,
            rest_has_names: false,
            rest_fault: None,
            rest_counts_from: None,
            spelling: Spelling::default(),
        };
        for (place, cell) in cells(text, separator).enumerate() {
            let kind = cell.kind();
            let is_fraction = matches!(kind, Kind::Real | Kind::Complex);
            let has_commas = is_fraction && cell.text.contains(&b',');
            line.spelling.add(Spelling {
                has_integers: matches!(kind, Kind::Integer(_)),
                has_fractions: is_fraction,
                has_complex: kind == Kind::Complex,
                has_points: is_fraction && cell.text.contains(&b'.'),
                has_commas,
                // Semicolons are the custom just where commas are decimal marks.
                has_decimal_commas: has_commas && (separator == Some(b';') || !cell.may_have_thousands()),
            });
            line.width += 1;
            if place == 0 {
                line.first = kind;
                line.first_is_quoted = cell.is_quoted;
                line.first_fault = (!kind.is_number()).then(|| cell.fault());
                continue;
            }
            line.rest_has_quotes |= cell.is_quoted;
            line.rest_has_names |= kind == Kind::Name;
            if !kind.is_number() && line.rest_fault.is_none() {
                line.rest_fault = Some(cell.fault());
            }
            line.rest_counts_from = match kind {
                Kind::Integer(start) if place == 1 => Some(start),
                Kind::Integer(next) => line.rest_counts_from.filter(|start| next - start + 1 == place as i64),
                _ => None,
            };
        }
        line
    }

    /// 0 if the line is `0 1 2 …`, and 1 if it is `1 2 3 …`, as columns without names are numbered.
    pub fn counts_from(&self) -> Option<i64> {
        match self.first {
            Kind::Integer(start @ 0..=1) if self.width == 1 || self.rest_counts_from == Some(start + 1) => Some(start),
            _ => None,
        }
    }
}
