//! Writes a dense block that arrives by columns, in the format that its name asks for.

use crate::error::{Error, Result};
use crate::io::numbers::push_value;
use crate::io::output::{Output, names_format};
use crate::io::{market, npy};
use crate::scalar::Field;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::marker::PhantomData;
use std::path::Path;

/// The memory for turning columns into lines.
const TILE_BYTES: usize = 256 << 10;

enum Format {
    Npy,
    Market,
    OneColumn,
    /// A line needs a value of every column, so the columns wait in a scratch file.
    Columns(File),
}

/// Dropping it before [`finish`](Self::finish) leaves the target as it was.
pub(crate) struct DenseWriter<T> {
    output: Output,
    format: Format,
    rows: usize,
    columns: usize,
    written: usize,
    values: PhantomData<T>,
}

impl<T: Field> DenseWriter<T> {
    /// `.npy` and `.mtx` name their formats, and anything else is plain columns. A further `.gz` packs the file.
    pub fn create(path: impl AsRef<Path>, rows: usize, width: Option<usize>) -> Result<Self> {
        let (path, columns) = (path.as_ref(), width.unwrap_or(1));
        let mut output = Output::create(path)?;
        let format = if names_format(path, "npy") {
            output.write(&npy::header_for::<T>(rows, width))?;
            Format::Npy
        } else if names_format(path, "mtx") {
            let field = market::field_name::<T>();
            output.write(format!("%%MatrixMarket matrix array {field} general\n{rows} {columns}\n").as_bytes())?;
            Format::Market
        } else if columns <= 1 {
            Format::OneColumn
        } else {
            Format::Columns(output.scratch_file()?)
        };
        Ok(Self { output, format, rows, columns, written: 0, values: PhantomData })
    }

    /// Appends values in column-major order. They need not end with a column.
    pub fn write(&mut self, values: &[T]) -> Result<()> {
        self.written += values.len();
        let single_word = match &mut self.format {
            Format::Npy => return self.output.write(bytemuck::cast_slice(values)),
            Format::Columns(scratch) => {
                return scratch.write_all(bytemuck::cast_slice(values)).map_err(|cause| self.output.error(&cause));
            }
            Format::Market => false,
            Format::OneColumn => true,
        };
        let mut line = Vec::new();
        values.iter().try_for_each(|&value| {
            line.clear();
            push_value(&mut line, value, single_word);
            line.push(b'\n');
            self.output.write(&line)
        })
    }

    /// Puts the file in place.
    pub fn finish(mut self) -> Result<()> {
        let (rows, columns, written) = (self.rows, self.columns, self.written);
        if written != rows * columns {
            return Err(Error::usage(format!("{written} values were written to a block of {rows} × {columns}")));
        }
        if let Format::Columns(scratch) = &mut self.format {
            write_lines::<T>(scratch, rows, columns, &mut self.output)?;
        }
        self.output.finish()
    }
}

/// Transposes `scratch` in tiles of whole lines, or of part of one line if that is too long.
fn write_lines<T: Field>(scratch: &mut File, rows: usize, columns: usize, output: &mut Output) -> Result<()> {
    let capacity = TILE_BYTES / size_of::<T>();
    let (most_rows, most_columns) = ((capacity / columns).max(1), columns.min(capacity));
    let mut tile = vec![T::zero(); most_rows.min(rows) * most_columns];
    let mut word = Vec::new();
    for top in (0..rows).step_by(most_rows) {
        for left in (0..columns).step_by(most_columns) {
            let (height, width) = (most_rows.min(rows - top), most_columns.min(columns - left));
            for (j, part) in tile.chunks_exact_mut(height).take(width).enumerate() {
                let start = SeekFrom::Start(((left + j) * rows + top) as u64 * size_of::<T>() as u64);
                let read = scratch.seek(start).and_then(|_| scratch.read_exact(bytemuck::cast_slice_mut(part)));
                read.map_err(|cause| output.error(&cause))?;
            }
            for (i, j) in (0..height).flat_map(|i| (0..width).map(move |j| (i, j))) {
                word.clear();
                push_value(&mut word, tile[j * height + i], true);
                word.push(if left + j + 1 == columns { b'\n' } else { b' ' });
                output.write(&word)?;
            }
        }
    }
    Ok(())
}
