//! The verb `inverse`. Under a launcher, rank 0 does it alone.

use super::arguments::{Common, Inverse};
use super::failure::{Failure, Outcome};
use super::load::{Loaded, Sharing, plain_options};
use super::progress::{ProgressLine, with_progress};
use super::report::{Report, Timed, shown};
use super::verbs::{factored, open, read, warn_of_idle_options};
use super::{process, target};
use oocldl::{Analysis, FactorReport, Options, Scalar, Solver, SymmetricMatrix, read_pattern, write_matrix};
use std::path::Path;
use std::time::Instant;

/// A matrix that only waits goes to the store if it has more than this share of the budget.
const WAITING_SHARE: usize = 64;
/// A factorization with its inversion, in the flops of the first; and a refined solve, in flops for each entry of L.
const INVERSION_COST: f64 = 3.0;
const SOLVE_COST: f64 = 8.0;

pub fn inverse<T: Scalar>(call: &Inverse, common: &Common, report: &mut Report) -> Outcome {
    target::check_writable(&call.output)?;
    let progress = ProgressLine::new(common.quiet);
    let problem = &call.problem;
    let alone = Sharing::Forecast(1);
    let wanted;
    let mut solver = if problem.matrix.is_dir() {
        let options = with_progress(plain_options(&problem.settings, common, alone)?, progress.as_ref(), false);
        let n = FactorReport::read(&problem.matrix)?.n;
        wanted = call.entries.as_deref().map(|path| read_wanted(path, n, &options)).transpose()?;
        let reserved = process::overhead(1) + wanted.as_ref().map_or(0, SymmetricMatrix::bytes);
        open::<T>(problem, &options.reserved(reserved), report)?
    } else {
        let Loaded { mut matrix, options, mut reserved, .. } = read::<T>(problem, common, alone, report)?;
        let options = with_progress(options, progress.as_ref(), false);
        wanted = match &call.entries {
            Some(path) => {
                let started = Instant::now();
                matrix = set_aside(matrix, &options)?;
                let beside = options.clone().reserved(reserved + matrix.bytes()).numbered_like(&matrix);
                let pattern = read_wanted(path, matrix.n(), &beside)?;
                reserved += pattern.bytes();
                report.add_seconds(Timed::Read, started.elapsed().as_secs_f64());
                Some(pattern)
            }
            None => None,
        };
        if let Some(pattern) = wanted.as_ref().filter(|_| call.factoring.analysis.is_none()) {
            let started = Instant::now();
            matrix = with_places_if_that_pays(matrix, pattern, &options, reserved)?;
            report.add_seconds(Timed::Analyse, started.elapsed().as_secs_f64());
        }
        factored(matrix, &call.factoring, &options.reserved(reserved))?
    };

    let outcome = write_entries(call, wanted.as_ref(), &mut solver, report);
    // Only now, since the inversion may have factored again.
    report.add_factor(solver.report(), solver.traffic());
    report.record_analysis(solver.factor().analysis());
    warn_of_idle_options(problem, &call.factoring, report);
    outcome?;
    solver.last_inverse().into_iter().for_each(|inverse| report.add_inverse(inverse));
    report.output = Some(Some(shown(&call.output)));
    report.condition = call.factoring.condition.then(|| solver.condition()).transpose()?;
    Ok(())
}

fn write_entries<T: Scalar>(
    call: &Inverse,
    wanted: Option<&SymmetricMatrix<T>>,
    solver: &mut Solver<T>,
    report: &mut Report,
) -> Outcome {
    if call.diagonal {
        return Ok(solver.inverse_diagonal(&call.output)?);
    }
    let entries = solver.inverse_entries(wanted)?;
    let started = Instant::now();
    write_matrix(&call.output, &entries)?;
    report.add_seconds(Timed::Read, started.elapsed().as_secs_f64());
    Ok(())
}

fn read_wanted<T: Scalar>(path: &Path, n: usize, options: &Options) -> Outcome<SymmetricMatrix<T>> {
    let pattern = read_pattern::<T>(path, n, options)?;
    if pattern.n() != n {
        let message = format!("{} has order {}, but the matrix has order {n}", path.display(), pattern.n());
        return Err(Failure::input(message));
    }
    set_aside(pattern, options)
}

fn set_aside<T: Scalar>(matrix: SymmetricMatrix<T>, options: &Options) -> Outcome<SymmetricMatrix<T>> {
    Ok(if matrix.bytes() > options.memory_budget() / WAITING_SHARE { matrix.stored(options)? } else { matrix })
}

/// With zeros at the wanted entries, the factor has a place for each. Their fill may cost more than a solve for each of
/// their columns would.
fn with_places_if_that_pays<T: Scalar>(
    matrix: SymmetricMatrix<T>,
    pattern: &SymmetricMatrix<T>,
    options: &Options,
    reserved: usize,
) -> Outcome<SymmetricMatrix<T>> {
    if matrix.fixed_rows() > 0 {
        return Ok(matrix);
    }
    let widened = matrix.shifted(0.0, Some(pattern))?;
    let added = widened.entries() - matrix.entries();
    if added == 0 {
        return Ok(matrix);
    }
    let forecast = |own: &SymmetricMatrix<T>, other: &SymmetricMatrix<T>| {
        let analysis = Analysis::new(own, &options.clone().reserved(reserved + other.bytes()));
        analysis.map(|analysis| analysis.forecast().clone())
    };
    let with_places = INVERSION_COST * forecast(&widened, &matrix)?.flops;
    let plain = forecast(&matrix, &widened)?;
    let solves = SOLVE_COST * plain.factor_entries as f64 * added.min(matrix.n()) as f64;
    Ok(if with_places < INVERSION_COST * plain.flops + solves { widened } else { matrix })
}
