//! An inversion that is checked against refined solves, and made again from a better factor if need be.

use crate::api::solver::Solver;
use crate::error::{Error, ErrorKind, Result};
use crate::factor::{Attempt, FactorReport, Factorization};
use crate::inverse::{InverseReport, Pattern, Probes, Results, Selection, TakePanel, UnitColumns, Wanted};
use crate::matrix::SymmetricMatrix;
use crate::resources::{locked, trace};
use crate::scalar::Scalar;
use std::sync::Mutex;
use std::time::Instant;

/// A larger error has a warning, and in an exact factor calls for a more careful one.
const GOOD_ERROR: f64 = 1e-7;
/// A larger one calls for a better factor in any case, and without one is a failure.
const MOST_ERROR: f64 = 1e-3;
/// Which entries are wanted.
#[derive(Clone, Copy)]
pub enum Which<'a> {
    Diagonal,
    DiagonalAndOwnPattern,
    /// In the order of the analysis.
    Listed(&'a SymmetricMatrix<f32>),
}

impl<T: Scalar> Solver<T> {
    pub(super) fn check_invertible(&self) -> Result<()> {
        let FactorReport { n, rank, .. } = *self.report();
        match self.factor.lock()?[0].tally.zero == 0 && rank == n {
            true => Ok(()),
            false => {
                Err(Error::numerical(format!("the matrix is singular, with rank {rank} of {n}, and has no inverse")))
            }
        }
    }

    pub(super) fn solve_for_units(&mut self, columns: &[u32], take: &mut TakePanel<T::Double>) -> Result<()> {
        let outcome = self.climb(&mut UnitColumns::new(columns, &mut |panel, x| take(panel, x)));
        trace::stage("inverse");
        self.check_invertible()?;
        outcome.map_err(|error| match error.kind() {
            ErrorKind::Numerical => Error::numerical(format!("a column of the inverse cannot be found: {error}")),
            _ => error,
        })
    }

    /// Fills `new_results` from the first factor whose error will do.
    pub(super) fn invert<R: Results>(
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
                    deliver: &|found| {
                        locked(&probed).extend_from_slice(found);
                        Ok(())
                    },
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
                    self.factor_again(attempt)?;
                }
                None => {
                    self.judge_error(report)?;
                    return Ok(results.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner()));
                }
            }
        }
    }

    /// The old factor waits in the store until there is a new one.
    fn factor_again(&mut self, attempt: Attempt) -> Result<()> {
        trace::stage("factor");
        let started = Instant::now();
        let setup = &self.factor.setup;
        let mut factors = self.factor.lock()?;
        factors[0].source().make_room(usize::MAX)?;
        factors[0] = Factorization::new(setup, &self.matrix, attempt)?;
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
