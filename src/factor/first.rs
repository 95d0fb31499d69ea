//! The first factorization of a matrix, with the new starts that it may take: in f64, or with another order.

use super::numeric::Patience;
use super::{Attempt, FactorReport, Factorization, Journal, Setup};
use crate::analysis::{Analysed, Analysis};
use crate::error::{ErrorKind, Result};
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Ordering, Precision};
use crate::resources::{Disk, system};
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
        mut journal: Option<&mut Journal>,
    ) -> Result<Self> {
        let (started, analysis) = (Instant::now(), &analysed.0);
        let options = &options.clone().block_width(analysis.block_width);
        let may_restart = analysis.is_automatic && analysis.method != Ordering::Matching;
        let limit = if may_restart { analysis.forecast().factor_entries / 2 + HARMLESS_EXCESS } else { u64::MAX };
        let (first_analysis, mut second_analysis, mut factorizations) = (analysis.seconds, 0.0, 0);
        let (mut setup, mut matrix) = Setup::new(a, analysed, options, disk)?;
        let factorization =
            match in_least_precision(&setup, &matrix, limit, (&mut factorizations, journal.as_deref_mut()))? {
                Some(factorization) => factorization,
                None => {
                    let original = matrix.permuted::<W>(&setup.structure().order)?;
                    drop((setup, matrix));
                    let (analysed, is_cramped) = analyse_again(&original, options)?;
                    second_analysis = analysed.0.seconds;
                    (setup, matrix) = Setup::new(Cow::Owned(original), analysed, options, disk)?;
                    let mut factorization = Factorization::expect_whole(in_least_precision(
                        &setup,
                        &matrix,
                        u64::MAX,
                        (&mut factorizations, journal),
                    )?)?;
                    factorization.tally.narrowed |= is_cramped;
                    factorization
                }
            };
        let report = FactorReport {
            factorizations,
            analyse_seconds: first_analysis + second_analysis,
            factor_seconds: started.elapsed().as_secs_f64() - second_analysis,
            ..FactorReport::new(&setup, &matrix, &factorization)
        };
        Ok(Self { setup, matrix, factorization, report })
    }
}

/// Nothing, if delays add more than `excess` entries. Whichever reason stops an f32 factor first can depend on the
/// schedule, so all of them lead to the same next step.
fn in_least_precision<W: Field>(
    setup: &Setup,
    matrix: &SymmetricMatrix<W>,
    excess: u64,
    (count, mut journal): (&mut usize, Option<&mut Journal>),
) -> Result<Option<Factorization>> {
    let mut factor = |attempt: Attempt, zero_pivots: bool| {
        *count += 1;
        Factorization::within(setup, matrix, attempt, Patience { excess, zero_pivots }, journal.as_deref_mut())
    };
    let options = &setup.options;
    match options.precision {
        Some(Precision::Single) => return factor(Attempt::single(options), true),
        Some(Precision::Mixed) => match factor(Attempt::single(options), false) {
            Ok(None) => {}
            Err(error) if error.kind() == ErrorKind::Numerical => {}
            outcome => return outcome,
        },
        _ => {}
    }
    factor(Attempt::double(options), true)
}

/// The analysis with pairs. The stated minimum was for the first, so if the budget is too small that one comes back,
/// with `true`.
fn analyse_again<W: Field>(a: &SymmetricMatrix<W>, options: &Options) -> Result<(Analysed, bool)> {
    system::release_free_memory();
    match Analysis::with_scale(a, &options.clone().ordering(Ordering::Matching)) {
        Ok(analysed) if analysed.0.forecast().minimum_memory <= options.memory_budget() => {
            return Ok((analysed, false));
        }
        Err(error) if error.kind() != ErrorKind::Budget => return Err(error),
        too_large => drop(too_large),
    }
    Ok((Analysis::with_scale(a, &options.clone().ordering(Ordering::Auto))?, true))
}
