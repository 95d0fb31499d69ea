//! The Schur complement S = C − Bᴴ·A⁻¹·B of [A B; Bᴴ C], and the two halves of a solve through it.

mod by_border;
mod by_solves;
mod output;
mod partition;

use super::dense::checked;
use super::solver::Solver;
use crate::analysis::{Analysis, ordering_bytes};
use crate::error::{Error, ErrorKind, Result, Stage};
use crate::factor::{Bordering, Observers};
use crate::io::{ColumnWriter, Destination};
use crate::matrix::{Appender, Border, SymmetricMatrix};
use crate::options::{Options, Precision};
use crate::resources::fallible::{collected, filled};
use crate::scalar::{Field, Scalar};
use output::Output;
use partition::{positions, restricted};
use std::borrow::Cow;

/// A matrix of which all but some *kept* variables are eliminated, as one subdomain of a domain decomposition is.
///
/// Whoever solves with the Schur complement, or with the sum of those of all subdomains, gets its right-hand side from
/// [`reduce`](Self::reduce), and the other unknowns from [`expand`](Self::expand).
///
/// ```
/// use oocldl::{Options, Schur, SymmetricMatrix};
///
/// let a = SymmetricMatrix::from_triplets(2, [(0, 0, 1.0), (1, 0, 2.0), (1, 1, 8.0)])?;
/// let b = [3.0, 10.0];
/// let mut complement = Vec::new();
/// let mut schur = Schur::new(a, &[0], &mut complement, &Options::new())?;
/// assert_eq!(complement, [1.0 - 2.0 * 2.0 / 8.0]);
/// let kept = schur.reduce(&b)?[0] / complement[0];
/// assert_eq!(schur.expand(&b, &[kept])?, [1.0, 1.0]);
/// # Ok::<(), oocldl::Error>(())
/// ```
pub struct Schur<T: Scalar> {
    interior: Solver<T>,
    /// The entries of B, as `(variable, kept variable, value)`.
    coupling: Vec<(u32, u32, T::Double)>,
    /// The kept variables in their order, and ascending.
    kept: Vec<usize>,
    ascending: Vec<usize>,
    /// What the budget has set aside for those lists.
    list_bytes: usize,
    file_seconds: f64,
}

