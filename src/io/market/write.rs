//! Writes a symmetric matrix by coordinates.

use crate::error::Result;
use crate::io::numbers::push_value;
use crate::io::output::Output;
use crate::matrix::SymmetricMatrix;
use crate::scalar::Field;
use std::path::Path;

/// The banner's word for `T`.
pub fn field_name<T: Field>() -> &'static str {
    if T::PARTS == 1 { "real" } else { "complex" }
}

/// Writes entries one at a time. Dropping it before [`finish`](Self::finish) leaves the target as it was.
pub struct CoordinateWriter {
    output: Output,
    line: Vec<u8>,
}

impl CoordinateWriter {
    /// For one triangle of a matrix that is `hermitian` or else symmetric, or for all of a general one.
    pub fn create<T: Field>(path: &Path, n: usize, entries: usize, hermitian: Option<bool>) -> Result<Self> {
        let symmetry = match hermitian {
            None => "general",
            Some(true) if T::PARTS == 2 => "hermitian",
            Some(_) => "symmetric",
        };
        let field = field_name::<T>();
        let mut output = Output::create(path)?;
        output.write(format!("%%MatrixMarket matrix coordinate {field} {symmetry}\n{n} {n} {entries}\n").as_bytes())?;
        Ok(Self { output, line: Vec::new() })
    }

    /// The indices count from 0.
    pub fn entry<T: Field>(&mut self, i: usize, j: usize, value: T) -> Result<()> {
        self.line.clear();
        for index in [i, j] {
            self.line.extend_from_slice(itoa::Buffer::new().format(index + 1).as_bytes());
            self.line.push(b' ');
        }
        push_value(&mut self.line, value, false);
        self.line.push(b'\n');
        self.output.write(&self.line)
    }

    pub fn finish(self) -> Result<()> {
        self.output.finish()
    }
}

pub fn write<T: Field>(path: &Path, matrix: &SymmetricMatrix<T>) -> Result<()> {
    let mut writer = CoordinateWriter::create::<T>(path, matrix.n(), matrix.entries(), Some(matrix.hermitian))?;
    matrix.columns.try_for_each(|j, rows, values| {
        rows.iter().zip(values).try_for_each(|(&i, &value)| writer.entry(i as usize, j, value))
    })?;
    writer.finish()
}
