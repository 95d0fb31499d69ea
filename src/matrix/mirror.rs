//! Reconciles the two triangles of a matrix that should be symmetric.

use super::SymmetricMatrix;
use super::compressed::Compressed;
use super::operations::check_finite;
use crate::error::{Error, ErrorKind, Result};
use crate::resources::fallible;
use crate::scalar::Field;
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
    pub fn into_matrix(self, claim: Claim) -> Result<SymmetricMatrix<T>> {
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
        if whole {
            let mut asymmetry = self.asymmetry(hermitian, has_lower);
            if asymmetry.is_err() && !hermitian && !stated {
                hermitian = true;
                asymmetry = self.asymmetry(true, has_lower).or(asymmetry);
            }
            let asymmetry = match asymmetry {
                Err(error) if error.kind() == ErrorKind::Input && has_lower => {
                    Err(self.zeroed_lines()?.unwrap_or(error))
                }
                asymmetry => asymmetry,
            }?;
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
        Ok(SymmetricMatrix::new(columns, hermitian, warnings))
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

    /// An error that says so, if the matrix would be symmetric but for rows that were zeroed without their columns, or
    /// the other way round. That is a common way to fix unknowns.
    fn zeroed_lines(&self) -> Result<Option<Error>> {
        let roots = self.roots()?;
        for (zeroed, kept) in [("rows", "columns"), ("columns", "rows")] {
            let by_rows = zeroed == "rows";
            let mut has_entries = fallible::filled(roots.len(), false)?;
            self.for_each_pair(|pair, j| {
                let [of_lower, of_upper] = if by_rows { [pair.row, j] } else { [j, pair.row] };
                has_entries[of_lower] |= pair.lower.is_some_and(|value| !value.is_zero());
                has_entries[of_upper] |= pair.upper.is_some_and(|value| !value.is_zero());
                Ok(())
            })?;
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
            if explains_all && first < usize::MAX {
                return Ok(Some(Error::input(format!(
                    "the matrix is not symmetric: some {zeroed}, of which the first is {}, are zero off the diagonal, but \
                     their {kept} are not, as when unknowns are fixed by a Dirichlet boundary condition with PETSc's \
                     MatZeroRows; zero both rows and columns, and subtract each column times its fixed value from the \
                     right-hand side, as MatZeroRowsColumns does",
                    first + self.base
                ))));
            }
        }
        Ok(None)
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
