//! Tells whether the first column of a table labels its rows.

use super::cells::Kind;
use super::line::Line;
use super::opening::OpeningLine;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Labels {
    Absent,
    /// The column looks like row numbers, and nothing else speaks for or against that.
    Possible,
    /// The header agrees, though it would also suit the entries of a diagonal matrix.
    Likely,
    Certain,
}

/// What holds for the first cell of every row so far.
pub struct FirstColumn {
    rows: usize,
    last: Option<i64>,
    /// Whether they go up by one, from 0 or 1.
    counts: bool,
    ascends: bool,
    has_fractions: bool,
    is_integer: bool,
    is_text: bool,
    /// Whether they are names, set off by more than a space.
    is_named: bool,
    /// Whether they alone are quoted, as R's row names are.
    is_quoted: bool,
}

impl FirstColumn {
    pub fn new() -> Self {
        Self {
            rows: 0,
            last: None,
            counts: true,
            ascends: true,
            has_fractions: false,
            is_integer: true,
            is_text: true,
            is_named: true,
            is_quoted: true,
        }
    }

    pub fn add(&mut self, line: &Line) {
        let integer = if let Kind::Integer(integer) = line.first { Some(integer) } else { None };
        self.counts &= integer.is_some_and(|next| self.last.map_or((0..=1).contains(&next), |last| next == last + 1));
        self.ascends &= integer > self.last;
        self.has_fractions |= matches!(line.first, Kind::Real | Kind::Complex);
        self.is_integer &= integer.is_some();
        self.is_text &= matches!(line.first, Kind::Name | Kind::Malformed);
        self.is_named &= line.first == Kind::Name && (line.separator.is_some() || line.first_is_quoted);
        self.is_quoted &= line.first_is_quoted && !line.rest_has_quotes;
        self.last = integer;
        self.rows += 1;
    }

    /// For rows of this `width` under a `header`. If all values are integers, it takes three rows to raise a doubt.
    pub fn judge(&self, header: Option<&OpeningLine>, width: usize, has_fractions: bool) -> Labels {
        let is_one_short = header.is_some_and(|header| header.line.width + 1 == width);
        let header = header.filter(|header| header.line.width == width);
        let empty_cells = header.map_or(0, |header| header.empty_cells);
        let is_announced = is_one_short || header.is_some_and(|header| header.names_labels);
        let has_rows = self.rows > 1;
        if width < 2 {
            Labels::Absent
        } else if !self.has_fractions && (empty_cells == 1 || self.is_quoted)
            || self.is_text && is_announced
            || self.is_named && has_rows
        {
            Labels::Certain
        } else if self.counts && has_rows && is_announced {
            Labels::Likely
        } else if empty_cells > 0
            || self.counts && (self.rows > 2 || has_rows && has_fractions)
            || has_rows && is_announced && if is_one_short { self.ascends } else { self.is_integer }
        {
            Labels::Possible
        } else {
            Labels::Absent
        }
    }

    pub fn counts(&self) -> bool {
        self.counts
    }
}
