//! A matrix in a saved factor.

use super::{Appender, SymmetricMatrix};
use crate::archive::{Input, Output, Reader, Writer};
use crate::error::Result;
use crate::resources::Disk;
use crate::scalar::Field;
use xxhash_rust::xxh3::Xxh3;

impl<T: Field> SymmetricMatrix<T> {
    /// The same for equal matrices, and for others only by a chance of 2⁻⁶⁴.
    pub(crate) fn fingerprint(&self) -> Result<u64> {
        let mut hash = Xxh3::with_seed(self.hermitian.into());
        self.columns.for_each(|_, rows, values| {
            hash.update(&(rows.len() as u32).to_le_bytes());
            hash.update(bytemuck::cast_slice(rows));
            hash.update(bytemuck::cast_slice(values));
        })?;
        hash.update(bytemuck::cast_slice(&self.fixed.multipliers));
        Ok(hash.digest())
    }

    pub(crate) fn save(&self, out: &mut Writer) -> Result<()> {
        out.put(&self.hermitian)?;
        out.put(&self.warnings)?;
        self.columns.try_for_each(|_, rows, values| {
            out.put(&(rows.len() as u32))?;
            out.values(rows)?;
            out.values(values)
        })
    }

    /// It goes to `disk`, if there is one. No column may be longer than `longest`.
    pub(crate) fn load(input: &mut Reader, [n, entries, longest]: [usize; 3], disk: Option<&Disk>) -> Result<Self> {
        let hermitian = input.get::<bool>()? || T::PARTS == 1;
        let warnings = input.get()?;
        input.expect(entries, size_of::<u32>() + size_of::<T>())?;
        let mut out = Appender::new(n, entries, disk)?;
        let mut rows = Vec::new();
        let mut values = Vec::new();
        let mut left = entries;
        for j in 0..n {
            let length = input.get::<u32>()? as usize;
            input.require(length <= left.min(longest), "matrix")?;
            left -= length;
            rows.resize(length, 0u32);
            values.resize(length, T::zero());
            input.fill(&mut rows)?;
            input.fill(&mut values)?;
            let is_lower = rows.is_sorted_by(|a, b| a < b) && rows.iter().all(|&i| (j..n).contains(&(i as usize)));
            input.require(is_lower && values.iter().all(|value| value.all_finite()), "matrix")?;
            out.column(&rows, &values)?;
        }
        input.require(left == 0, "matrix")?;
        Ok(Self::new(out.finish()?, hermitian, warnings))
    }
}
