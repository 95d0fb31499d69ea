//! Products, norms and shifts.

use super::{Appender, Cursor, SymmetricMatrix};
use crate::error::{Error, Result};
use crate::resources::fallible;
use crate::scalar::{Field, Scalar};

impl<T: Scalar> SymmetricMatrix<T> {
    /// A copy in memory of the lower triangle, as `(row, column, value)`, by columns and with ascending rows.
    ///
    /// # Errors
    /// A storage error if the matrix is stored and cannot be read back.
    pub fn triplets(&self) -> Result<Vec<(usize, usize, T)>> {
        let mut triplets = fallible::with_capacity(self.entries())?;
        self.for_each_entry(|i, j, value| triplets.push((i, j, value))).map(|()| triplets)
    }

    /// Shows `visit` the same entries, with no copy.
    ///
    /// # Errors
    /// Those of [`triplets`](Self::triplets).
    pub fn visit(&self, visit: impl FnMut(usize, usize, T)) -> Result<()> {
        self.for_each_entry(visit)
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
        self.for_each_entry(|i, j, value| {
            product[i] += value * x[j];
            if i != j {
                product[j] += value.conjugate_if(self.hermitian) * x[i];
            }
        })?;
        self.fixed.add_product(&mut product);
        Ok(product)
    }

    /// A − shift·M, where M is `mass` or else the identity.
    ///
    /// The pattern is the union of both whatever the shift, so one analysis serves all shifts. The result is stored if
    /// either term is.
    ///
    /// # Errors
    /// A usage error if the shift is not finite; an input error if the orders differ or an entry overflows.
    pub fn shifted(&self, shift: f64, mass: Option<&Self>) -> Result<Self> {
        self.less_multiple(shift, mass)
    }
}

impl<T: Field> SymmetricMatrix<T> {
    /// [`shifted`](Self::shifted), for any field.
    pub(crate) fn less_multiple(&self, shift: f64, mass: Option<&Self>) -> Result<Self> {
        let n = self.n();
        if !shift.is_finite() {
            return Err(Error::usage(format!("the shift must be a finite number, not {shift}")));
        }
        [self].into_iter().chain(mass).try_for_each(|matrix| matrix.fixed.refuse("a shift"))?;
        if let Some((own, other)) = self.nodes.as_ref().zip(mass.and_then(|mass| mass.nodes.as_ref()))
            && own.fingerprint != other.fingerprint
        {
            return Err(Error::input(
                "the two matrices have different nodes or degrees of freedom: \
                 read the second with `Options::numbered_like` the first",
            ));
        }
        if let Some(order) = mass.map(Self::n).filter(|&order| order != n) {
            return Err(Error::input(format!("the mass matrix has order {order}, but the matrix has order {n}")));
        }
        let hermitian = mass.map_or(Ok(self.hermitian), |mass| self.common_symmetry(mass))?;
        let mut cursor = Cursor::default();
        let mut merge_column = |j: usize, column: Column<T>, take: &mut dyn FnMut(u32, T)| -> Result<()> {
            match mass {
                Some(mass) => {
                    let (rows, values) = mass.columns.band(j, &mut cursor)?.column(j);
                    merge(column, Column { rows, values }, -shift, take);
                }
                None => merge(column, Column { rows: &[j as u32], values: &[T::one()] }, -shift, take),
            }
            Ok(())
        };
        let disk = self.columns.disk().or(mass.and_then(|mass| mass.columns.disk()));
        let mut entries = 0;
        if disk.is_none() {
            self.columns
                .try_for_each(|j, rows, values| merge_column(j, Column { rows, values }, &mut |_, _| entries += 1))?;
        }
        let mut out = Appender::new(n, entries, disk)?;
        self.columns.try_for_each(|j, rows, values| {
            merge_column(j, Column { rows, values }, &mut |row, value| out.push(row, value))?;
            out.end_column()
        })?;
        let warnings = [self.warnings(), mass.map_or(&[], Self::warnings)].concat();
        let is_pattern = self.is_pattern || mass.is_some_and(|mass| mass.is_pattern);
        let shifted = Self { hermitian, warnings, is_pattern, ..self.with_columns(out.finish()?) };
        shifted.columns.try_for_each(|j, rows, values| check_finite(j, rows, values, 0)).map(|()| shifted)
    }

    /// Shows `visit` the row, the column and the value of each entry, and then those of its mirror image.
    pub(crate) fn try_for_each_in_both_triangles(
        &self,
        mut visit: impl FnMut(u32, u32, T) -> Result<()>,
    ) -> Result<()> {
        self.columns.try_for_each(|j, rows, values| {
            for (&i, &value) in rows.iter().zip(values) {
                visit(i, j as u32, value)?;
                if i as usize != j {
                    visit(j as u32, i, value.conjugate_if(self.hermitian))?;
                }
            }
            Ok(())
        })
    }

    /// ‖A‖∞, with room for a sum for each row.
    pub(crate) fn row_sum_norm(&self, sums: &mut [f64]) -> Result<f64> {
        sums.fill(0.0);
        self.for_each_entry(|i, j, value| {
            sums[i] += value.magnitude();
            if i != j {
                sums[j] += value.magnitude();
            }
        })?;
        Ok(sums.iter().copied().fold(0.0, f64::max))
    }

    /// Visits the lower triangle by columns.
    #[inline]
    pub(crate) fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, T)) -> Result<()> {
        self.columns.for_each(|j, rows, values| {
            rows.iter().zip(values).for_each(|(&i, &value)| visit(i as usize, j, value));
        })
    }

    /// Whether a sum of the two is Hermitian. A matrix with real entries goes with either kind.
    fn common_symmetry(&self, other: &Self) -> Result<bool> {
        let is_real = |matrix: &Self| {
            let mut is_real = true;
            matrix.for_each_entry(|_, _, value| is_real &= value.parts().1 == 0.0).map(|()| is_real)
        };
        if self.hermitian == other.hermitian || is_real(other)? {
            Ok(self.hermitian)
        } else if is_real(self)? {
            Ok(other.hermitian)
        } else {
            Err(Error::input("of the matrix and the mass matrix, one is Hermitian and the other complex symmetric"))
        }
    }
}

/// Names the first entry of column `j` that is not finite, counting from `base`.
#[inline]
pub(super) fn check_finite<T: Field>(j: usize, rows: &[u32], values: &[T], base: usize) -> Result<()> {
    let Some(k) = values.iter().position(|value| !value.all_finite()) else { return Ok(()) };
    let i = rows[k] as usize + base;
    let j = j + base;
    Err(Error::input(format!("entry ({i}, {j}) of the matrix is infinite or not a number")))
}

struct Column<'a, T> {
    rows: &'a [u32],
    values: &'a [T],
}

/// Yields a + factor·b for two sparse columns, in ascending rows.
fn merge<T: Field>(a: Column<T>, b: Column<T>, factor: f64, take: &mut dyn FnMut(u32, T)) {
    let mut b = b.rows.iter().zip(b.values).map(|(&row, value)| (row, value.times(factor))).peekable();
    for (&row, &value) in a.rows.iter().zip(a.values) {
        while let Some((earlier, term)) = b.next_if(|&(other, _)| other < row) {
            take(earlier, term);
        }
        take(row, b.next_if(|&(other, _)| other == row).map_or(value, |(_, term)| value + term));
    }
    b.for_each(|(row, term)| take(row, term));
}
