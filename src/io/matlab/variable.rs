//! What the versions of MATLAB's files have in common.

use crate::error::{Error, Result};
use crate::io::binary::Values;
use crate::io::listing::{Listing, Take};
use crate::io::source::in_file;
use num_complex::Complex64;
use std::path::Path;

pub const MOST_VARIABLES: usize = 1000;
/// Of structs within structs.
pub const MOST_DEPTH: usize = 3;
/// MATLAB's own limit is 63.
const LONGEST_NAME: usize = 64;

/// A numeric array of two dimensions. A field of a struct has a name like `Problem.A`.
pub struct Variable {
    pub name: String,
    pub listing: Listing,
}

pub fn damage(path: &Path) -> Error {
    in_file(path, "the MATLAB file is damaged or cut short: save or copy it again")
}

pub fn name_of(bytes: &[u8]) -> String {
    bytes.iter().take_while(|&&byte| byte > 0).take(LONGEST_NAME).map(|&byte| char::from(byte)).collect()
}

/// The arrays of the real and the imaginary parts, as far as there are any. A pattern has none, and stands for ones.
pub struct Parts(pub Vec<Values<f64>>);

impl Parts {
    pub fn next(&mut self) -> Result<Complex64> {
        let mut parts = [1.0, 0.0];
        parts.iter_mut().zip(&mut self.0).try_for_each(|(part, values)| values.next().map(|value| *part = value))?;
        Ok(Complex64::new(parts[0], parts[1]))
    }

    /// They are a dense array, by columns.
    pub fn visit_dense(mut self, rows: usize, columns: usize, take: Take) -> Result<()> {
        let count = rows.saturating_mul(columns);
        (0..count).try_for_each(|k| take((k % rows) as f64, (k / rows) as f64, self.next()?))?;
        self.finish()
    }

    pub fn finish(mut self) -> Result<()> {
        self.0.pop().map_or(Ok(()), Values::finish)
    }
}
