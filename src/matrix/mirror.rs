//! Reconciles the two triangles of a matrix that should be symmetric.

use super::SymmetricMatrix;
use super::compressed::Compressed;
use super::fixed::{Fixed, Multiplier};
use super::operations::check_finite;
use crate::dense::reciprocal;
use crate::error::{Error, ErrorKind, Result};
use crate::resources::fallible;
use crate::scalar::Field;
use num_complex::Complex64;
use num_traits::Float;

/// The relative difference that mirror entries may have. It covers files printed with 15 digits.
pub(crate) fn rounding<T: Field>() -> f64 {
    256.0 * <T::Real as Float>::epsilon().magnitude()
}

/// What the source of some entries says about them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    /// Nothing: they are one triangle, or the whole matrix.
    Unstated,
    /// They are the whole matrix.
    Whole,
    /// Each stands for its mirror image too.
    Symmetric,
    /// Each stands for its conjugate mirror image too.
    Hermitian,
    /// Only their places matter, and each stands for its mirror image too.
    Places,
}

/// The row of an entry once folded into the lower triangle, and in the last bit whether it came from above.
#[inline]
pub(super) fn key(row: u32, column: u32) -> u32 {
    row.max(column) << 1 | u32::from(row < column)
}

fn is_upper(key: u32) -> bool {
    key & 1 == 1
}

/// Columns of distinct, ascending [`key`]s.
pub(super) struct Folded<T> {
    pub keys: Compressed<T>,
    /// The number of the first row, in messages.
    pub base: usize,
}

/// A position in the lower triangle, with what each triangle gave for it.
struct Pair<T> {
    row: usize,
    lower: Option<T>,
    upper: Option<T>,
}

impl<T: Field> Pair<T> {
    /// The relative difference of its two values. An entry that cancelled during assembly carries the rounding errors of
    /// its larger neighbours, whose size `neighbours` gives.
    fn difference(&self, hermitian: bool, neighbours: impl FnOnce() -> f64) -> f64 {
        let lower = self.lower.unwrap_or(T::zero());
        let upper = self.upper.unwrap_or(T::zero()).conjugate_if(hermitian);
        if lower == upper {
            return 0.0;
        }
        (lower - upper).magnitude() / lower.magnitude().max(upper.magnitude()).max(neighbours())
    }
}

/// Takes the position at `*next` off a column.
fn next_pair<T: Copy>(keys: &[u32], values: &[T], next: &mut usize) -> Option<Pair<T>> {
    let key = *keys.get(*next)?;
    let value = Some(values[*next]);
    let row = (key >> 1) as usize;
    let is_paired = !is_upper(key) && keys.get(*next + 1) == Some(&(key + 1));
    *next += 1 + usize::from(is_paired);
    Some(match is_upper(key) {
        true => Pair { row, lower: None, upper: value },
        false => Pair { row, lower: value, upper: is_paired.then(|| values[*next - 1]) },
    })
}

impl<T: Field> Folded<T> {
    pub fn into_matrix(mut self, claim: Claim) -> Result<SymmetricMatrix<T>> {
        if claim == Claim::Places {
            let columns = self.keys.edited(|j, keys, values| {
                let kept = merge(j, keys, values, false, false);
                values.fill(T::zero());
                Ok(kept)
            })?;
            return Ok(SymmetricMatrix::new(columns, true, Vec::new()));
        }
        let mut hermitian = T::PARTS == 1 || claim == Claim::Hermitian;
        let mut warnings = Vec::new();
        let mut has_upper = false;
        let mut has_lower = false;
        let mut has_pair = false;
        self.keys.for_each(|_, keys, _| has_upper = has_upper || keys.iter().any(|&key| is_upper(key)))?;
        if has_upper {
            self.for_each_pair(|pair, _| {
                has_lower |= pair.lower.is_some();
                has_pair |= pair.lower.is_some() && pair.upper.is_some();
                Ok(())
            })?;
        }
        let stated = matches!(claim, Claim::Symmetric | Claim::Hermitian);
        let whole = claim == Claim::Whole || if stated { has_pair } else { has_lower };
        let mut fixed = Fixed::default();
        if whole {
            let mut found = self.symmetry(hermitian, stated, has_lower);
            // One triangle of a saddle point could pass for fixed rows.
            if found.as_ref().is_err_and(|error| error.kind() == ErrorKind::Input) && has_lower {
                let remedy = self.zeroed_columns()?;
                (self, fixed) = self.without_fixed_columns()?;
                found = self.symmetry(hermitian, stated, has_lower).map_err(|error| remedy.unwrap_or(error));
            }
            let asymmetry;
            (hermitian, asymmetry) = found?;
            if stated {
                warnings.push("both triangles are listed where one was announced: each pair is taken once".into());
            }
            if asymmetry > 0.0 {
                warnings.push(format!(
                    "the matrix is symmetric only to rounding (relative difference {asymmetry:.1e}): \
                     the mean of its triangles is used"
                ));
            }
        }
        let columns = self.keys.edited(|j, keys, values| {
            if T::PARTS == 2 && hermitian && keys.first() == Some(&key(j as u32, j as u32)) {
                values[0] = real_diagonal(values[0], j + self.base)?;
            }
            let kept = if has_upper || whole {
                merge(j, keys, values, whole, hermitian)
            } else {
                keys.iter_mut().for_each(|key| *key >>= 1);
                keys.len()
            };
            check_finite(j, keys, &values[..kept], self.base).map(|()| kept)
        })?;
        Ok(SymmetricMatrix { fixed: fixed.into(), ..SymmetricMatrix::new(columns, hermitian, warnings) })
    }

