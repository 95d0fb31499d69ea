//! Entries of the inverse.

mod checked;
mod memory;

use super::solver::Solver;
use crate::error::{Error, Result};
use crate::inverse::{Diagonal, InverseReport, Outside, Results, longest_column};
use crate::io::{ColumnWriter, Destination};
use crate::matrix::SymmetricMatrix;
use crate::resources::{locked, trace};
use crate::scalar::Scalar;
use checked::Which;
use std::sync::Mutex;
use std::time::Instant;

impl<T: Scalar> Solver<T> {
    /// Gives the diagonal of A⁻¹, by selected inversion, in about twice the time of the factorization and under the same
    /// budget. The factor stays as it is, unless it proves too inaccurate and the ladder finds a better one.
    ///
    /// A few entries are checked against refined solves, and [`last_inverse`](Self::last_inverse) has their error. Nothing
    /// else is refined, so the entries are only as accurate as a compressed factor, or one in 32 bits.
    ///
    /// ```
    /// let a = oocldl::SymmetricMatrix::from_triplets(2, [(0, 0, 1.0), (1, 0, 1.0), (1, 1, 2.0)])?;
    /// let mut solver = oocldl::Solver::new(a, &oocldl::Options::new())?;
    /// let mut diagonal = Vec::new();
    /// solver.inverse_diagonal(&mut diagonal)?;
    /// assert_eq!(diagonal, [2.0, 1.0]);
    /// assert_eq!(solver.inverse_entries(None)?.triplets()?, [(0, 0, 2.0), (1, 0, -1.0), (1, 1, 1.0)]);
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// A numerical error if the matrix is singular, or if the checked entries are off by more than 10⁻³; a storage error; a
    /// budget error with a figure that will do; and a usage error for a factor that ranks share. A file is then as it was.
    pub fn inverse_diagonal<'a>(&mut self, destination: impl Into<Destination<'a, T>>) -> Result<()> {
        let destination = destination.into();
        self.inverting(|solver, report| {
            let n = solver.report().n;
            let mut writer = ColumnWriter::new(destination, n, None)?;
            let diagonal = solver.invert(Which::Diagonal, report, |solver| {
                solver.set_aside(Diagonal::<T>::bytes(n), 0, |_| Diagonal::<T>::bytes(n))?;
                Diagonal::<T>::new(&solver.factor.setup)
            })?;
            writer.write(diagonal.values()).and_then(|()| writer.finish())
        })
    }

    /// The entries of A⁻¹ at those of a `pattern`, whose values do not matter, or else at those of A and on the diagonal.
    /// The result is in the store if it is large. It and the pattern are the caller's, and outside the budget.
    ///
    /// Entries that lie outside the pattern of L take a refined solve for each of their columns. If those are many, analyse
    /// a matrix that has them as zeros, such as `a.shifted(0.0, Some(&pattern))`. All else is as for
    /// [`inverse_diagonal`](Self::inverse_diagonal).
    ///
    /// # Errors
    /// An input error for a pattern of another order, and those of [`inverse_diagonal`](Self::inverse_diagonal).
    pub fn inverse_entries(&mut self, pattern: Option<&SymmetricMatrix<T>>) -> Result<SymmetricMatrix<T>> {
        self.inverting(|solver, report| match pattern {
            Some(pattern) => solver.listed_entries(pattern, report),
            None => {
                let order = &solver.factor.setup.structure().order;
                let counting = solver.lease(size_of_val(&order[..]))?;
                let longest = longest_column(&solver.matrix, |column| order[column] as usize)? + 1;
                drop(counting);
                let count = solver.matrix.entries() + solver.matrix.n();
                let entries =
                    solver.invert(Which::DiagonalAndOwnPattern, report, |solver| solver.room_for(count, longest, 0))?;
                entries.finish(&solver.matrix)
            }
        })
    }

    /// The report of the last inversion, if that succeeded.
    pub fn last_inverse(&self) -> Option<&InverseReport> {
        self.last_inverse.as_ref()
    }

    /// Does the `work` with solves that are refined and judged by their backward error, whatever those of the user are.
    fn inverting<R>(&mut self, work: impl FnOnce(&mut Self, &mut InverseReport) -> Result<R>) -> Result<R> {
        self.last_inverse = None;
        if !self.ranks().is_alone() {
            return Err(Error::usage(
                "the ranks cannot share an inversion: save the factor, and open it in one process",
            ));
        }
        self.factor.setup.fixed.refuse("an inversion")?;
        self.check_invertible()?;
        trace::stage("inverse");
        let started = Instant::now();
        let factor_seconds = self.report().factor_seconds;
        let options = self.factor.setup.options.clone();
        self.factor.setup.options = options.clone().refine(true).error_bounds(false);
        self.factor.setup.options.solves_for_inverse = true;
        let judge = self.judge.take();
        let last_solve = self.last_solve.take();
        let mut report = InverseReport::default();
        let outcome = work(self, &mut report);
        self.factor.setup.options = options;
        self.judge = judge;
        self.last_solve = last_solve;
        report.seconds = started.elapsed().as_secs_f64() - (self.report().factor_seconds - factor_seconds);
        self.last_inverse = outcome.is_ok().then_some(report);
        outcome
    }

    fn listed_entries(
        &mut self,
        pattern: &SymmetricMatrix<T>,
        report: &mut InverseReport,
    ) -> Result<SymmetricMatrix<T>> {
        let n = self.report().n;
        if pattern.n() != n {
            return Err(Error::input(format!(
                "the wanted entries have order {}, but the matrix has order {n}",
                pattern.n()
            )));
        }
        let structure = self.factor.setup.analysis.structure.clone();
        let counting = self.lease(2 * n * size_of::<u32>())?;
        let longest = longest_column(pattern, |variable| variable)?;
        drop(counting);
        let (ordered, _held) = self.in_order(pattern, &structure, longest)?;
        let _lists = self.lease(Outside::bytes(n))?;
        let outside = Outside::new(&structure, &ordered)?;
        let solving = if outside.columns.is_empty() { 0 } else { self.least_to_solve() };
        let room = |solver: &Self| solver.room_for(pattern.entries(), longest, solving);
        let entries = Mutex::new(self.invert(Which::Listed(&ordered), report, room)?);
        if !outside.columns.is_empty() {
            self.solve_for_units(&outside.columns, &mut |panel, x| {
                let setup = panel.setup;
                outside.pick(panel, x, &|found| locked(&entries).take(setup, found))
            })?;
        }
        report.solved_columns = outside.columns.len();
        entries.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner()).finish(&self.matrix)
    }
}
