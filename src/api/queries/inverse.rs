//! Entries of the inverse, checked against refined solves.

use crate::analysis::{Structure, inverse};
use crate::api::solver::Solver;
use crate::error::{Error, ErrorKind, Result, Stage};
use crate::factor::{FactorReport, Factorization, Setup};
use crate::inverse::{
    Diagonal, Entries, InverseReport, Outside, Pattern, Probes, Results, Selection, UnitColumns, Wanted, least_ledger,
    longest_column,
};
use crate::io::{ColumnWriter, Destination};
use crate::matrix::{Sorter, Spill, SymmetricMatrix, memory_bytes};
use crate::resources::{Lease, locked, trace};
use crate::scalar::Scalar;
use crate::solve::SolveMemory;
use crate::solve::panel::Panel;
use crate::solve::vectors::Vector;
use std::sync::Mutex;
use std::time::Instant;

/// A larger error has a warning, and in an exact factor calls for a more careful one.
const GOOD_ERROR: f64 = 1e-7;
/// A larger one calls for a better factor in any case, and without one is a failure.
const MOST_ERROR: f64 = 1e-3;
/// The wanted pattern stays in memory if it takes at most this share of what can be spared.
const PATTERN_SHARE: usize = 4;

/// Which entries are wanted.
#[derive(Clone, Copy)]
enum Which<'a> {
    Diagonal,
    DiagonalAndOwnPattern,
    /// In the order of the analysis.
    Listed(&'a SymmetricMatrix<f32>),
}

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
        self.check_invertible()?;
        trace::stage("inverse");
        let started = Instant::now();
        let factor_seconds = self.report().factor_seconds;
        let options = self.factor.setup.options.clone();
        self.factor.setup.options = options.clone().refine(true).error_bounds(false);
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

    fn check_invertible(&self) -> Result<()> {
        let FactorReport { n, rank, .. } = *self.report();
        match self.factor.lock()?[0].tally.zero == 0 && rank == n {
            true => Ok(()),
            false => {
                Err(Error::numerical(format!("the matrix is singular, with rank {rank} of {n}, and has no inverse")))
            }
        }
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

    /// The `pattern` in the order of the analysis, with its memory. It is refused at once if a later step would be.
    fn in_order(
        &self,
        pattern: &SymmetricMatrix<T>,
        structure: &Structure,
        longest: usize,
    ) -> Result<(SymmetricMatrix<f32>, Lease)> {
        let setup = &self.factor.setup;
        let n = pattern.n();
        let count = pattern.entries();
        let lists = self.lease(2 * n * size_of::<u32>())?;
        let position = inverse(&structure.order)?;
        let longest_in_order = longest_column(pattern, |variable| position[variable] as usize)?;
        let in_memory = memory_bytes::<f32>(n, count) + n * size_of::<usize>();
        let sorting = Sorter::<f32>::least_bytes(n, count, longest_in_order).min(in_memory);
        let later = Entries::<T>::least_bytes(n, count, longest) + Outside::bytes(n);
        let bytes = self.set_aside(sorting + later, self.least_to_solve(), |spare| {
            (sorting + spare / PATTERN_SHARE).min(in_memory)
        })?;
        let space = setup.budget.lease(bytes)?;
        let spill = (bytes < in_memory).then(|| (Spill { disk: setup.disk.clone(), bytes }, longest_in_order));
        let ordered = pattern.permuted::<f32>(&position, spill)?;
        drop((lists, space, position));
        let lease = self.lease(ordered.bytes())?;
        Ok((ordered, lease))
    }

    fn least_to_solve(&self) -> usize {
        let n = self.report().n;
        SolveMemory::new::<T::Double>(n, Structure::window(self.factor.setup.options.block_width).min(n)).least
    }

    fn lease(&self, bytes: usize) -> Result<Lease> {
        self.factor.lock()?[0].source().make_room(bytes)?;
        self.factor.setup.budget.lease(bytes)
    }

    /// Frees what `wanted` asks for, given the bytes that are over once `least` are taken beside the inversion, or beside
    /// `solving` bytes if those are more. Returns that figure.
    fn set_aside(&self, least: usize, solving: usize, wanted: impl FnOnce(usize) -> usize) -> Result<usize> {
        /// More threads take half of a larger budget, and lists a little.
        const BUDGET_PER_BYTE: usize = 3;
        let setup = &self.factor.setup;
        let factors = self.factor.lock()?;
        let mut source = factors[0].source();
        let room = setup.budget.available() + source.resident_bytes();
        let needed = least + least_ledger(setup, &source).max(solving);
        let budget = setup.options.memory_budget();
        let refusal = || Error::budget(Stage::Inverse, budget, budget + BUDGET_PER_BYTE * (needed - room));
        let bytes = wanted(room.checked_sub(needed).ok_or_else(refusal)?);
        source.make_room(bytes).map(|_| bytes)
    }

    fn room_for(&self, count: usize, longest: usize, solving: usize) -> Result<Entries<T>> {
        let n = self.report().n;
        let least = Entries::<T>::bytes(n, count, longest, 0);
        let bytes = self.set_aside(least, solving, |spare| Entries::<T>::bytes(n, count, longest, spare))?;
        Entries::new(&self.factor.setup, count, longest, bytes)
    }

    fn solve_for_units(
        &mut self,
        columns: &[u32],
        take: &mut dyn FnMut(&mut Panel<T::Double>, &Vector) -> Result<()>,
    ) -> Result<()> {
        let outcome = self.climb(&mut UnitColumns::new(columns, &mut |panel, x| take(panel, x)));
        trace::stage("inverse");
        self.check_invertible()?;
        outcome.map_err(|error| match error.kind() {
            ErrorKind::Numerical => Error::numerical(format!("a column of the inverse cannot be found: {error}")),
            _ => error,
        })
    }

    /// Fills `new_results` from the first factor whose error will do.
    fn invert<R: Results>(
        &mut self,
        which: Which,
        report: &mut InverseReport,
        new_results: impl Fn(&Self) -> Result<R>,
    ) -> Result<R> {
        let selection = match which {
            Which::Listed(pattern) => Selection::of(self.factor.setup.structure(), pattern)?,
            _ => Selection::all(self.factor.setup.structure())?,
        };
        let mut probes = Probes::new(&self.factor.setup, &selection, self.factor.lock()?[0].source().items());
        let equilibration = self.equilibration.clone();
        self.solve_for_units(&probes.columns.clone(), &mut |panel, x| probes.take(panel, x, &equilibration))?;
        report.checked = probes.count();
        loop {
            let results = Mutex::new(new_results(self)?);
            let setup = &self.factor.setup;
            let pattern: Option<&dyn Pattern> = match which {
                Which::Diagonal => None,
                Which::DiagonalAndOwnPattern => Some(&self.matrix),
                Which::Listed(pattern) => Some(pattern),
            };
            let diagonal = !matches!(which, Which::Listed(_));
            let probed = Mutex::new(Vec::new());
            let wanted = [
                Wanted { diagonal, pattern, deliver: &|found| locked(&results).take(setup, found) },
                Wanted {
                    diagonal: false,
                    pattern: Some(&probes),
                    deliver: &|found| Ok(locked(&probed).extend_from_slice(found)),
                },
            ];
            let factors = self.factor.lock()?;
            selection.invert::<T::Double>(setup, &factors[0], &wanted)?;
            report.error = probes.error(&locked(&probed), setup, &equilibration);
            let is_approximate = factors[0].is_approximate();
            let attempt = factors[0].attempt.more_careful(&factors[0].tally, setup);
            drop(factors);
            let is_poor = report.error > if is_approximate { MOST_ERROR } else { GOOD_ERROR };
            match attempt.filter(|_| is_poor && setup.options.ladder.refactorization) {
                Some(attempt) => {
                    drop(results);
                    self.factor_again(|setup, matrix| Factorization::new(setup, matrix, attempt))?;
                }
                None => {
                    self.judge_error(report)?;
                    return Ok(results.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner()));
                }
            }
        }
    }

    /// The old factor waits in the store until there is a new one.
    fn factor_again(
        &mut self,
        factor: impl FnOnce(&Setup, &SymmetricMatrix<T::Double>) -> Result<Factorization>,
    ) -> Result<()> {
        trace::stage("factor");
        let started = Instant::now();
        let setup = &self.factor.setup;
        let mut factors = self.factor.lock()?;
        factors[0].source().make_room(usize::MAX)?;
        factors[0] = factor(setup, &self.matrix)?;
        let mut report = FactorReport::new(setup, &self.matrix, &factors[0]).succeeding(self.report());
        report.factorizations += 1;
        report.factor_seconds += started.elapsed().as_secs_f64();
        drop(factors);
        self.factor.report = report;
        self.check_invertible()
    }

    fn judge_error(&self, report: &mut InverseReport) -> Result<()> {
        let factor = self.report();
        let cause = if factor.compression.is_some() {
            "the factor is compressed"
        } else if self.factor.lock()?[0].attempt.is_single {
            "the factor has 32 bits"
        } else if factor.perturbed > 0 {
            "static pivoting has changed the matrix"
        } else if report.error > GOOD_ERROR {
            "the matrix is nearly singular"
        } else {
            return Ok(());
        };
        let message = format!(
            "entries of the inverse differ from refined solves by {:.0e} of their columns: {cause}",
            report.error
        );
        if report.error > MOST_ERROR {
            return Err(Error::numerical(message));
        }
        report.warnings.push(message);
        Ok(())
    }
}
