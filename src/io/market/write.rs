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

pub fn write<T: Field>(path: &Path, matrix: &SymmetricMatrix<T>) -> Result<()> {
    let symmetry = if T::PARTS == 2 && matrix.hermitian { "hermitian" } else { "symmetric" };
    let (field, n, entries) = (field_name::<T>(), matrix.n(), matrix.entries());
    let mut output = Output::create(path)?;
    output.write(format!("%%MatrixMarket matrix coordinate {field} {symmetry}\n{n} {n} {entries}\n").as_bytes())?;
    let mut line = Vec::new();
    for (i, j, value) in matrix.lower_entries() {
        line.clear();
        for index in [i, j] {
            line.extend_from_slice(itoa::Buffer::new().format(index + 1).as_bytes());
            line.push(b' ');
        }
        push_value(&mut line, value, false);
        line.push(b'\n');
        output.write(&line)?;
    }
    output.finish()
}
