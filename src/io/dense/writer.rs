//! Writes a dense block that arrives by columns, in the format that its name asks for.

use crate::error::{Error, Result};
use crate::io::export::DenseMatlab;
#[cfg(feature = "codecs")]
use crate::io::export::NpzWriter;
use crate::io::numbers::push_value;
use crate::io::output::Output;
use crate::io::{market, npy};
use crate::scalar::Field;
use oocldl_output::{FOR_COLUMNS, Format, format_of};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::marker::PhantomData;
use std::path::Path;

/// The memory for turning columns into lines.
const TILE_BYTES: usize = 256 << 10;

enum Sink {
    Npy(Output),
    #[cfg(feature = "codecs")]
    Npz(Box<NpzWriter>),
    Matlab(DenseMatlab),
    /// A line for each value, which is one word even if it is complex, or else two.
    Values {
        output: Output,
        single_word: bool,
    },
    /// A line needs a value of every column, so the columns wait in a scratch file.
    Rows {
        output: Output,
        scratch: File,
        separator: u8,
    },
}

/// Dropping it before [`finish`](Self::finish) leaves the target as it was.
pub(crate) struct DenseWriter<T> {
    sink: Sink,
    rows: usize,
    columns: usize,
    written: usize,
    values: PhantomData<T>,
}

impl<T: Field> DenseWriter<T> {
    /// Without a `width` it is a vector, which has one dimension for NumPy.
    pub fn create(path: impl AsRef<Path>, rows: usize, width: Option<usize>) -> Result<Self> {
        let path = path.as_ref();
        let columns = width.unwrap_or(1);
        let starting_with = |header: &[u8]| {
            let mut output = Output::create(path)?;
            output.write(header).map(|()| output)
        };
        let sink = match format_of(path, FOR_COLUMNS).map_err(Error::usage)? {
            Format::Npy => Sink::Npy(starting_with(&npy::header_for::<T>(rows, width))?),
            #[cfg(feature = "codecs")]
            Format::Npz => {
                let mut writer = NpzWriter::create(path)?;
                writer.start("x", &npy::header_for::<T>(rows, width))?;
                Sink::Npz(Box::new(writer))
            }
            Format::Matlab => Sink::Matlab(DenseMatlab::create::<T>(path, rows, columns)?),
            Format::Market => {
                let field = market::field_name::<T>();
                let header = format!("%%MatrixMarket matrix array {field} general\n{rows} {columns}\n");
                Sink::Values { output: starting_with(header.as_bytes())?, single_word: false }
            }
            _ if columns <= 1 => Sink::Values { output: Output::create(path)?, single_word: true },
            format => {
                let separator = match format {
                    Format::Csv => b',',
                    Format::Tsv => b'\t',
                    _ => b' ',
                };
                let output = Output::create(path)?;
                Sink::Rows { scratch: output.scratch_file()?, output, separator }
            }
        };
        Ok(Self { sink, rows, columns, written: 0, values: PhantomData })
    }

    /// Appends values in column-major order. They need not end with a column.
    pub fn write(&mut self, values: &[T]) -> Result<()> {
        self.written += values.len();
        let bytes = bytemuck::cast_slice(values);
        match &mut self.sink {
            Sink::Npy(output) => output.write(bytes),
            #[cfg(feature = "codecs")]
            Sink::Npz(writer) => writer.write(bytes),
            Sink::Matlab(writer) => writer.write(values),
            Sink::Rows { output, scratch, .. } => scratch.write_all(bytes).map_err(|cause| output.error(&cause)),
            Sink::Values { output, single_word } => {
                let mut line = Vec::new();
                values.iter().try_for_each(|&value| {
                    line.clear();
                    push_value(&mut line, value, *single_word);
                    line.push(b'\n');
                    output.write(&line)
                })
            }
        }
    }

    /// Puts the file in place.
    pub fn finish(self) -> Result<()> {
        let Self { sink, rows, columns, written, .. } = self;
        if written != rows * columns {
            return Err(Error::usage(format!("{written} values were written to a block of {rows} × {columns}")));
        }
        match sink {
            Sink::Npy(output) | Sink::Values { output, .. } => output.finish(),
            #[cfg(feature = "codecs")]
            Sink::Npz(writer) => writer.finish(),
            Sink::Matlab(writer) => writer.finish(),
            Sink::Rows { mut output, mut scratch, separator } => {
                write_lines::<T>(&mut scratch, rows, columns, separator, &mut output)?;
                output.finish()
            }
        }
    }
}

/// Transposes `scratch` in tiles of whole lines, or of part of one line if that is too long.
fn write_lines<T: Field>(
    scratch: &mut File,
    rows: usize,
    columns: usize,
    separator: u8,
    output: &mut Output,
) -> Result<()> {
    let capacity = TILE_BYTES / size_of::<T>();
    let most_rows = (capacity / columns).max(1);
    let most_columns = columns.min(capacity);
    let mut tile = vec![T::zero(); most_rows.min(rows) * most_columns];
    let mut word = Vec::new();
    for top in (0..rows).step_by(most_rows) {
        for left in (0..columns).step_by(most_columns) {
            let height = most_rows.min(rows - top);
            let width = most_columns.min(columns - left);
            for (j, part) in tile.chunks_exact_mut(height).take(width).enumerate() {
                let start = SeekFrom::Start(((left + j) * rows + top) as u64 * size_of::<T>() as u64);
                let read = scratch.seek(start).and_then(|_| scratch.read_exact(bytemuck::cast_slice_mut(part)));
                read.map_err(|cause| output.error(&cause))?;
            }
            for (i, j) in (0..height).flat_map(|i| (0..width).map(move |j| (i, j))) {
                word.clear();
                push_value(&mut word, tile[j * height + i], true);
                word.push(if left + j + 1 == columns { b'\n' } else { separator });
                output.write(&word)?;
            }
        }
    }
    Ok(())
}