    /// Whether it is Hermitian, which may differ from what is `assumed` unless that is `stated`; and its asymmetry.
    fn symmetry(&self, assumed: bool, stated: bool, two_sided: bool) -> Result<(bool, f64)> {
        match self.asymmetry(assumed, two_sided) {
            Err(error) if !assumed && !stated => {
                self.asymmetry(true, two_sided).map(|size| (true, size)).or(Err(error))
            }
            found => found.map(|size| (assumed, size)),
        }
    }

    /// Visits the positions off the diagonal, with their columns.
    fn for_each_pair(&self, mut visit: impl FnMut(Pair<T>, usize) -> Result<()>) -> Result<()> {
        self.keys.try_for_each(|j, keys, values| {
            let mut next = 0;
            let pairs = std::iter::from_fn(|| next_pair(keys, values, &mut next));
            pairs.filter(|pair| pair.row != j).try_for_each(|pair| visit(pair, j))
        })
    }

    /// The square roots of the sizes of the diagonal entries.
    fn roots(&self) -> Result<Vec<f64>> {
        let mut roots = fallible::with_capacity(self.keys.n())?;
        self.keys.for_each(|j, keys, values| {
            roots.push(if keys.first() == Some(&key(j as u32, j as u32)) { values[0].magnitude().sqrt() } else { 0.0 })
        })?;
        Ok(roots)
    }

    /// The largest relative difference between mirror entries, or an error if that is more than rounding.
    fn asymmetry(&self, hermitian: bool, two_sided: bool) -> Result<f64> {
        let roots = self.roots()?;
        let mut largest = 0.0;
        self.for_each_pair(|pair, j| {
            let difference = pair.difference(hermitian, || roots[pair.row] * roots[j]);
            if difference > rounding::<T>() {
                return Err(self.not_symmetric(&pair, j, two_sided));
            }
            largest = difference.max(largest);
            Ok(())
        })?;
        Ok(largest)
    }

    /// Whether each row, or else each column, has entries off the diagonal that are not zero.
    fn has_entries(&self, by_rows: bool) -> Result<Vec<bool>> {
        let mut has_entries = fallible::filled(self.keys.n(), false)?;
        self.for_each_pair(|pair, j| {
            let [of_lower, of_upper] = if by_rows { [pair.row, j] } else { [j, pair.row] };
            has_entries[of_lower] |= pair.lower.is_some_and(|value| !value.is_zero());
            has_entries[of_upper] |= pair.upper.is_some_and(|value| !value.is_zero());
            Ok(())
        })?;
        Ok(has_entries)
    }

