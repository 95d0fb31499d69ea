//! Reads the matrix in a table.

use super::indices::{Indices, Numbering, index};
use super::layout::{COMPLEX_COLUMNS, Layout, choose, readings, reopened};
use crate::error::Result;
use crate::io::entries::{Content, DenseMatrix, EntryCollector, MatrixSize, ReadLimits, from_dense};
use crate::io::source::Source;
use crate::io::table::{Survey, Table};
use crate::io::text::{Text, WINDOW};
use crate::matrix::{Claim, SymmetricMatrix};
use crate::scalar::Field;

/// The rows that are searched for a complex number before a matrix is taken to be real.
const GLANCED_ROWS: usize = 1000;

pub fn is_complex(mut text: Text) -> Result<bool> {
    let mut survey = Survey::of(&mut text, GLANCED_ROWS)?;
    let source = text.into_source();
    let tables = readings(&survey);
    if survey.table.complex || tables.iter().all(|table| table.columns != COMPLEX_COLUMNS) {
        return Ok(survey.table.complex);
    }
    if tables.len() > 1 {
        survey = Survey::of(&mut reopened(&source)?, usize::MAX)?;
    }
    choose(&survey, &source).map(|layout| layout.indices.is_some() && layout.table.columns == COMPLEX_COLUMNS)
}

pub fn read<T: Field>(mut text: Text, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    let buffers = 4 * WINDOW + 2 * text.source.unpacking;
    (limits.admit)(MatrixSize { n: 1, listed: 0, buffers })?;
    let survey = Survey::of(&mut text, usize::MAX)?;
    let source = text.into_source();
    source.check_rereadable()?;
    match choose(&survey, &source)? {
        Layout { table, indices: Some(indices) } => {
            let mut matrix = read_entries(&source, &table, &indices, buffers, limits)?;
            if table.rows < survey.table.rows {
                let note =
                    "its first line was taken for a header; if it is an entry, write its value with a decimal point";
                matrix.warnings.push(format!("{}: {note}", source.path.display()));
            }
            Ok(matrix)
        }
        Layout { table, indices: None } => read_rows(&source, &table, buffers, limits),
    }
}

fn read_rows<T: Field>(
    source: &Source,
    table: &Table,
    buffers: usize,
    limits: &ReadLimits,
) -> Result<SymmetricMatrix<T>> {
    let n = table.rows;
    let dense = DenseMatrix { rows: n, columns: n, content: Content::complex_if(table.complex), buffers };
    from_dense(source, dense, limits, |take| {
        let mut i = 0;
        table.for_each_row(reopened(source)?, |words| {
            (0..n).try_for_each(|j| words.single_word_value().map(|value| take(i, j, value)))?;
            i += 1;
            Ok(Ok(()))
        })
    })
}

fn read_entries<T: Field>(
    source: &Source,
    table: &Table,
    indices: &Indices,
    buffers: usize,
    limits: &ReadLimits,
) -> Result<SymmetricMatrix<T>> {
    let Numbering { n, base, has_sizes, own_order } = indices.numbering(table, limits.options);
    let has_two_parts = table.columns == COMPLEX_COLUMNS;
    let content = Content::complex_if(table.complex || has_two_parts);
    let mut collector = EntryCollector::new(source, MatrixSize { n, listed: table.rows, buffers }, n, content, limits)?;
    let entries = if has_sizes { table.without_first_row() } else { *table };
    entries.for_each_row(reopened(source)?, |words| {
        let i = index(words)? - base;
        let j = index(words)? - base;
        let value = if has_two_parts { words.value(true) } else { words.single_word_value::<T>() }?;
        Ok(collector.push(i, j, value))
    })?;
    // One complex triangle could stand for either kind of matrix.
    let mut matrix = collector.finish(if content == Content::Complex { Claim::Whole } else { Claim::Unstated })?;
    matrix.counts_from_zero = base == 0.0;
    let path = source.path.display();
    if has_sizes {
        let note = "its first line was taken for the numbers of rows, columns and entries";
        matrix.warnings.push(format!("{path}: {note}; if it is an entry, move it down"));
    }
    if own_order < n {
        matrix.warnings.push(format!(
            "{path}: its entries, counted from {base}, fill {own_order} rows; \
             it was given empty ones up to the order of the other matrix, {n}"
        ));
    }
    Ok(matrix)
}
