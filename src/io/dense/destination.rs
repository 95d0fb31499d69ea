//! Where a dense result goes.

use super::DenseWriter;
use crate::error::{Error, Result};
use crate::scalar::Field;
use std::path::{Path, PathBuf};

/// Where columns go that may be too many for the budget. Calls take anything that converts: `&mut vector` or `&path`.
#[derive(Debug)]
#[non_exhaustive]
pub enum Destination<'a, T> {
    /// They replace the vector's contents, end to end. It is the caller's, and outside the budget.
    Memory(&'a mut Vec<T>),
    /// They stream to a file: `.npy`; `.npz` or `.mat`, as the variable `x`; a Matrix Market array for `.mtx`; `.csv` or
    /// `.tsv`; and otherwise plain columns of numbers. A further `.gz` packs it, and `-` is standard output. A name that
    /// promises another format, such as `.h5`, is a usage error.
    File(&'a Path),
    /// They fill the start of this memory, end to end. Too little of it is a usage error.
    Slice(&'a mut [T]),
}

impl<'a, T> From<&'a mut Vec<T>> for Destination<'a, T> {
    fn from(values: &'a mut Vec<T>) -> Self {
        Self::Memory(values)
    }
}

impl<'a, T> From<&'a Path> for Destination<'a, T> {
    fn from(path: &'a Path) -> Self {
        Self::File(path)
    }
}

impl<'a, T> From<&'a PathBuf> for Destination<'a, T> {
    fn from(path: &'a PathBuf) -> Self {
        Self::File(path)
    }
}

/// A destination that is being written, column by column.
pub(crate) enum ColumnWriter<'a, T> {
    Memory(&'a mut Vec<T>),
    File(Box<DenseWriter<T>>),
    /// What is left of it.
    Slice(&'a mut [T]),
    /// A file that another rank writes.
    Elsewhere,
}

impl<'a, T: Field> ColumnWriter<'a, T> {
    /// Without a number of `columns` it is a vector, which has one dimension in `.npy`.
    pub fn new(destination: Destination<'a, T>, rows: usize, columns: Option<usize>) -> Result<Self> {
        let count = rows.saturating_mul(columns.unwrap_or(1));
        match destination {
            Destination::Slice(values) if values.len() >= count => Ok(Self::Slice(values)),
            Destination::Slice(values) => {
                Err(Error::usage(format!("the result has {count} values, and there is room for {}", values.len())))
            }
            Destination::File(path) => Ok(Self::File(Box::new(DenseWriter::create(path, rows, columns)?))),
            Destination::Memory(values) => {
                values.clear();
                values.try_reserve_exact(count).map_err(|_| Error::allocation(count.saturating_mul(size_of::<T>())))?;
                Ok(Self::Memory(values))
            }
        }
    }

    /// Of a result that all ranks have. Only the first writes a file.
    pub fn on_rank(rank: usize, destination: Destination<'a, T>, rows: usize, columns: Option<usize>) -> Result<Self> {
        match destination {
            Destination::File(_) if rank > 0 => Ok(Self::Elsewhere),
            destination => Self::new(destination, rows, columns),
        }
    }

    pub fn write(&mut self, values: &[T]) -> Result<()> {
        match self {
            Self::Memory(all) => all.extend_from_slice(values),
            Self::File(writer) => writer.write(values)?,
            Self::Slice(rest) => {
                rest.split_off_mut(..values.len()).into_iter().for_each(|to| to.copy_from_slice(values))
            }
            Self::Elsewhere => {}
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        if let Self::File(writer) = self { writer.finish() } else { Ok(()) }
    }
}
