//! The complement from solves, with the columns of B as sparse right-hand sides. This way can be checked and refined, and
//! needs no more memory than any solve, but it takes several times as long as a border.

use super::output::{Output, entry_bytes};
use crate::analysis::inverse;
use crate::api::queries::{SparseColumns, within};
use crate::api::solver::Solver;
use crate::error::{Error, ErrorKind, Result};
use crate::factor::Factorization;
use crate::matrix::Border;
use crate::resources::fallible::{collected, filled};
use crate::scalar::{Field, Scalar};
use crate::solve::columns::Columns;
use crate::solve::panel::Panel;
use crate::solve::sweep::Pieces;
use crate::solve::vectors::Vector;

/// The corner of the `border` must be sorted by columns.
pub fn write<T: Scalar>(
    solver: &mut Solver<T>,
    border: &mut Border<T::Double>,
    kept: usize,
    writer: &mut Output<T>,
) -> Result<()> {
    let structure = solver.factor.setup.analysis.structure.clone();
    let factors = solver.factor.lock()?;
    factors[0].source().make_room(size_of_val(&structure.order[..]))?;
    let lease = solver.factor.setup.budget.lease(size_of_val(&structure.order[..]))?;
    let row_of = inverse(&structure.order)?;
    let mut entries = std::mem::take(&mut border.coupling);
    entries.iter_mut().for_each(|entry| entry.0 = row_of[entry.0 as usize]);
    entries.sort_unstable_by_key(|&(row, column, _)| (row, column));
    drop((lease, row_of));

    let is_direct = factors[0].is_faithful() && factors[0].tally.zero == 0;
    let mut complement =
        Complement { coupling: SparseColumns { entries, count: kept }, corner: &border.corner, is_direct, writer };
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
    border.coupling = complement.coupling.entries;
    border.coupling.iter_mut().for_each(|entry| entry.0 = structure.order[entry.0 as usize]);
    Ok(())
}

struct Complement<'a, 'w, T, W> {
    coupling: SparseColumns<W, u32>,
    /// By columns.
    corner: &'a [(u32, u32, W)],
    /// Whether one plain solve will do, which then needs only the coupled rows.
    is_direct: bool,
    writer: &'a mut Output<'w, T>,
}

impl<T: Field, W: Field> Columns<W> for Complement<'_, '_, T, W> {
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
        let step = (panel.room(factors) / 2 / (kept * entry_bytes::<T>())).clamp(1, columns.len());
        panel.provide(factors, 0, (step - 1) * kept * entry_bytes::<T>())?;
        let _lease = setup.budget.lease((step - 1) * kept * entry_bytes::<T>())?;
        for first in columns.clone().step_by(step) {
            let width = step.min(columns.end - first);
            let mut sums = filled(kept * width, W::zero())?;
            for &(row, column, value) in within(self.corner, &(first..first + width), |entry| entry.1) {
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
            self.writer.write(&by_columns)?;
        }
        Ok(())
    }
}
