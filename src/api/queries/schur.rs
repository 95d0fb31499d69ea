//! The Schur complement C − Bᴴ·A⁻¹·B of [A B; Bᴴ C].
//!
//! A is factored alone, so no pivot test sees a kept row, and B goes through it in panels as sparse right-hand sides.
//! The complement streams out, and need never fit in memory.

use super::sparse::SparseColumns;
use super::within;
use crate::analysis::{inverse, ordering_bytes};
use crate::api::solver::Solver;
use crate::error::{Error, ErrorKind, Result, Stage};
use crate::factor::Factorization;
use crate::io::{ColumnWriter, Destination};
use crate::matrix::{Appender, Border, SymmetricMatrix};
use crate::options::{Options, Ordering, Scaling};
use crate::resources::fallible::{collected, filled};
use crate::scalar::{Field, Scalar};
use crate::solve::columns::Columns;
use crate::solve::panel::Panel;
use crate::solve::sweep::Pieces;
use crate::solve::vectors::Vector;

impl<T: Scalar> Solver<T> {
    /// Eliminates all but the `kept` variables, and gives the Schur complement on those, in the order of the list.
    ///
    /// It returns a solver for the matrix of the other variables, which count from 0 in their old order. An ordering or
    /// a scaling in `options` is one for all variables. The rows of the kept variables must fit in memory.
    ///
    /// ```
    /// use oocldl::{Options, Solver, SymmetricMatrix};
    ///
    /// let a = SymmetricMatrix::from_triplets(2, [(0, 0, 1.0), (1, 0, 2.0), (1, 1, 8.0)])?;
    /// let mut complement = Vec::new();
    /// Solver::schur(a, &[0], &mut complement, &Options::new())?;
    /// assert_eq!(complement, [1.0 - 2.0 * 2.0 / 8.0]);
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// An input error if a variable is out of range or listed twice, or if all are kept; those of [`new`](Self::new); and a
    /// numerical error if the others' matrix is singular in a direction that is coupled to a kept variable. A file is
    /// then as it was.
    pub fn schur<'a>(
        matrix: SymmetricMatrix<T>,
        kept: &[usize],
        destination: impl Into<Destination<'a, T>>,
        options: &Options,
    ) -> Result<Self> {
        options.ranks.together(|| {
        let options = options.resolved::<T>()?;
        let position = positions(matrix.n(), kept)?;
        let writer = ColumnWriter::on_rank(options.ranks.rank(), destination.into(), kept.len(), Some(kept.len()))?;
        let n = matrix.n();
        let inner = (matrix.n() - kept.len()) as u32;
        let budget = options.memory_budget();
        let entries: usize = matrix.border_entries(&position, inner)?.iter().sum();
        let lists = entries * size_of::<(u32, u32, T::Double)>() + kept.len() * Complement::<T, T::Double>::ENTRY_BYTES;
        let (inner_options, given_bytes) = restricted(&options, &position, inner)?;
        let reserved = options.reserved + lists + given_bytes;
        let splitting = reserved + 4 * n + matrix.bytes() + matrix.bytes().min(Appender::<T>::bytes(n));
        if splitting > budget {
            let analysing = reserved + matrix.bytes() + ordering_bytes(n, matrix.entries(), &options)[1];
            return Err(Error::budget(Stage::Analyse, budget, splitting.max(analysing)));
        }
        let must_store = matrix.is_stored() || reserved + 4 * n + 2 * matrix.bytes() > budget;
        let (interior, Border { mut coupling, mut corner }) =
            matrix.split(&position, inner, must_store.then(|| options.disk()).as_ref())?;
        drop((matrix, position));

        let mut solver = Self::new(interior, &inner_options.reserved(reserved))?;
        let setup = &solver.factor.setup;
        let factors = solver.factor.lock()?;
        factors[0].source().make_room(4 * n)?;
        let lease = setup.budget.lease(4 * inner as usize)?;
        let row_of = inverse(&setup.structure().order)?;
        coupling.iter_mut().for_each(|entry| entry.0 = row_of[entry.0 as usize]);
        coupling.sort_unstable_by_key(|&(row, column, _)| (row, column));
        corner.sort_unstable_by_key(|&(row, column, _)| (column, row));
        drop((lease, row_of));

        let is_direct = factors[0].is_faithful() && factors[0].tally.zero == 0;
        let mut complement =
            Complement { coupling: SparseColumns { entries: coupling, count: kept.len() }, corner, is_direct, writer };
        if is_direct {
            solver.factor.stream(&{ factors }, &mut complement)?;
        } else {
            drop(factors);
            solver.climb(&mut complement).map_err(|error| match error.kind() {
                ErrorKind::Numerical => Error::numerical(format!(
                    "there is no Schur complement, with the kept variables' columns as right-hand sides for the rest: {error}"
                )),
                _ => error,
            })?;
        }
        solver.factor.setup.options.reserved = options.reserved + given_bytes;
        complement.writer.finish().map(|()| solver)
})
    }
}

