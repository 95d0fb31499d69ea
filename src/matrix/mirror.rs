//! Reconciles the two triangles of a matrix that should be symmetric.

use super::{Pattern, SymmetricMatrix};
use crate::error::{Error, Result};
use crate::scalar::Field;
use num_traits::Float;

/// Mirror entries may differ by this many units of rounding, which covers files printed with 15 digits.
const ROUNDINGS: f64 = 256.0;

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
    pub keys: Pattern,
    pub values: Vec<T>,
    /// The number of the first row, in messages.
    pub base: usize,
}

/// A position in the lower triangle, with what each triangle gave for it.
struct Pair<T> {
    row: usize,
    lower: Option<T>,
    upper: Option<T>,
}

impl<T: Field> Folded<T> {
    pub fn into_matrix(mut self, claim: Claim) -> Result<SymmetricMatrix<T>> {
        let mut hermitian = T::PARTS == 1 || claim == Claim::Hermitian;
        let mut warnings = Vec::new();
        let has_upper = self.keys.rows.iter().any(|&key| is_upper(key));
        let whole = match claim {
            Claim::Whole => true,
            Claim::Unstated => has_upper && self.any(|pair, j| pair.row != j && pair.lower.is_some()),
            _ => has_upper && self.any(|pair, _| pair.lower.is_some() && pair.upper.is_some()),
        };
        if whole {
            let mut asymmetry = self.asymmetry(hermitian);
            let stated = matches!(claim, Claim::Symmetric | Claim::Hermitian);
            if asymmetry.is_err() && !hermitian && !stated {
                hermitian = true;
                asymmetry = self.asymmetry(true).or(asymmetry);
            }
            let asymmetry = asymmetry?;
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
        if T::PARTS == 2 && hermitian {
            self.make_diagonal_real()?;
        }
        if has_upper || whole {
            self.merge(whole, hermitian);
        } else {
            self.keys.rows.iter_mut().for_each(|key| *key >>= 1);
        }
        Ok(SymmetricMatrix { pattern: self.keys, values: self.values, hermitian, warnings })
    }

    /// Takes the next position off a non-empty stretch of a column.
    fn next_pair(&self, span: &mut std::ops::Range<usize>) -> Option<Pair<T>> {
        let first = span.next()?;
        let (key, value) = (self.keys.rows[first], Some(self.values[first]));
        let row = (key >> 1) as usize;
        if is_upper(key) {
            return Some(Pair { row, lower: None, upper: value });
        }
        let paired = span.start < span.end && self.keys.rows[span.start] == key + 1;
        Some(Pair { row, lower: value, upper: if paired { span.next().map(|k| self.values[k]) } else { None } })
    }

    fn pairs(&self) -> impl Iterator<Item = (Pair<T>, usize)> {
        (0..self.keys.n()).flat_map(move |j| {
            let mut span = self.keys.span(j);
            std::iter::from_fn(move || self.next_pair(&mut span).map(|pair| (pair, j)))
        })
    }

    fn any(&self, test: impl Fn(&Pair<T>, usize) -> bool) -> bool {
        self.pairs().any(|(pair, j)| test(&pair, j))
    }

    fn diagonal_place(&self, j: usize) -> Option<usize> {
        self.keys.span(j).next().filter(|&k| self.keys.rows[k] as usize == j << 1)
    }

    fn tolerance() -> f64 {
        ROUNDINGS * <T::Real as Float>::epsilon().magnitude()
    }

    /// The largest relative difference between mirror entries, or an error if that is more than rounding.
    fn asymmetry(&self, hermitian: bool) -> Result<f64> {
        let root_of_diagonal = |j| self.diagonal_place(j).map_or(0.0, |k| self.values[k].magnitude().sqrt());
        let mut largest = 0.0;
        for (pair, j) in self.pairs().filter(|(pair, j)| pair.row != *j) {
            let lower = pair.lower.unwrap_or(T::zero());
            let upper = pair.upper.unwrap_or(T::zero()).conjugate_if(hermitian);
            if lower == upper {
                continue;
            }
            // An entry that cancelled during assembly carries the rounding errors of its larger neighbours.
            let scale = lower.magnitude().max(upper.magnitude()).max(root_of_diagonal(pair.row) * root_of_diagonal(j));
            let difference = (lower - upper).magnitude() / scale;
            if difference > Self::tolerance() {
                return Err(self.not_symmetric(&pair, j));
            }
            largest = difference.max(largest);
        }
        Ok(largest)
    }

    fn not_symmetric(&self, pair: &Pair<T>, column: usize) -> Error {
        let show = |value: Option<T>| match value.map(T::parts) {
            None => "absent".to_string(),
            Some((re, 0.0)) => format!("{re:?}"),
            Some((re, im)) => format!("{re:?}{im:+?}i"),
        };
        let (i, j) = (pair.row + self.base, column + self.base);
        let two_sided = self.any(|pair, _| pair.upper.is_some()) && self.any(|p, j| p.row != j && p.lower.is_some());
        let remedy = match two_sided {
            true => "only symmetric matrices can be factored; if that is intended, pass (A + Aᵀ)/2",
            false => "only one triangle is given; if it stands for both, declare the matrix symmetric or add the other",
        };
        let (lower, upper) = (show(pair.lower), show(pair.upper));
        Error::input(format!(
            "the matrix is not symmetric: entry ({i}, {j}) is {lower} but entry ({j}, {i}) is {upper}; {remedy}"
        ))
    }

    fn make_diagonal_real(&mut self) -> Result<()> {
        for j in 0..self.keys.n() {
            let Some(k) = self.diagonal_place(j) else { continue };
            let ((re, im), i) = (self.values[k].parts(), j + self.base);
            if !im.is_finite() || im.abs() > Self::tolerance() * re.abs() {
                let problem = format!("the matrix is not Hermitian: entry ({i}, {i}) has the imaginary part {im:?}");
                return Err(Error::input(problem));
            }
            self.values[k] = T::from_f64(re);
        }
        Ok(())
    }

    /// Turns keys into rows, with one value for each position. In a `whole` matrix an absent mirror entry is 0.
    fn merge(&mut self, whole: bool, hermitian: bool) {
        let (n, mut kept) = (self.keys.n(), 0);
        for j in 0..n {
            let mut span = self.keys.span(j);
            self.keys.starts[j] = kept;
            while let Some(Pair { row, lower, upper }) = self.next_pair(&mut span) {
                let upper = upper.map(|value| value.conjugate_if(hermitian));
                self.values[kept] = match (lower, upper) {
                    (Some(lower), Some(upper)) => lower + (upper - lower).times(0.5),
                    _ => lower.or(upper).unwrap_or(T::zero()).times(if whole && row != j { 0.5 } else { 1.0 }),
                };
                self.keys.rows[kept] = row as u32;
                kept += 1;
            }
        }
        self.keys.starts[n] = kept;
        self.keys.rows.truncate(kept);
        self.values.truncate(kept);
    }
}