    /// Moves the columns of the rows that have only their diagonal out of the matrix. Zeros keep their places.
    fn without_fixed_columns(self) -> Result<(Self, Fixed)> {
        let mut is_fixed = self.has_entries(true)?;
        let mut diagonals = Vec::new();
        self.keys.for_each(|j, keys, values| {
            is_fixed[j] = !is_fixed[j] && keys.first() == Some(&key(j as u32, j as u32)) && !values[0].is_zero();
            diagonals.extend(is_fixed[j].then(|| (j as u32, values[0])));
        })?;
        let mut multipliers = Vec::new();
        let keys = self.keys.edited(|j, keys, values| {
            for (&key, value) in keys.iter().zip(values) {
                let [row, column] = if is_upper(key) { [j as u32, key >> 1] } else { [key >> 1, j as u32] };
                if row != column && is_fixed[column as usize] && !value.is_zero() {
                    let diagonal = diagonals[diagonals.partition_point(|&(other, _)| other < column)].1;
                    let quotient = value.convert::<Complex64>() * reciprocal(diagonal.convert::<Complex64>());
                    check_finite(column as usize, &[row], &[quotient], self.base)?;
                    multipliers.push(Multiplier { row, column, value: quotient });
                    *value = T::zero();
                }
            }
            Ok(keys.len())
        })?;
        multipliers.sort_unstable_by_key(|entry| (entry.column, entry.row));
        multipliers.shrink_to_fit();
        Ok((Self { keys, ..self }, Fixed { multipliers }))
    }

    /// An error that says so, if the matrix would be symmetric but for columns that were zeroed without their rows.
    fn zeroed_columns(&self) -> Result<Option<Error>> {
        let roots = self.roots()?;
        let has_entries = self.has_entries(false)?;
        let mut first = usize::MAX;
        let mut explains_all = true;
        self.for_each_pair(|pair, j| {
            let differs = |hermitian| pair.difference(hermitian, || roots[pair.row] * roots[j]) > rounding::<T>();
            if differs(false) && differs(true) {
                let empty = [j, pair.row].into_iter().find(|&line| !has_entries[line] && roots[line] > 0.0);
                explains_all &= empty.is_some();
                first = first.min(empty.unwrap_or(usize::MAX));
            }
            Ok(())
        })?;
        Ok((explains_all && first < usize::MAX).then(|| {
            Error::input(format!(
                "the matrix is not symmetric: some columns, of which the first is {}, are zero off the diagonal, but their \
                 rows are not. If unknowns were fixed by a Dirichlet boundary condition, as by PETSc's MatZeroRows, this is \
                 the transpose: give the matrix by rows",
                first + self.base
            ))
        }))
    }

    fn not_symmetric(&self, pair: &Pair<T>, column: usize, two_sided: bool) -> Error {
        let show = |value: Option<T>| match value.map(T::parts) {
            None => "absent".to_string(),
            Some((re, 0.0)) => format!("{re:?}"),
            Some((re, im)) => format!("{re:?}{im:+?}i"),
        };
        let i = pair.row + self.base;
        let j = column + self.base;
        let remedy = match two_sided {
            true => "only symmetric matrices can be factored: look for a fault in the assembly, or use an LU solver",
            false => "only one triangle is given; if it stands for both, give --symmetry symmetric or hermitian",
        };
        let lower = show(pair.lower);
        let upper = show(pair.upper);
        Error::input(format!(
            "the matrix is not symmetric: entry ({i}, {j}) is {lower} but entry ({j}, {i}) is {upper}; {remedy}"
        ))
    }
}

fn real_diagonal<T: Field>(value: T, i: usize) -> Result<T> {
    let (re, im) = value.parts();
    if !im.is_finite() || im.abs() > rounding::<T>() * re.abs() {
        return Err(Error::input(format!(
            "the matrix is not Hermitian: entry ({i}, {i}) has the imaginary part {im:?}"
        )));
    }
    Ok(T::from_f64(re))
}

/// Turns the keys of column `j` into rows, with one value for each position, and returns their number. In a `whole`
/// matrix an absent mirror entry is 0.
fn merge<T: Field>(j: usize, keys: &mut [u32], values: &mut [T], whole: bool, hermitian: bool) -> usize {
    let mut next = 0;
    let mut kept = 0;
    while let Some(Pair { row, lower, upper }) = next_pair(keys, values, &mut next) {
        let upper = upper.map(|value| value.conjugate_if(hermitian));
        values[kept] = match (lower, upper) {
            (Some(lower), Some(upper)) => lower + (upper - lower).times(0.5),
            _ => lower.or(upper).unwrap_or(T::zero()).times(if whole && row != j { 0.5 } else { 1.0 }),
        };
        keys[kept] = row as u32;
        kept += 1;
    }
    kept
}