impl<T: Scalar> Schur<T> {
    /// Eliminates all but the `kept` variables, and gives the Schur complement on those, in the order of the list. It
    /// streams out, and need not fit in memory; the entries in the rows of the kept variables must.
    ///
    /// The complement comes from the factorization itself, which for that is in 64 bits and not compressed. It comes
    /// from a solve for each column where that is cheaper, where the factor is singular or perturbed, for
    /// [`Precision::Single`], among ranks, and under a budget that is too tight; in the last case the report says
    /// `narrowed`. An ordering or a scaling in `options` is one for all variables.
    ///
    /// # Errors
    /// An input error if a variable is out of range or listed twice, or if all are kept; those of [`Solver::new`]; and a
    /// numerical error if the others' matrix is singular in a direction that is coupled to a kept variable. A file is
    /// then as it was.
    pub fn new<'a>(
        matrix: SymmetricMatrix<T>,
        kept: &[usize],
        destination: impl Into<Destination<'a, T>>,
        options: &Options,
    ) -> Result<Self> {
        options.ranks.together(|| Self::on_this_rank(matrix, kept, destination.into(), &options.resolved::<T>()?))
    }

    fn on_this_rank(
        matrix: SymmetricMatrix<T>,
        kept: &[usize],
        destination: Destination<T>,
        options: &Options,
    ) -> Result<Self> {
        matrix.fixed.refuse("a Schur complement")?;
        let position = positions(matrix.n(), kept)?;
        let mut writer =
            Output::new(ColumnWriter::on_rank(options.ranks.rank(), destination, kept.len(), Some(kept.len()))?);
        let n = matrix.n();
        let inner = (n - kept.len()) as u32;
        let budget = options.memory_budget();
        let entries: usize = matrix.border_entries(&position, inner)?.iter().sum();
        let list_bytes = entries * size_of::<(u32, u32, T::Double)>() + kept.len() * output::entry_bytes::<T>();
        let (inner_options, given_bytes) = restricted(options, &position, inner)?;
        let reserved = options.reserved + list_bytes + given_bytes;
        let splitting = reserved + 4 * n + matrix.bytes() + matrix.bytes().min(Appender::<T>::bytes(n));
        if splitting > budget {
            let analysing = reserved + matrix.bytes() + ordering_bytes(n, matrix.entries(), options)[1];
            return Err(Error::budget(Stage::Analyse, budget, splitting.max(analysing)));
        }
        let must_store = matrix.is_stored() || reserved + 4 * n + 2 * matrix.bytes() > budget;
        let (interior, mut border) = matrix.split(&position, inner, must_store.then(|| options.disk()).as_ref())?;
        drop((matrix, position));
        border.corner.sort_unstable_by_key(|&(row, column, _)| (column, row));

        let (mut interior, wants_border) =
            Self::factor(interior, &border, kept.len(), &inner_options.reserved(reserved))?;
        let mut factors = interior.factor.lock()?;
        let is_sound = factors[0].is_faithful() && factors[0].tally.zero == 0;
        let complement = factors[0].complement.take().and_then(|complement| complement.into_inner().ok());
        let is_cramped = wants_border && is_sound && complement.is_none();
        if let Some(complement) = complement.filter(|_| is_sound) {
            by_border::write(&interior.factor.setup, &factors[0], complement, &border.corner, &mut writer)?;
            drop(factors);
        } else {
            drop(factors);
            by_solves::write(&mut interior, &mut border, kept.len(), &mut writer)?;
        }
        let file_seconds = writer.finish()?;
        interior.factor.report.narrowed |= is_cramped;
        let Border { mut coupling, .. } = border;
        coupling.sort_unstable_by_key(|&(row, column, _)| (row, column));
        let kept = collected(kept.iter().copied())?;
        let mut ascending = collected(kept.iter().copied())?;
        ascending.sort_unstable();
        Ok(Self { interior, coupling, kept, ascending, list_bytes, file_seconds })
    }

    /// Factors A, with the `border` if that pays. Also returns whether it does.
    fn factor(
        a: SymmetricMatrix<T>,
        border: &Border<T::Double>,
        kept: usize,
        options: &Options,
    ) -> Result<(Solver<T>, bool)> {
        a.check_values()?;
        let mut a: Cow<SymmetricMatrix<T>> = Cow::Owned(a);
        let bordering = Bordering { entries: &border.coupling, kept };
        let can_border =
            options.ranks.is_alone() && options.precision != Some(Precision::Single) && !border.coupling.is_empty();
        let with_border = match can_border.then(|| by_border::analyse(&mut a, bordering, options)) {
            Some(Err(error)) if error.kind() == ErrorKind::Budget => None,
            outcome => outcome.transpose()?,
        };
        let has_room = with_border.is_some();
        let (analysed, wants_border) =
            with_border.map_or_else(|| Ok::<_, Error>((Analysis::with_scale(&mut a, options)?, can_border)), Ok)?;
        let observers = Observers { border: (wants_border && has_room).then_some(bordering), ..Observers::default() };
        Ok((Solver::with_analysis(analysed, a, options, &options.disk(), observers)?, wants_border))
    }

    /// The right-hand sides for the complement, b₂ − Bᴴ·A⁻¹·b₁, end to end. `b` holds one or more for the whole matrix.
    /// The solves with A are checked and refined. These vectors are outside the budget.
    ///
    /// # Errors
    /// Those of [`Solver::solve_in_place`].
    pub fn reduce(&mut self, b: &[T]) -> Result<Vec<T>> {
        let mut inner = self.inner_rows(b)?;
        self.interior.solve_in_place(&mut inner[..])?;
        let hermitian = self.interior.factor.setup.hermitian;
        let mut reduced = Vec::new();
        for (b, x) in b.chunks_exact(self.order()).zip(inner.chunks_exact(self.interior.report().n)) {
            let mut sums = collected(self.kept.iter().map(|&variable| b[variable].convert::<T::Double>()))?;
            for &(row, kept, value) in &self.coupling {
                sums[kept as usize] -= value.conjugate_if(hermitian) * x[row as usize].convert();
            }
            reduced.extend(sums.into_iter().map(Field::convert::<T>));
        }
        Ok(reduced)
    }

    /// The solutions for the whole matrix, end to end, from their right-hand sides `b` and their `kept` unknowns: the others
    /// are A⁻¹·(b₁ − B·x₂), checked and refined. These vectors are outside the budget.
    ///
    /// # Errors
    /// An input error if the two have different numbers of columns, and those of [`Solver::solve_in_place`].
    pub fn expand(&mut self, b: &[T], kept: &[T]) -> Result<Vec<T>> {
        let mut inner = self.inner_rows(b)?;
        let n = self.order();
        let count = self.kept.len();
        if kept.len() != b.len() / n * count {
            let expected = format!("{} columns of {count}", b.len() / n);
            return Err(Error::input(format!(
                "there are {} values of the kept variables, and not {expected}",
                kept.len()
            )));
        }
        for (column, inner) in inner.chunks_exact_mut(n - count).enumerate() {
            for entries in self.coupling.chunk_by(|a, b| a.0 == b.0) {
                let terms = entries.iter().map(|&(_, k, value)| value * kept[column * count + k as usize].convert());
                let entry = &mut inner[entries[0].0 as usize];
                *entry = terms.fold(entry.convert::<T::Double>(), |rest, term| rest - term).convert();
            }
        }
        self.interior.solve_in_place(&mut inner[..])?;
        let mut x = filled(b.len(), T::zero())?;
        for (column, (x, inner)) in x.chunks_exact_mut(n).zip(inner.chunks_exact(n - count)).enumerate() {
            self.others().zip(inner).for_each(|(variable, &value)| x[variable] = value);
            self.kept.iter().zip(&kept[column * count..]).for_each(|(&variable, &value)| x[variable] = value);
        }
        Ok(x)
    }

    /// The solver for A, the matrix of the other variables, which count from 0 in their old order.
    pub fn interior(&self) -> &Solver<T> {
        &self.interior
    }

    /// The time that it took to write the complement to its destination.
    pub fn file_seconds(&self) -> f64 {
        self.file_seconds
    }

    /// Drops B, and keeps that solver.
    pub fn into_interior(mut self) -> Solver<T> {
        self.interior.factor.setup.options.reserved -= self.list_bytes;
        self.interior
    }

    fn order(&self) -> usize {
        self.interior.report().n + self.kept.len()
    }

    fn others(&self) -> impl Iterator<Item = usize> {
        let mut kept = self.ascending.iter().peekable();
        (0..self.order()).filter(move |variable| kept.next_if_eq(&variable).is_none())
    }

    /// The rows of the other variables in some columns of the whole matrix.
    fn inner_rows(&self, b: &[T]) -> Result<Vec<T>> {
        let mut rows = collected(b.iter().copied())?;
        checked(&mut rows[..], self.order())?;
        rows.clear();
        rows.extend(b.chunks_exact(self.order()).flat_map(|column| self.others().map(|variable| column[variable])));
        Ok(rows)
    }
}

impl<T: Scalar> Solver<T> {
    /// [`Schur::new`], for a caller that wants only the complement and the solver for the other variables.
    ///
    /// # Errors
    /// Those of [`Schur::new`].
    pub fn schur<'a>(
        matrix: SymmetricMatrix<T>,
        kept: &[usize],
        destination: impl Into<Destination<'a, T>>,
        options: &Options,
    ) -> Result<Self> {
        Schur::new(matrix, kept, destination, options).map(Schur::into_interior)
    }
}

impl<T: Scalar> std::fmt::Debug for Schur<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Schur")
            .field("kept", &self.kept.len())
            .field("interior", &self.interior)
            .finish_non_exhaustive()
    }
}
