//! A matrix in a saved factor.

use super::{Pattern, SymmetricMatrix};
use crate::archive::{Reader, Writer};
use crate::error::Result;
use crate::scalar::Field;
use xxhash_rust::xxh3::Xxh3;

impl<T: Field> SymmetricMatrix<T> {
    /// The same for equal matrices, and for others only by a chance of 2⁻⁶⁴.
    pub(crate) fn fingerprint(&self) -> u64 {
        let mut hash = Xxh3::with_seed(self.hermitian.into());
        hash.update(bytemuck::cast_slice(&self.pattern.starts));
        hash.update(bytemuck::cast_slice(&self.pattern.rows));
        hash.update(bytemuck::cast_slice(&self.values));
        hash.digest()
    }

    pub(crate) fn save(&self, out: &mut Writer) -> Result<()> {
        out.put(&self.hermitian)?;
        out.put(&self.warnings)?;
        out.values(&self.pattern.starts)?;
        out.values(&self.pattern.rows)?;
        out.values(&self.values)
    }

    pub(crate) fn load(input: &mut Reader, n: usize, entries: usize) -> Result<Self> {
        let (hermitian, warnings) = (input.get::<bool>()? || T::PARTS == 1, input.get()?);
        let pattern = Pattern { starts: input.values(n + 1)?, rows: input.values(entries)? };
        let values: Vec<T> = input.values(entries)?;
        let is_lower = |j: usize| {
            let rows = pattern.column(j);
            rows.is_sorted_by(|a, b| a < b) && rows.iter().all(|&i| (j..n).contains(&(i as usize)))
        };
        let has_columns = pattern.starts[0] == 0 && pattern.starts[n] == entries && pattern.starts.is_sorted();
        input
            .require(has_columns && (0..n).all(is_lower) && values.iter().all(|value| value.all_finite()), "matrix")?;
        Ok(Self { pattern, values, hermitian, warnings })
    }
}
