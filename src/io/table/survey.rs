//! One pass over a table, which checks its cells and finds what the file itself says about its layout.
//!
//! A comma is taken both ways, as a separator and as a decimal mark, until some line rules one of them out.

use super::cells::{Comma, Kind, separator};
use super::labels::{FirstColumn, Labels};
use super::line::{Line, Spelling};
use super::opening::{OPENING_LINES, OpeningLine, Start};
use super::rows::{Table, next_row};
use crate::error::Result;
use crate::io::text::Text;

/// A line, for a message.
pub struct Quotation {
    pub line: u64,
    pub excerpt: String,
}

impl From<&OpeningLine> for Quotation {
    fn from(opening: &OpeningLine) -> Self {
        Self { line: opening.line.number, excerpt: opening.excerpt.clone() }
    }
}

pub struct Survey {
    /// With all that could be values taken as values.
    pub table: Table,
    pub labels: Labels,
    pub first_row: Option<Quotation>,
    /// 0 or 1 if the first row counts from there, and so could be a header.
    pub first_row_counts_from: Option<i64>,
    /// Whether any other row has a value without a decimal mark or an exponent.
    pub has_later_integers: bool,
    pub last_title: Option<Quotation>,
    /// A title that could be a row with a slip of the pen.
    pub suspect_title: Option<Quotation>,
    /// Whether the header puts the value of an entry before its row or its column.
    pub has_values_first: bool,
    /// Rows with separators or quotes alone.
    pub empty_rows: usize,
    /// Those, or the lines that were passed over between the rows.
    pub gaps: usize,
    /// Whether its numbers have commas, and all of those could mark thousands.
    may_have_thousands: bool,
}

impl Survey {
    /// Of about so many rows at most.
    pub fn of(text: &mut Text, most_rows: usize) -> Result<Self> {
        let mut apart = Reading::new(Comma::Separator);
        let mut decimal = Reading::new(Comma::DecimalMark);
        let mut row = Vec::new();
        let mut lines = 0;
        let mut empty_rows = 0;
        while lines < most_rows && next_row(text, &mut row, &mut empty_rows)? {
            lines += 1;
            let mut described: Option<Line> = None;
            for reading in [&mut apart, &mut decimal].into_iter().filter(|reading| reading.fault.is_none()) {
                let separator = separator(&row, reading.comma);
                if described.take_if(|line| line.separator != separator).is_some() {
                    reading.last_difference = text.line;
                }
                reading.add(&row, described.get_or_insert_with(|| Line::describe(&row, text.line, separator)));
            }
            if apart.fault.is_some() && decimal.fault.is_some() {
                break;
            }
        }
        let readings_differ = decimal.first_row_number().is_some_and(|first| decimal.last_difference >= first);
        let is_whole = lines < most_rows;
        let survey = match (apart.finish(empty_rows), decimal.finish(empty_rows)) {
            (Ok(apart), Ok(decimal))
                if readings_differ && is_whole && decimal.table.rows > 0 && apart.labels != Labels::Certain =>
            {
                Err(text
                    .source
                    .error(
                        "its commas could be decimal marks or separators: \
                     write a decimal point in some number, or end a line with a semicolon",
                    )
                    .into())
            }
            (Ok(survey), _) => Ok(survey),
            (Err(_), Ok(survey)) if survey.table.rows > 0 => Ok(survey),
            // The reading that got further is more likely the one that was meant.
            (Err(first), Err(second)) if second.reached > first.reached => {
                Err(text.error_at(second.line, second.problem))
            }
            (Err(fault), _) => Err(text.error_at(fault.line, fault.problem)),
        }?;
        if is_whole && survey.may_have_thousands {
            return Err(text
                .source
                .error("its commas could mark decimals or thousands: write decimal points, or no marks")
                .into());
        }
        Ok(survey)
    }
}

struct Fault {
    line: u64,
    problem: String,
    /// The last line that was in order.
    reached: u64,
}

/// The table so far, with one role for its commas.
struct Reading {
    comma: Comma,
    opening: Vec<OpeningLine>,
    /// Known once the opening is complete.
    start: Option<Start>,
    fault: Option<Fault>,
    /// The last line that the other reading cut differently.
    last_difference: u64,
    rows: usize,
    width: usize,
    last_row: u64,
    first_column: FirstColumn,
    /// It counts only if the column turns out to hold no labels.
    first_column_fault: Option<Fault>,
    spelling: Spelling,
    has_later_integers: bool,
}

impl Reading {
    fn new(comma: Comma) -> Self {
        Self {
            comma,
            opening: Vec::new(),
            start: None,
            fault: None,
            last_difference: 0,
            rows: 0,
            width: 0,
            last_row: 0,
            first_column: FirstColumn::new(),
            first_column_fault: None,
            spelling: Spelling::default(),
            has_later_integers: false,
        }
    }

    fn add(&mut self, text: &[u8], line: &Line) {
        if self.start.is_some() {
            return self.add_row(line);
        }
        self.opening.push(OpeningLine::new(text, line.clone()));
        if self.opening.len() == OPENING_LINES {
            self.close_opening();
        }
    }

