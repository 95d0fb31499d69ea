//! Settles what a table leaves in doubt by what is expected of it, or else says what the doubt is.

use super::labels::Labels;
use super::rows::Table;
use super::survey::{Quotation, Survey};
use crate::io::numbers::Parsed;

pub const LABEL_DOUBT: &str = "its first column could hold row numbers or values: \
    save the table without its index or row names, or, if they are values, write the first with a decimal point";

/// What the reader of some columns knows beforehand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expected {
    Anything,
    Rows(usize),
    /// One row or one column of numbers, none of them 0, and perhaps how many.
    List(Option<usize>),
}

impl Survey {
    /// The table as columns of values. If its size is wrong for no reason that shows here, that is left to the caller.
    pub fn columns(&self, expected: Expected) -> Parsed<Table> {
        let table = match self.labels {
            _ if self.table.rows == 0 => return Err(self.with_passed_over("the file holds no values".into())),
            Labels::Possible => return Err(LABEL_DOUBT.into()),
            Labels::Likely => self.table.without_first_column(),
            Labels::Absent | Labels::Certain => self.table,
        };
        let is_numbered = self.first_row_counts_from.is_some() && self.labels != Labels::Likely;
        let starts_at_zero = is_numbered && self.first_row_counts_from == Some(0);
        // A lone 0 is an ordinary first value, unless it is the only one that is written like a column's number.
        let looks_like_header = is_numbered && table.columns > 1 || starts_at_zero && !self.has_later_integers;
        let n = match expected {
            Expected::Anything => return Ok(table),
            Expected::List(_) if starts_at_zero && table.rows == 2 && table.columns > 1 => {
                return Ok(table.without_first_row());
            }
            Expected::List(None) if self.empty_rows > 0 && table.columns == 1 && table.rows > 1 => {
                return Err("a cell is empty: fill in the missing value, or remove its row".into());
            }
            Expected::List(None) => return self.check_titles().map(|()| table),
            Expected::List(Some(n)) if starts_at_zero && table.rows == n + 1 => return Ok(table.without_first_row()),
            Expected::List(Some(n)) | Expected::Rows(n) => n,
        };
        let mismatch = format!("it has {} rows of values, but the matrix has order {n}", table.rows);
        if looks_like_header && table.rows == n + 1 {
            Ok(table.without_first_row())
        } else if looks_like_header && table.rows == n && self.gaps == 1 {
            Err(format!("{}; and one row is empty, so a value may be missing", self.header_doubt()))
        } else if table.rows == n || table.rows == 1 && table.columns == n {
            Ok(table)
        } else if table.rows == n + 1 && table.columns != n {
            Err(format!("{mismatch}: if {} is a header, remove it", quote(&self.first_row)))
        } else if table.rows < n && (self.last_title.is_some() || self.gaps > 0) {
            Err(self.with_passed_over(mismatch))
        } else {
            Ok(table)
        }
    }

    /// For a table whose size cannot show that a row was lost.
    pub fn check_titles(&self) -> Parsed<()> {
        if self.suspect_title.is_none() {
            return Ok(());
        }
        let line = quote(&self.suspect_title);
        Err(format!("{line} could be a title or malformed values: start it with #, or correct it"))
    }

    pub fn header_doubt(&self) -> String {
        let line = quote(&self.first_row);
        format!("{line} could be a header or values: remove it, or write its last number with a decimal point")
    }

    /// Adds to a complaint about too few rows what was not counted.
    pub fn with_passed_over(&self, mut problem: String) -> String {
        if self.last_title.is_some() {
            problem += &format!(
                "; {} was taken for a title or a header, or else has a malformed or missing value",
                quote(&self.last_title)
            );
        }
        if self.gaps > 0 {
            problem += &format!("; empty rows were passed over ({} of them), so values may be missing", self.gaps);
        }
        problem
    }
}

fn quote(quotation: &Option<Quotation>) -> String {
    quotation.as_ref().map_or_else(String::new, |Quotation { line, excerpt }| format!("line {line} ({excerpt})"))
}
