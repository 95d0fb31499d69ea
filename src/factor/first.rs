//! The first factorization of a matrix, with the new starts that it may take: more exact, or with another order.

use super::attempt::Attempt;
use super::numeric::{Factorization, Observers};
use super::report::FactorReport;
use super::schedule::Limits;
use super::setup::Setup;
use crate::analysis::{Analysed, Analysis, Forecast, is_weighed};
use crate::error::{ErrorKind, Result};
use crate::matrix::{Spill, SymmetricMatrix};
use crate::options::{Options, Ordering};
use crate::resources::{Budget, Disk, system, trace};
use crate::scalar::Field;
use std::borrow::Cow;
use std::time::Instant;

/// Delays that add fewer entries are cheaper than any new start.
const HARMLESS_EXCESS: u64 = 200_000;

/// A first factorization, with A in the order of its analysis.
pub struct Factored<W> {
    pub setup: Setup,
    pub matrix: SymmetricMatrix<W>,
    pub factorization: Factorization,
    pub report: FactorReport,
}

impl<W: Field> Factored<W> {
    /// The matrix must fit the analysis, and the options be resolved.
    pub fn new<T: Field<Double = W>>(
        a: Cow<SymmetricMatrix<T>>,
        analysed: Analysed,
        options: &Options,
        disk: &Disk,
        observers: Observers<W>,
    ) -> Result<Self> {
        trace::stage("factor");
        let started = Instant::now();
        let analysis = &analysed.0;
        let options = &options.clone().block_width(analysis.block_width);
        let may_restart = analysis.is_automatic && analysis.method != Ordering::Matching;
        let limit = if may_restart { most_excess(&a, analysis, options)? } else { u64::MAX };
        let first_analysis = analysis.seconds;
        let mut second_analysis = 0.0;
        let mut runs = Runs { count: 0, observers };
        let (mut setup, mut matrix) = Setup::new(a, analysed, options, disk)?;
        let factorization = match runs.as_claimed(&setup, &matrix, limit)? {
            Some(factorization) => factorization,
            None => {
                let sorting = setup.footprint.ledger(options.memory_budget());
                let n = matrix.n();
                let spill = matrix.is_stored().then(|| (Spill { disk: disk.clone(), bytes: sorting }, n));
                setup.budget = Budget::new(0);
                let mut original = Cow::Owned(matrix.permuted::<W>(&setup.structure().order, spill)?);
                drop((setup, matrix));
                let (analysed, is_cramped) = analyse_again(&mut original, options)?;
                trace::stage("factor");
                second_analysis = analysed.0.seconds;
                (setup, matrix) = Setup::new(original, analysed, options, disk)?;
                let whole = runs.as_claimed(&setup, &matrix, u64::MAX)?;
                let mut factorization = Factorization::expect_whole(whole)?;
                factorization.tally.narrowed |= is_cramped;
                factorization
            }
        };
        let report = FactorReport {
            factorizations: runs.count,
            analyse_seconds: first_analysis + second_analysis,
            factor_seconds: started.elapsed().as_secs_f64() - second_analysis,
            ..FactorReport::new(&setup, &matrix, &factorization)
        };
        Ok(Self { setup, matrix, factorization, report })
    }

    /// For a matrix that is in the order of the analysis already.
    pub fn of_ordered(setup: Setup, matrix: SymmetricMatrix<W>, started: Instant) -> Result<Self> {
        let mut runs = Runs { count: 0, observers: Observers::default() };
        let whole = runs.as_claimed(&setup, &matrix, u64::MAX)?;
        let factorization = Factorization::expect_whole(whole)?;
        let factor_seconds = started.elapsed().as_secs_f64();
        let report = FactorReport {
            factorizations: runs.count,
            factor_seconds,
            ..FactorReport::new(&setup, &matrix, &factorization)
        };
        Ok(Self { setup, matrix, factorization, report })
    }
}

/// The entries that delays may add before a new start with pairs.
fn most_excess<T: Field>(a: &SymmetricMatrix<T>, analysis: &Analysis, options: &Options) -> Result<u64> {
    let entries = analysis.forecast().factor_entries;
    // A saddle point goes without pairs only where they would cost more than many delays.
    let expects_delays = !options.is_surely_definite() && is_weighed(a)?;
    Ok(HARMLESS_EXCESS + if expects_delays { 2 * entries } else { entries / 2 })
}

/// The runs that a first factorization takes.
struct Runs<'a, W> {
    count: usize,
    observers: Observers<'a, W>,
}

impl<W: Field> Runs<'_, W> {
    /// As positive definite if the user says so, and then as indefinite if the user allows it.
    fn as_claimed(&mut self, setup: &Setup, matrix: &SymmetricMatrix<W>, excess: u64) -> Result<Option<Factorization>> {
        let options = &setup.options;
        let mut factor = |is_definite| self.in_least_precision(setup, matrix, excess, is_definite);
        match factor(options.positive_definite) {
            outcome if !(options.positive_definite && options.fall_back_to_indefinite) => outcome,
            Ok(None) => factor(false),
            Err(error) if error.kind() == ErrorKind::Numerical => factor(false),
            outcome => outcome,
        }
    }

    /// Nothing, if delays add more than `excess` entries. Whichever reason stops an approximate factor first can depend
    /// on the schedule, so all of them lead to the same next step.
    fn in_least_precision(
        &mut self,
        setup: &Setup,
        matrix: &SymmetricMatrix<W>,
        excess: u64,
        is_definite: bool,
    ) -> Result<Option<Factorization>> {
        // Nothing refines a Schur complement.
        let first = if self.observers.border.is_some() { Attempt::first_double } else { Attempt::first };
        let mut factor = |attempt: Attempt, zero_pivots: bool| {
            self.count += 1;
            Factorization::within(setup, matrix, attempt, Limits { excess, zero_pivots }, &mut self.observers)
        };
        let mut attempt = first(setup, is_definite);
        while let Some(next) = attempt.more_exact(setup, is_definite) {
            match factor(attempt, false) {
                Ok(None) => {}
                Err(error) if error.kind() == ErrorKind::Numerical => {}
                outcome => return outcome,
            }
            attempt = next;
        }
        factor(attempt, true)
    }
}

/// The analysis with pairs. The stated minimum allows for that by an estimate, so the budget may yet be too small. Then
/// the first analysis comes back, with `true`, and with the matching's scaling if there is room to find that.
fn analyse_again<W: Field>(a: &mut Cow<SymmetricMatrix<W>>, options: &Options) -> Result<(Analysed, bool)> {
    system::release_free_memory();
    let fits =
        |forecast: &Forecast| forecast.minimum_memory.min(forecast.minimum_memory_if_stored) <= options.memory_budget();
    let paired = match Analysis::with_scale(a, &options.clone().ordering(Ordering::Matching)) {
        Err(error) if error.kind() == ErrorKind::Budget => None,
        analysed => Some(analysed?),
    };
    // The rank with the least room decides for all.
    let is_cramped = options.ranks.any(!paired.as_ref().is_some_and(|analysed| fits(analysed.0.forecast())))?;
    let lacks_scale = options.ranks.any(paired.is_none())?;
    let scale = match paired {
        Some(analysed) if !is_cramped => return Ok((analysed, false)),
        paired => paired.and_then(|(_, scale)| scale).filter(|_| !lacks_scale),
    };
    let (analysis, _) = Analysis::with_scale(a, &options.clone().ordering(Ordering::Auto))?;
    Ok(((analysis, scale), true))
}
