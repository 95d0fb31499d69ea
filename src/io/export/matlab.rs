//! MATLAB's files of level 5, unpacked as `save -v6` writes them, with one variable in double precision.
//!
//! The variable is an *element* that holds others. Each has a type, a length, and data that is padded to 8 bytes.

use crate::error::{Error, Result};
use crate::io::output::Output;
use crate::matrix::{Sorter, Spill, SymmetricMatrix};
use crate::options::Options;
use crate::scalar::Field;
use oocldl_output::check_matlab_size;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::Path;

/// Types of elements.
const INT8: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;

/// Flags of a variable.
const SPARSE_CLASS: u32 = 5;
const DOUBLE_CLASS: u32 = 6;
const COMPLEX: u32 = 0x800;

/// The type and the length before the data of an element.
const TAG_BYTES: usize = 8;
/// The elements for the flags, the sizes and a name of one letter.
const DESCRIPTION_BYTES: usize = 3 * (TAG_BYTES + 8);

struct Variable {
    name: u8,
    rows: usize,
    columns: usize,
    /// Absent if it is dense.
    entries: Option<usize>,
}

impl Variable {
    /// Writes all that comes before the arrays.
    fn start<T: Field>(&self, path: &Path) -> Result<Output> {
        let values = self.entries.unwrap_or(self.rows.saturating_mul(self.columns));
        let indices = self.entries.map_or(0, |entries| integer_bytes(entries) + integer_bytes(self.columns + 1));
        let arrays = values.saturating_add(1).saturating_mul(T::PARTS * size_of::<f64>()).saturating_add(indices);
        check_matlab_size(path, arrays).map_err(Error::usage)?;

        let class = if self.entries.is_some() { SPARSE_CLASS } else { DOUBLE_CLASS };
        let flags = class | if T::PARTS == 2 { COMPLEX } else { 0 };
        // MATLAB wants room for one entry even in a sparse matrix that has none.
        let room = self.entries.map_or(0, |entries| entries.max(1));
        let mut output = Output::create(path)?;
        output.write(format!("{:116}", "MATLAB 5.0 MAT-file, written by oocldl").as_bytes())?;
        // No subsystem data, version 1, little-endian.
        output.write(b"\0\0\0\0\0\0\0\0\0\x01IM")?;
        write_words(&mut output, &[MATRIX, (DESCRIPTION_BYTES + arrays) as u32])?;
        write_words(&mut output, &[UINT32, 8, flags, room as u32])?;
        write_words(&mut output, &[INT32, 8, self.rows as u32, self.columns as u32])?;
        write_words(&mut output, &[INT8, 1, self.name.into(), 0])?;
        Ok(output)
    }
}

/// The length of an element with so many integers.
fn integer_bytes(count: usize) -> usize {
    TAG_BYTES + count.next_multiple_of(2) * size_of::<u32>()
}

fn write_words(output: &mut Output, words: &[u32]) -> Result<()> {
    words.iter().try_for_each(|word| output.write(&word.to_le_bytes()))
}

fn start_doubles(output: &mut Output, count: usize) -> Result<()> {
    write_words(output, &[DOUBLE, (count * size_of::<f64>()) as u32])
}

/// An element of `count` integers, which `fill` writes.
fn write_integers(output: &mut Output, count: usize, fill: impl FnOnce(&mut Output) -> Result<()>) -> Result<()> {
    write_words(output, &[INT32, (count * size_of::<u32>()) as u32])?;
    fill(output)?;
    write_words(output, &[0][..count % 2])
}

/// The variable `x`, which arrives by columns.
pub struct DenseMatlab {
    output: Output,
    /// They follow all the real parts, so they wait in a scratch file.
    imaginary_parts: Option<BufWriter<File>>,
    count: usize,
}

impl DenseMatlab {
    pub fn create<T: Field>(path: &Path, rows: usize, columns: usize) -> Result<Self> {
        let mut output = Variable { name: b'x', rows, columns, entries: None }.start::<T>(path)?;
        start_doubles(&mut output, rows * columns)?;
        let imaginary_parts = (T::PARTS == 2).then(|| output.scratch_file().map(BufWriter::new)).transpose()?;
        Ok(Self { output, imaginary_parts, count: rows * columns })
    }

    pub fn write<T: Field>(&mut self, values: &[T]) -> Result<()> {
        for (re, im) in values.iter().map(|value| value.parts()) {
            self.output.write(&re.to_le_bytes())?;
            if let Some(scratch) = &mut self.imaginary_parts {
                scratch.write_all(&im.to_le_bytes()).map_err(|cause| self.output.error(&cause))?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        let Self { mut output, imaginary_parts, count } = self;
        if let Some(scratch) = imaginary_parts {
            let scratch = scratch.into_inner().map_err(io::IntoInnerError::into_error);
            let mut scratch =
                scratch.and_then(|mut file| file.rewind().map(|()| file)).map_err(|cause| output.error(&cause))?;
            start_doubles(&mut output, count)?;
            let mut buffer = [0; 8 << 10];
            let total = count * size_of::<f64>();
            for copied in (0..total).step_by(buffer.len()) {
                let length = buffer.len().min(total - copied);
                scratch.read_exact(&mut buffer[..length]).map_err(|cause| output.error(&cause))?;
                output.write(&buffer[..length])?;
            }
        }
        output.finish()
    }
}

/// Writes the sparse variable `A`. MATLAB needs both triangles by columns, so they are sorted in the store first.
pub fn write<T: Field>(path: &Path, matrix: &SymmetricMatrix<T>) -> Result<()> {
    let n = matrix.n();
    let most = 2 * matrix.entries();
    let disk = matrix.columns.disk().cloned().unwrap_or_else(|| Options::new().disk());
    let mut sorter = Sorter::new(n, most, n, Spill { disk, bytes: Sorter::<T>::least_bytes(n, most, n) })?;
    matrix.try_for_each_in_both_triangles(
        |i, j, value| if value.is_zero() { Ok(()) } else { sorter.push(i, j, value) },
    )?;
    let whole = sorter.finish()?;

    let entries = whole.entries();
    let mut output = Variable { name: b'A', rows: n, columns: n, entries: Some(entries) }.start::<T>(path)?;
    write_integers(&mut output, entries, |output| whole.try_for_each(|_, rows, _| write_words(output, rows)))?;
    write_integers(&mut output, n + 1, |output| {
        let mut end = 0;
        write_words(output, &[end])?;
        whole.try_for_each(|_, rows, _| {
            end += rows.len() as u32;
            write_words(output, &[end])
        })
    })?;
    for is_imaginary in [false, true].into_iter().take(T::PARTS) {
        start_doubles(&mut output, entries)?;
        whole.try_for_each(|_, _, values| {
            let mut parts = values.iter().map(|value| value.parts());
            parts.try_for_each(|(re, im)| output.write(&if is_imaginary { im } else { re }.to_le_bytes()))
        })?;
    }
    output.finish()
}
