//! Reads columns of numbers from a file of any format that can hold them, dense or sparse.

use super::runs::{BATCH, Run, Runs};
use crate::error::Result;
use crate::io::entries::{Content, DenseMatrix, ReadLimits, from_dense};
use crate::io::listing::Listing;
use crate::io::market::{self, Symmetry};
use crate::io::numbers::COMPLEX_AS_REAL;
use crate::io::source::{Source, in_file};
use crate::io::table::{Expected, Survey, Table};
use crate::io::text::{Text, WINDOW};
use crate::io::{boeing, loads, npy};
use crate::matrix::SymmetricMatrix;
use crate::scalar::Field;
use std::ops::Range;
use std::path::{Path, PathBuf};

const CHANGED: &str = "the file changed while it was in use";

/// A sparse file announces columns at no cost, but each takes a solve and a report.
const MOST_EMPTY_COLUMNS: usize = 1 << 16;

/// What a visit may take without asking the budget.
const VISIT_BYTES: usize = 1 << 20;

/// What a file of columns holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DenseShape {
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// Whether its values are complex.
    pub complex: bool,
}

/// The shape of a file of columns, in any format that [`Solver::solve_files`](crate::Solver::solve_files) reads.
///
/// A first line such as `0,1,2` counts as a row here. [`rhs_shape`] can tell whether it is a header.
///
/// # Errors
/// An input error if the file is missing, empty or in none of these formats.
pub fn dense_shape(path: impl AsRef<Path>) -> Result<DenseShape> {
    DenseReader::open(path, Expected::Anything).map(|reader| reader.shape())
}

/// The shape of a file of right-hand sides for a matrix of order `n`, as a solve will read it.
///
/// # Errors
/// Those of [`dense_shape`], and an input error unless it has `n` rows.
pub fn rhs_shape(path: impl AsRef<Path>, n: usize) -> Result<DenseShape> {
    DenseReader::right_hand_sides(path.as_ref(), n).map(|reader| reader.shape())
}

/// A symmetric matrix from such a file.
pub(in crate::io) fn read_matrix<T: Field>(source: &Source, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    let mut reader = DenseReader::open(&source.path, Expected::Anything)?;
    let DenseShape { rows, columns, complex } = reader.shape();
    let buffers = 4 * WINDOW + 2 * source.unpacking;
    let dense = DenseMatrix { rows, columns, content: Content::complex_if(complex), buffers };
    from_dense(source, dense, limits, |take| reader.visit(0..columns, &mut |run: Run<T>| run.for_each(&mut *take)))
}

#[derive(Debug)]
enum Format {
    Listed(Listing),
    Market(market::Header),
    Npy(npy::Header),
    Plain(Table),
}

impl Format {
    fn shape(&self) -> DenseShape {
        match self {
            Self::Listed(Listing { outline, .. }) => DenseShape {
                rows: outline.rows,
                columns: outline.columns,
                complex: outline.content == Content::Complex,
            },
            Self::Market(header) => {
                DenseShape { rows: header.rows, columns: header.columns, complex: header.content == Content::Complex }
            }
            Self::Npy(header) => {
                DenseShape { rows: header.rows, columns: header.columns, complex: header.encoding.is_complex() }
            }
            Self::Plain(table) => DenseShape { rows: table.rows, columns: table.columns, complex: table.complex },
        }
    }
}

/// A file of columns, of known shape. It holds no buffer between visits, and under 1 MiB during one.
#[derive(Debug)]
pub(crate) struct DenseReader {
    path: PathBuf,
    format: Format,
    rows: usize,
    columns: usize,
    /// The memory that a visit takes beside that, if the file is packed.
    pub unpacking: usize,
}

impl DenseReader {
    /// What is `expected` settles doubts, but need not be met.
    pub fn open(path: impl AsRef<Path>, expected: Expected) -> Result<Self> {
        let path = path.as_ref();
        let mut source = Source::open(path)?;
        source.check_rereadable()?;
        let mut unpacking = source.unpacking.saturating_sub(256 << 10);
        let format = if let Some(listing) = loads::find(&source)? {
            listed_format(listing, &source)?
        } else if npy::recognizes(&source.head) {
            let header = npy::Header::read(&mut source)?;
            if header.depth.is_some() {
                return Err(source.error("the array has 3 dimensions, but it must have 1 or 2").into());
            }
            Format::Npy(header)
        } else {
            text_format(Text::new(source)?, expected)?
        };
        if let Format::Listed(listing) = &format {
            unpacking = listing.outline.buffers.saturating_sub(VISIT_BYTES);
        }
        let DenseShape { rows, columns, .. } = format.shape();
        if rows > 0 && columns == 0 {
            return Err(in_file(path, "the file holds no values"));
        }
        Ok(Self { path: path.into(), format, rows, columns, unpacking })
    }

    /// Opens a file that must have `n` rows.
    pub fn right_hand_sides(path: &Path, n: usize) -> Result<Self> {
        let reader = Self::open(path, Expected::Rows(n))?;
        let DenseShape { rows, columns, .. } = reader.shape();
        if rows == n {
            return Ok(reader);
        }
        let remedy = if columns == n { "transpose it" } else { "each right-hand side is a column of that length" };
        Err(in_file(path, format!("it is {rows} × {columns}, but the matrix has order {n}: {remedy}")))
    }

