//! A matrix as a plain table: a line for each entry, with its row, its column and its value; or a line for each row.

use super::dense;
use super::intake::{Content, Intake, MatrixSize, ReadLimits};
use super::numbers::{Parsed, Words};
use super::source::Source;
use super::table::Table;
use super::text::{Text, WINDOW};
use crate::error::Result;
use crate::matrix::{Claim, SymmetricMatrix};
use crate::scalar::Field;
use num_complex::Complex64;

fn reopened(source: &Source) -> Result<Text> {
    Text::new(Source::open(&source.path)?)
}

fn index(words: &mut Words) -> Parsed<f64> {
    let index: f64 = words.value(false)?;
    (index >= 0.0 && index.fract() == 0.0).then_some(index).ok_or_else(|| format!("{index} is no row or column number"))
}

/// Whether it is the matrix itself, row by row.
fn is_dense(table: &Table, source: &Source) -> Result<bool> {
    if table.rows != table.columns || !(3..=4).contains(&table.columns) {
        return Ok(table.rows == table.columns);
    }
    let (mut values, n) = (Vec::<Complex64>::new(), table.rows);
    table.for_each_row(reopened(source)?, |words| {
        (0..n).try_for_each(|_| words.single_word_value().map(|value| values.push(value))).map(Ok)
    })?;
    let is_index = |value: &Complex64| value.im == 0.0 && value.re >= 0.0 && value.re.fract() == 0.0;
    let has_indices = values.chunks(n).all(|row| row[..2].iter().all(is_index));
    if has_indices && (0..n * n).all(|k| values[k].re == values[k % n * n + k / n].re) {
        return Err(
            source.error("it could be a symmetric matrix row by row, or a list of entries: save it as Matrix Market")
        );
    }
    Ok(!has_indices)
}

pub fn is_complex(mut text: Text) -> Result<bool> {
    let table = Table::survey(&mut text, 1000)?;
    Ok(table.complex || table.columns == 4 && !is_dense(&table, &text.source)?)
}

pub fn read<T: Field>(mut text: Text, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    let buffers = 4 * WINDOW + 2 * text.source.unpacking;
    (limits.admit)(MatrixSize { n: 1, listed: 0, buffers })?;
    let (table, source) = (Table::survey(&mut text, usize::MAX)?, text.into_source());
    if table.rows == 0 || table.rows != table.columns && !(3..=4).contains(&table.columns) {
        let found = format!("{} lines of {} numbers", table.rows, table.columns);
        return Err(source
            .error(format!("it is in no known format, nor a list of entries (row, column, value), but has {found}")));
    }
    source.check_lasting()?;
    if is_dense(&table, &source)? {
        return dense::read_matrix(&source, limits);
    }
    let (mut least, mut most, mut first) = (f64::INFINITY, 0.0f64, None);
    table.for_each_row(reopened(&source)?, |words| {
        let (i, j) = (index(words)?, index(words)?);
        (least, most) = (least.min(i.min(j)), if first.is_some() { most.max(i.max(j)) } else { 0.0 });
        first = first.or(Some((i, j, words.single_word_value::<Complex64>()?)));
        Ok(Ok(()))
    })?;
    let base = limits.options.index_base.map_or(least.min(1.0), |base| base as f64);
    let (i, j, third) = first.unwrap_or_default();
    let has_sizes = table.rows > 1
        && table.columns == 3
        && i == j
        && i >= most + 1.0 - base
        && third == ((table.rows - 1) as f64).into();
    let n = (if has_sizes { i } else { most.max(i.max(j)) + 1.0 - base }) as usize;

    let content = Content::complex_if(table.complex || table.columns == 4);
    let mut intake = Intake::new(&source, (MatrixSize { n, listed: table.rows, buffers }, n), content, limits)?;
    let mut skips = has_sizes;
    table.for_each_row(reopened(&source)?, |words| {
        let (i, j) = (index(words)? - base, index(words)? - base);
        let value = if table.columns == 4 { words.value(true) } else { words.single_word_value::<T>() }?;
        Ok(if std::mem::take(&mut skips) { Ok(()) } else { intake.push(i, j, value) })
    })?;
    // One complex triangle could stand for either kind of matrix.
    let mut matrix = intake.finish(if content == Content::Complex { Claim::Whole } else { Claim::Unstated })?;
    if has_sizes {
        let note =
            "its first line was taken for the numbers of rows, columns and entries; if it is an entry, move it down";
        matrix.warnings.push(format!("{}: {note}", source.path.display()));
    }
    Ok(matrix)
}
