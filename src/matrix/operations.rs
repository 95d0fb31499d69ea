//! Products, norms, shifts and permutations.

use super::columns::{Buckets, sort_columns};
use super::{Pattern, SymmetricMatrix};
use crate::error::{Error, Result};
use crate::resources::fallible;
use crate::scalar::{Field, Scalar};

impl<T: Scalar> SymmetricMatrix<T> {
    /// The lower triangle as `(row, column, value)`, by columns and with ascending rows.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, T)> {
        self.lower_entries()
    }

    /// The product A·x.
    ///
    /// # Errors
    /// An input error unless `x` has `n` entries.
    pub fn multiply(&self, x: &[T]) -> Result<Vec<T>> {
        let n = self.n();
        if x.len() != n {
            return Err(Error::input(format!("the vector has {} entries, but the matrix has order {n}", x.len())));
        }
        let mut product = fallible::filled(n, T::zero())?;
        self.lower_entries().for_each(|(i, j, value)| {
            product[i] += value * x[j];
            if i != j {
                product[j] += value.conjugate_if(self.hermitian) * x[i];
            }
        });
        Ok(product)
    }

    /// A − shift·M, where M is `mass` or else the identity.
    ///
    /// The pattern is the union of both whatever the shift, so one analysis serves all shifts.
    ///
    /// # Errors
    /// A usage error if the shift is not finite; an input error if the orders differ or an entry overflows.
    pub fn shifted(&self, shift: f64, mass: Option<&Self>) -> Result<Self> {
        let n = self.n();
        if !shift.is_finite() {
            return Err(Error::usage(format!("the shift must be a finite number, not {shift}")));
        }
        if let Some(order) = mass.map(Self::n).filter(|&order| order != n) {
            return Err(Error::input(format!("the mass matrix has order {order}, but the matrix has order {n}")));
        }
        let hermitian = mass.map_or(Ok(self.hermitian), |mass| self.common_symmetry(mass))?;
        let merge_column = |j: usize, take: &mut dyn FnMut(u32, T)| {
            let identity = ([j as u32], [T::one()]);
            let subtracted = mass.map_or((&identity.0[..], &identity.1[..]), |mass| mass.column(j));
            merge(self.column(j), subtracted, -shift, take);
        };
        let mut entries = 0;
        (0..n).for_each(|j| merge_column(j, &mut |_, _| entries += 1));
        let mut pattern = Pattern { starts: fallible::filled(n + 1, 0)?, rows: fallible::with_capacity(entries)? };
        let mut values = fallible::with_capacity(entries)?;
        for j in 0..n {
            merge_column(j, &mut |row, value| {
                pattern.rows.push(row);
                values.push(value);
            });
            pattern.starts[j + 1] = values.len();
        }
        let warnings = [self.warnings(), mass.map_or(&[], Self::warnings)].concat();
        let shifted = Self { pattern, values, hermitian, warnings };
        shifted.check_finite(0)?;
        Ok(shifted)
    }
}

impl<T: Field> SymmetricMatrix<T> {
    /// The matrix in which variable `i` has become `position[i]`.
    pub(crate) fn permuted<U: Field>(&self, position: &[u32]) -> Result<SymmetricMatrix<U>> {
        let mut lengths = fallible::filled(self.n() + 1, 0)?;
        for (j, &column) in position.iter().enumerate() {
            for &i in self.pattern.column(j) {
                lengths[position[i as usize].min(column) as usize + 1] += 1;
            }
        }
        let mut buckets = Buckets::new(lengths)?;
        for (j, &column) in position.iter().enumerate() {
            let (rows, values) = self.column(j);
            for (&i, value) in rows.iter().zip(values) {
                let row = position[i as usize];
                buckets.put(
                    row.max(column),
                    row.min(column),
                    value.conjugate_if(self.hermitian && row < column).convert(),
                );
            }
        }
        let (mut pattern, mut values) = buckets.finish();
        sort_columns(&mut pattern, &mut values)?;
        Ok(SymmetricMatrix { pattern, values, hermitian: self.hermitian, warnings: self.warnings.clone() })
    }

    /// ‖A‖∞, with room for a sum for each row.
    pub(crate) fn row_sum_norm(&self, sums: &mut [f64]) -> f64 {
        sums.fill(0.0);
        self.lower_entries().for_each(|(i, j, value)| {
            sums[i] += value.magnitude();
            if i != j {
                sums[j] += value.magnitude();
            }
        });
        sums.iter().copied().fold(0.0, f64::max)
    }

    /// [`triplets`](Self::triplets), for any field.
    pub(crate) fn lower_entries(&self) -> impl Iterator<Item = (usize, usize, T)> {
        (0..self.n()).flat_map(move |j| {
            let (rows, values) = self.column(j);
            rows.iter().zip(values).map(move |(&i, &value)| (i as usize, j, value))
        })
    }

    /// Names the first entry that is not finite, counting from `base`.
    pub(super) fn check_finite(&self, base: usize) -> Result<()> {
        let Some(k) = self.values.iter().position(|value| !value.all_finite()) else { return Ok(()) };
        let i = self.pattern.rows[k] as usize + base;
        let j = self.pattern.starts.partition_point(|&start| start <= k) - 1 + base;
        Err(Error::input(format!("entry ({i}, {j}) of the matrix is infinite or not a number")))
    }

    /// Whether a sum of the two is Hermitian. A matrix with real entries goes with either kind.
    fn common_symmetry(&self, other: &Self) -> Result<bool> {
        let is_real = |matrix: &Self| matrix.values.iter().all(|value| value.parts().1 == 0.0);
        if self.hermitian == other.hermitian || is_real(other) {
            Ok(self.hermitian)
        } else if is_real(self) {
            Ok(other.hermitian)
        } else {
            Err(Error::input("of the matrix and the mass matrix, one is Hermitian and the other complex symmetric"))
        }
    }
}

/// Yields a + factor·b for two sparse columns, in ascending rows.
fn merge<T: Field>(a: (&[u32], &[T]), b: (&[u32], &[T]), factor: f64, take: &mut dyn FnMut(u32, T)) {
    let mut b = b.0.iter().zip(b.1).map(|(&row, value)| (row, value.times(factor))).peekable();
    for (&row, &value) in a.0.iter().zip(a.1) {
        while let Some((earlier, term)) = b.next_if(|&(other, _)| other < row) {
            take(earlier, term);
        }
        take(row, b.next_if(|&(other, _)| other == row).map_or(value, |(_, term)| value + term));
    }
    b.for_each(|(row, term)| take(row, term));
}