/// The others in their order, then the kept variables in theirs.
fn positions(n: usize, kept: &[usize]) -> Result<Vec<u32>> {
    if kept.len() >= n {
        return Err(Error::input(format!(
            "{} of {n} variables are to be kept: leave at least one to eliminate",
            kept.len()
        )));
    }
    let mut position = filled(n, u32::MAX)?;
    for (place, &variable) in (n - kept.len()..).zip(kept) {
        let refusal =
            || Error::input(format!("the kept variable {variable} (counting from 0) is out of range or listed twice"));
        *position.get_mut(variable).filter(|slot| **slot == u32::MAX).ok_or_else(refusal)? = place as u32;
    }
    position.iter_mut().filter(|slot| **slot == u32::MAX).zip(0..).for_each(|(slot, place)| *slot = place);
    Ok(position)
}

/// The options with a user's order and scaling cut down to the first `inner` positions, and the memory of those.
fn restricted(options: &Options, position: &[u32], inner: u32) -> Result<(Options, usize)> {
    let mut cut = options.clone();
    let mut bytes = 0;
    let inside = |variable: usize| position.get(variable).filter(|&&place| place < inner).map(|&place| place as usize);
    if let Some((order, pairs)) = options.ordering.given() {
        let mut before = 0;
        let places = collected(order.iter().map(|&variable| {
            before += usize::from(inside(variable).is_some());
            inside(variable).map(|_| before - 1)
        }))?;
        let whole_pair = |&place: &usize| places.get(place.checked_add(1)?)?.and(places[place]);
        let order = order.iter().filter_map(|&variable| inside(variable)).collect();
        let pairs = pairs.iter().filter_map(whole_pair).collect();
        cut = cut.ordering(Ordering::Paired { order, pairs });
        bytes = 12 * position.len();
    }
    if let Scaling::Given(factors) = &*options.scaling {
        let factors = factors.iter().enumerate().filter(|&(variable, _)| inside(variable).is_some());
        cut = cut.scaling(Scaling::Given(factors.map(|(_, &factor)| factor).collect()));
        bytes += 8 * position.len();
    }
    Ok((cut, bytes))
}

struct Complement<'a, T, W> {
    coupling: SparseColumns<W, u32>,
    /// By columns.
    corner: Vec<(u32, u32, W)>,
    /// Whether one plain solve will do, which then needs only the coupled rows.
    is_direct: bool,
    writer: ColumnWriter<'a, T>,
}

impl<T, W> Complement<'_, T, W> {
    /// Each entry is summed, and then copied out. One column of them is set aside from the start.
    const ENTRY_BYTES: usize = size_of::<W>() + size_of::<T>();
}

impl<T: Field, W: Field> Columns<W> for Complement<'_, T, W> {
    fn count(&self) -> usize {
        self.coupling.count
    }

    fn load(&mut self, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
        self.coupling.load(panel, factors)
    }

    fn first_pass(&mut self, panel: &mut Panel<W>, factorization: &Factorization, x: &Vector) -> Result<()> {
        let rows = self.coupling.entries.iter().map(|entry| entry.0);
        let backward = if self.is_direct { Pieces::above(panel.setup, factorization, rows) } else { Pieces::All };
        self.coupling.pass(panel, factorization, x, backward)
    }

    fn deliver(&mut self, panel: &mut Panel<W>, factors: &[Factorization], x: &Vector) -> Result<()> {
        let setup = panel.setup;
        let kept = self.coupling.count;
        let columns = panel.columns.clone();
        let step = (panel.room(factors) / 2 / (kept * Self::ENTRY_BYTES)).clamp(1, columns.len());
        panel.provide(factors, 0, (step - 1) * kept * Self::ENTRY_BYTES)?;
        let _lease = setup.budget.lease((step - 1) * kept * Self::ENTRY_BYTES)?;
        for first in columns.clone().step_by(step) {
            let width = step.min(columns.end - first);
            let mut sums = filled(kept * width, W::zero())?;
            for &(row, column, value) in within(&self.corner, &(first..first + width), |entry| entry.1) {
                sums[row as usize * width + column as usize - first] = value;
            }
            panel.vectors.inspect([x], |rows, [chunk]| {
                for &(row, kept, value) in within(&self.coupling.entries, &rows, |entry| entry.0) {
                    let weight = value.conjugate_if(setup.hermitian).times(setup.scale[row as usize]);
                    let x = &chunk[(row as usize - rows.start) * columns.len() + first - columns.start..];
                    sums[kept as usize * width..][..width].iter_mut().zip(x).for_each(|(sum, x)| *sum -= weight * *x);
                }
            })?;
            let by_columns = collected((0..sums.len()).map(|k| sums[k % kept * width + k / kept].convert::<T>()))?;
            if !by_columns.iter().all(|value| value.all_finite()) {
                return Err(Error::numerical("the Schur complement overflows: scale the matrix down"));
            }
            self.writer.write(&by_columns)?;
        }
        Ok(())
    }
}