    pub fn shape(&self) -> DenseShape {
        self.format.shape()
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Hands over the entries of `columns`, in the order of the file. The taker sums them into zeros, since a sparse
    /// file leaves some out and may repeat others.
    pub fn visit<T: Field>(&mut self, columns: Range<usize>, take: &mut dyn FnMut(Run<'_, T>)) -> Result<()> {
        let source = || Source::open(&self.path);
        let down = match self.format {
            Format::Market(_) | Format::Listed(_) => true,
            Format::Npy(header) => header.by_columns,
            Format::Plain(_) => self.columns == 1,
        };
        let length = if down { self.rows } else { self.columns };
        let wanted = columns.start.min(self.columns)..columns.end.min(self.columns);
        let mut runs = Runs { down, length, place: 0, values: Vec::new(), wanted, take };
        match &self.format {
            Format::Listed(listing) => loads::visit(listing, &self.path, |i, j, value| runs.put(i, j, value))?,
            Format::Market(header) => visit_market(Text::new(source()?)?, header, &mut runs)?,
            Format::Npy(header) => visit_npy(source()?, header, &mut runs)?,
            Format::Plain(table) => table.for_each_row(Text::new(source()?)?, |words| {
                (0..table.columns).try_for_each(|_| words.single_word_value().map(|value| runs.push(value))).map(Ok)
            })?,
        }
        runs.flush();
        Ok(())
    }
}

fn text_format(mut text: Text, expected: Expected) -> Result<Format> {
    if market::recognizes(&mut text)? {
        let header = market::Header::read(&mut text)?;
        if header.content == Content::Pattern {
            return Err(text.source.error("it holds only a pattern: give a file with values").into());
        }
        if header.coordinate {
            check_empty_columns(&text.source, header.columns, header.listed)?;
        }
        return Ok(Format::Market(header));
    }
    if boeing::recognizes(&mut text)? {
        return listed_format(boeing::right_hand_sides(&mut text)?, &text.source);
    }
    let table = Survey::of(&mut text, usize::MAX)?.columns(expected).map_err(|problem| text.source.error(problem))?;
    Ok(Format::Plain(table))
}

fn listed_format(listing: Listing, source: &Source) -> Result<Format> {
    let outline = listing.outline;
    check_empty_columns(
        source,
        outline.columns,
        outline.listed.unwrap_or(outline.rows.saturating_mul(outline.columns)),
    )?;
    Ok(Format::Listed(listing))
}

/// For a sparse file with so many entries `listed`, each of which may stand for its mirror image too.
fn check_empty_columns(source: &Source, columns: usize, listed: usize) -> Result<()> {
    if columns.saturating_sub(listed.saturating_mul(2)) > MOST_EMPTY_COLUMNS {
        let problem = format!("of its {columns} columns, more than the limit of {MOST_EMPTY_COLUMNS} are empty");
        return Err(source.error(format!("{problem}: correct its sizes, or leave those out")).into());
    }
    Ok(())
}

fn visit_market<T: Field>(mut text: Text, header: &market::Header, runs: &mut Runs<T>) -> Result<()> {
    if !market::recognizes(&mut text)? || market::Header::read(&mut text)? != *header {
        return Err(text.source.error(CHANGED).into());
    }
    header.check_field::<T>(&text)?;
    let take = |i, j, value: T| {
        if !header.coordinate && header.symmetry == Symmetry::General {
            runs.push(value);
            return Ok(());
        }
        runs.put(i, j, value);
        // Writers list only a triangle of any square block that happens to be symmetric.
        if header.symmetry != Symmetry::General && i != j {
            runs.put(j, i, value.conjugate_if(header.symmetry == Symmetry::Hermitian));
        }
        Ok(())
    };
    if header.coordinate {
        market::visit_coordinates(&mut text, header, take)
    } else {
        market::visit_array(&mut text, header, take)
    }
}

fn visit_npy<T: Field>(mut source: Source, header: &npy::Header, runs: &mut Runs<T>) -> Result<()> {
    if header.encoding.is_complex() && T::PARTS == 1 {
        return Err(source.error(COMPLEX_AS_REAL).into());
    }
    let total = header.rows * header.columns;
    let places = if runs.down { runs.wanted.start * header.rows..runs.wanted.end * header.rows } else { 0..total };
    source.skip(header.offset + (places.start * header.encoding.width) as u64)?;
    runs.place = places.start;
    let mut buffer = vec![0; BATCH.min(places.len()) * header.encoding.width];
    while runs.place < places.end {
        let bytes = &mut buffer[..BATCH.min(places.end - runs.place) * header.encoding.width];
        source.read_exact(bytes)?;
        header.encoding.decode(bytes, &mut runs.values);
        if let Some(k) = runs.values.iter().position(|value| !value.all_finite()) {
            let (row, column) = runs.position(k);
            return Err(source
                .error(format!("the value in row {}, column {} is not finite", row + 1, column + 1))
                .into());
        }
        runs.flush();
    }
    // Reading on to the end is what makes gzip verify its checksum.
    Ok(source.read(&mut [0]).map(drop)?)
}