    /// Finds the start, if that has not been done, and returns the number of titles.
    fn close_opening(&mut self) -> usize {
        if let Some(start) = &self.start {
            return start.titles;
        }
        let opening = std::mem::take(&mut self.opening);
        let titles = self.start.insert(Start::of(&opening)).titles;
        opening[titles..].iter().for_each(|row| self.add_row(&row.line));
        self.opening = opening;
        titles
    }

    fn first_row_number(&mut self) -> Option<u64> {
        let titles = self.close_opening();
        self.opening.get(titles).map(|row| row.line.number)
    }

    fn add_row(&mut self, line: &Line) {
        if self.fault.is_some() {
            return;
        }
        if self.rows == 0 {
            self.width = line.width;
        }
        let reached = self.first_column_fault.as_ref().map_or(self.last_row, |fault| fault.reached);
        let fault = |problem: String| Fault { line: line.number, problem, reached };
        if self.first_column_fault.is_none() {
            self.first_column_fault = line.first_fault.clone().map(fault);
        }
        self.spelling.add(line.spelling);
        if let Some(problem) = line.first_fault.as_ref().filter(|_| line.width == 1) {
            self.fault = Some(fault(problem.clone()));
        } else if let Some(problem) = &line.rest_fault {
            self.fault = Some(fault(problem.clone()));
        } else if line.width != self.width {
            self.fault = Some(fault(uneven(line.width, self.width)));
        } else if self.spelling.has_points && self.spelling.has_commas {
            let problem = "some numbers have points and others commas: use one decimal mark, and none for thousands";
            self.fault = Some(fault(problem.into()));
        }
        self.has_later_integers |= self.rows > 0 && line.spelling.has_integers;
        self.first_column.add(line);
        self.rows += 1;
        self.last_row = line.number;
    }

    fn finish(mut self, empty_rows: usize) -> Result<Survey, Fault> {
        let titles = self.close_opening();
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        let (above, rows) = self.opening.split_at(titles);
        let fault_in = |line: &Line, problem: String| Fault { line: line.number, problem, reached: self.last_row };
        let mut labels = self.first_column.judge(above.last(), self.width, self.spelling.has_fractions);
        if let Some(header) = above.last().filter(|_| self.start.is_some_and(|start| start.needs_labels)) {
            if (labels < Labels::Likely || header.line.spelling.has_fractions) && !self.first_column.counts() {
                let problem = header.line.first_fault.clone().unwrap_or_else(|| uneven(header.line.width, self.width));
                let remedy = "if this is a header and the first column holds labels, remove both";
                return Err(fault_in(&header.line, format!("{problem}; {remedy}")));
            }
            labels = Labels::Certain;
        }
        if let Some(mut fault) = self.first_column_fault.filter(|_| labels != Labels::Certain) {
            if rows.first().is_some_and(|row| row.line.number == fault.line && row.line.first == Kind::Name) {
                fault.problem += "; start a title or a header with #, and remove a first column of labels";
            }
            return Err(Fault { reached: self.last_row, ..fault });
        }
        if let (Some(header), Some(row)) = (above.last(), rows.first())
            && header.line.width > self.width
            && (row.is_padded && header.line.separator == row.line.separator || header.line.separator == Some(b'\t'))
        {
            let problem = "the header names a column whose cells are empty: fill in the missing values, or remove it";
            return Err(fault_in(&header.line, problem.into()));
        }
        let mut table = Table::new(self.comma, titles, self.rows, self.width, self.spelling.has_complex);
        if labels == Labels::Certain {
            table = table.without_first_column();
        }
        let first_row = rows.first().map(|row| &row.line);
        let counts_from = |row: &Line| match labels {
            Labels::Certain if row.first == Kind::Name => row.rest_counts_from.filter(|&start| start == 0),
            Labels::Certain => None,
            _ => row.counts_from(),
        };
        let passed_over = first_row.map_or(0, |row| (self.last_row + 1 - row.number) as usize - self.rows);
        let is_suspect =
            |title: &&OpeningLine| title.resembles_a_row && title.line.width == self.width && labels != Labels::Certain;
        Ok(Survey {
            table,
            labels,
            first_row: rows.first().map(Quotation::from),
            first_row_counts_from: first_row.and_then(counts_from),
            has_later_integers: self.has_later_integers,
            last_title: above.last().map(Quotation::from),
            suspect_title: above.iter().find(is_suspect).map(Quotation::from),
            has_values_first: above.last().is_some_and(|header| {
                let indices = self.width - table.columns + 2;
                header.line.width == self.width && header.place_of_values.is_some_and(|place| place < indices)
            }),
            gaps: empty_rows.max(passed_over),
            empty_rows,
            may_have_thousands: self.spelling.has_commas && !self.spelling.has_decimal_commas,
        })
    }
}

fn uneven(width: usize, others: usize) -> String {
    format!("the line has {width} values, but others have {others}: a value is missing, or a cell is empty")
}
