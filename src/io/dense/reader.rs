//! Reads Matrix Market arrays, `.npy` files and plain columns of numbers.

use super::runs::{BATCH, Run, Runs};
use crate::error::Result;
use crate::io::market::{self, Symmetry};
use crate::io::npy;
use crate::io::numbers::{COMPLEX_AS_REAL, Parsed, Words};
use crate::io::source::{Source, in_file};
use crate::io::text::Text;
use crate::scalar::Field;
use num_complex::Complex64;
use std::ops::Range;
use std::path::{Path, PathBuf};

const CHANGED: &str = "the file changed while it was in use";

/// The numbers of rows and columns in a dense file: a Matrix Market array, `.npy`, or plain columns of numbers.
///
/// # Errors
/// An input error if the file is missing, empty or in none of these formats.
pub fn dense_shape(path: impl AsRef<Path>) -> Result<(usize, usize)> {
    DenseReader::open(path).map(|reader| (reader.rows(), reader.columns()))
}

#[derive(Clone, Copy, Debug)]
enum Format {
    Market(market::Header),
    Npy(npy::Header),
    Plain,
}

/// A dense file of known shape. It holds no buffer between visits, and under 1 MiB during one.
#[derive(Debug)]
pub(crate) struct DenseReader {
    path: PathBuf,
    format: Format,
    rows: usize,
    columns: usize,
}

impl DenseReader {
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()) {
            return Err(in_file(
                path,
                "it is read more than once, so it cannot be a pipe or device: save it to a file",
            ));
        }
        let mut source = Source::open(path)?;
        let (format, rows, columns) = if npy::recognizes(&source.head) {
            let header = npy::Header::read(&mut source)?;
            (Format::Npy(header), header.rows, header.columns)
        } else {
            text_shape(Text::new(source)?)?
        };
        if rows == 0 || columns == 0 {
            return Err(in_file(path, "the file holds no values"));
        }
        Ok(Self { path: path.into(), format, rows, columns })
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Hands over every entry of `columns` once, in the order of the file.
    pub fn visit<T: Field>(&mut self, columns: Range<usize>, take: &mut dyn FnMut(Run<'_, T>)) -> Result<()> {
        let source = Source::open(&self.path)?;
        let down = match self.format {
            Format::Market(_) => true,
            Format::Npy(header) => header.by_columns,
            Format::Plain => self.columns == 1,
        };
        let length = if down { self.rows } else { self.columns };
        let wanted = columns.start.min(self.columns)..columns.end.min(self.columns);
        let mut runs = Runs { down, length, place: 0, values: Vec::new(), wanted, take };
        match &self.format {
            Format::Market(header) => visit_market(Text::new(source)?, header, &mut runs)?,
            Format::Npy(header) => visit_npy(source, header, &mut runs)?,
            Format::Plain => self.visit_plain(Text::new(source)?, &mut runs)?,
        }
        runs.flush();
        Ok(())
    }

    fn visit_plain<T: Field>(&self, mut text: Text, runs: &mut Runs<T>) -> Result<()> {
        for _ in 0..self.rows {
            let Some(line) = text.next_data_line()? else { return Err(text.error(CHANGED)) };
            let mut words = Words::new(line);
            let parsed = (0..self.columns).try_for_each(|_| words.single_word_value().map(|value| runs.push(value)));
            parsed.map_err(|problem| text.error(problem))?;
        }
        Ok(())
    }
}

fn text_shape(mut text: Text) -> Result<(Format, usize, usize)> {
    if market::recognizes(&mut text)? {
        let header = market::Header::read(&mut text)?;
        if header.coordinate {
            return Err(text.source.error("it is a sparse (`coordinate`) file: save it as a dense `array`"));
        }
        return Ok((Format::Market(header), header.rows, header.columns));
    }
    let (mut rows, mut columns) = (0, 0);
    while let Some(line) = text.next_data_line()? {
        if rows == 0 {
            columns = count_values(line).map_err(|problem| text.error(problem))?;
        } else {
            let count = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count();
            if count != columns {
                return Err(text.error(format!("the line has {count} values, but those before it have {columns}")));
            }
        }
        rows += 1;
    }
    Ok((Format::Plain, rows, columns))
}

/// Parses the line too, so that a title or a foreign format is not taken for a shape.
fn count_values(line: &[u8]) -> Parsed<usize> {
    let (mut words, mut count) = (Words::new(line), 0);
    while !words.at_line_end() {
        words.single_word_value::<Complex64>()?;
        count += 1;
    }
    Ok(count)
}

fn visit_market<T: Field>(mut text: Text, header: &market::Header, runs: &mut Runs<T>) -> Result<()> {
    if market::Header::read(&mut text)? != *header {
        return Err(text.source.error(CHANGED));
    }
    header.check_field::<T>(&text)?;
    market::visit_array(&mut text, header, |i, j, value: T| {
        if header.symmetry == Symmetry::General {
            runs.push(value);
            return Ok(());
        }
        // Writers list only a triangle of any square block that happens to be symmetric.
        let mirrored = value.conjugate_if(header.symmetry == Symmetry::Hermitian);
        for (row, column, value) in [(i, j, value)].into_iter().chain((i != j).then_some((j, i, mirrored))) {
            if runs.wanted.contains(&column) {
                (runs.take)(Run { row, column, down: true, values: &[value] });
            }
        }
        Ok(())
    })
}

fn visit_npy<T: Field>(mut source: Source, header: &npy::Header, runs: &mut Runs<T>) -> Result<()> {
    if header.is_complex() && T::PARTS == 1 {
        return Err(source.error(COMPLEX_AS_REAL));
    }
    let total = header.rows * header.columns;
    let places = if runs.down { runs.wanted.start * header.rows..runs.wanted.end * header.rows } else { 0..total };
    source.start_at(header.offset + (places.start * header.width) as u64)?;
    runs.place = places.start;
    let mut buffer = vec![0; BATCH.min(places.len()) * header.width];
    while runs.place < places.end {
        let bytes = &mut buffer[..BATCH.min(places.end - runs.place) * header.width];
        if source.read(bytes)? < bytes.len() {
            return Err(source.error("the file ends before its last value: it is cut short"));
        }
        header.decode(bytes, &mut runs.values);
        if let Some(k) = runs.values.iter().position(|value| !value.all_finite()) {
            let (row, column) = runs.position(k);
            return Err(source.error(format!("the value in row {}, column {} is not finite", row + 1, column + 1)));
        }
        runs.flush();
    }
    // Reading on to the end is what makes gzip verify its checksum.
    source.read(&mut [0]).map(drop)
}
