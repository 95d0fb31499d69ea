//! Decides whether a table is a matrix row by row or a list of entries, and which of its cells are values.
//!
//! A first row that counts may be a header, and a first column that counts may hold labels. Each reading is tried, and
//! exactly one must make a matrix.

use super::indices::Indices;
use crate::error::Result;
use crate::io::source::Source;
use crate::io::table::{LABEL_DOUBT, Labels, Survey, Table};
use crate::io::text::Text;
use num_complex::Complex64;

/// The row, the column, and the value or its two parts.
pub const REAL_COLUMNS: usize = 3;
pub const COMPLEX_COLUMNS: usize = 4;

pub struct Layout {
    pub table: Table,
    /// Absent if the table is the matrix itself.
    pub indices: Option<Indices>,
}

pub fn reopened(source: &Source) -> Result<Text> {
    Text::new(Source::open(&source.path)?)
}

fn could_list_entries(table: &Table) -> bool {
    table.rows > 0 && (REAL_COLUMNS..=COMPLEX_COLUMNS).contains(&table.columns)
}

fn is_square(table: &Table) -> bool {
    table.rows > 0 && table.rows == table.columns
}

/// Only a table that is small enough to be a list of entries too is looked at. Others are checked as they are read.
fn may_be_symmetric(table: &Table, source: &Source) -> Result<bool> {
    let n = table.rows;
    if !is_square(table) || n > COMPLEX_COLUMNS {
        return Ok(is_square(table));
    }
    let mut values = Vec::<Complex64>::new();
    table.for_each_row(reopened(source)?, |words| {
        (0..n).try_for_each(|_| words.single_word_value().map(|value| values.push(value))).map(Ok)
    })?;
    Ok((0..n * n).all(|k| values[k].re == values[k % n * n + k / n].re))
}

/// The table as it stands, and without whatever may not belong to it.
pub fn readings(survey: &Survey) -> Vec<Table> {
    let table = survey.table;
    let may_have_labels = matches!(survey.labels, Labels::Possible | Labels::Likely);
    // `1 2 3` is a common first entry, and no program's header for a list of them.
    let may_have_header =
        survey.first_row_counts_from.is_some_and(|start| start == 0 || table.rows == table.columns + 1);
    let mut readings = vec![table];
    readings.extend((may_have_header && table.rows > 1).then(|| table.without_first_row()));
    readings.extend(may_have_labels.then(|| table.without_first_column()));
    readings
}

pub fn choose(survey: &Survey, source: &Source) -> Result<Layout> {
    let whole = survey.table;
    if is_square(&whole) && !could_list_entries(&whole) {
        return Ok(Layout { table: whole, indices: None });
    }
    if survey.has_values_first && could_list_entries(&whole) {
        return Err(source
            .error("its header puts the values before an index: order the columns as row, column, value")
            .into());
    }
    let readings = readings(survey);
    let mut fitting = Vec::new();
    let mut first_fault = None;
    for &table in &readings {
        if may_be_symmetric(&table, source)? {
            fitting.push(Layout { table, indices: None });
        }
        if could_list_entries(&table) {
            match Indices::of(&table, reopened(source)?) {
                Ok(indices) => fitting.push(Layout { table, indices: Some(indices) }),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
    }
    drop_unlikely(&mut fitting, &whole);
    if let [first, second, ..] = &fitting[..] {
        return Err(source
            .error(if first.table.columns != second.table.columns {
                LABEL_DOUBT.into()
            } else if first.table.rows != second.table.rows {
                survey.header_doubt()
            } else {
                "it could be a symmetric matrix row by row, or a list of entries: save it as Matrix Market".into()
            })
            .into());
    }
    if let Some(layout) = fitting.pop() {
        if layout.indices.is_some() {
            survey.check_titles().map_err(|problem| source.error(problem))?;
        }
        return Ok(layout);
    }
    // Reading a square table names the entry that is not symmetric.
    let square = readings.into_iter().find(is_square).map(|table| Layout { table, indices: None });
    square.ok_or_else(|| first_fault.unwrap_or_else(|| source.error(unknown(survey)).into()))
}

/// Removes the readings that another one rules out.
fn drop_unlikely(fitting: &mut Vec<Layout>, whole: &Table) {
    let [Layout { table, indices: Some(indices) }, _, ..] = &fitting[..] else { return };
    if table != whole {
        return;
    }
    if table.columns == COMPLEX_COLUMNS && !indices.may_be_symmetric() {
        // Complex entries must give both triangles, so these are real ones with labels.
        if fitting.iter().any(|other| other.table.columns == REAL_COLUMNS) {
            fitting.retain(|other| other.table.columns == REAL_COLUMNS);
        }
    } else if let Some(is_entry) = indices.starts_with_an_entry()
        && fitting.iter().any(|other| other.table.rows < whole.rows)
    {
        fitting.retain(|other| (other.table.rows == whole.rows) == is_entry);
    }
}

fn unknown(survey: &Survey) -> String {
    let Table { rows, columns, .. } = survey.table;
    let problem = format!(
        "it is in no known format, nor a list of entries (row, column, value), but has {rows} lines of {columns} numbers"
    );
    let remedy = if rows == columns + 1 {
        "; if the first is a header, remove it"
    } else if rows + 1 == columns {
        "; if the first column holds labels, remove it"
    } else {
        ""
    };
    survey.with_passed_over(problem + remedy)
}
