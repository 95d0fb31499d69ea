//! The verbs that work on a matrix or a factor. Each fills the report as it goes, so a failure keeps what was known.

use super::arguments::{Analyse, Common, Factor, Factoring, Info, Problem, Solve};
use super::failure::{Failure, Outcome};
use super::load::{Loaded, Sharing, budget_to_read, common_options, load, plain_options};
use super::progress::{ProgressLine, with_progress};
use super::report::{Report, Timed, shown};
use super::{ranks, target};
use oocldl::{
    Analysis, ErrorKind, Existing, FactorReport, Options, Scalar, Schur, Solver, SymmetricMatrix, Traffic, dense_shape,
    read_variables, rhs_shape,
};
use std::path::Path;
use std::time::Instant;

pub fn analyse<T: Scalar>(call: &Analyse, common: &Common, report: &mut Report) -> Outcome {
    let progress = ProgressLine::new(common.quiet);
    let Loaded { mut matrix, options, loading_memory, .. } =
        read::<T>(&call.problem, common, Sharing::Forecast(call.ranks.unwrap_or_else(ranks::size)), report)?;
    let started = Instant::now();
    let options = with_progress(options, progress.as_ref(), false);
    let analysis = match Analysis::new(&matrix, &options) {
        Err(error) if error.kind() == ErrorKind::Budget && !matrix.is_stored() => {
            matrix = matrix.stored(&options)?;
            Analysis::new(&matrix, &options)?
        }
        analysis => analysis?,
    };
    report.add_seconds(Timed::Analyse, started.elapsed().as_secs_f64());
    let reading_memory = budget_to_read::<T>(&call.problem.matrix, &options).unwrap_or(0);
    report.add_forecast(analysis.forecast(), loading_memory.max(reading_memory));
    report.record_analysis(&analysis);
    if let Some(folder) = &call.save {
        analysis.save(folder, existing(false, call.overwrite)).map_err(|error| with_flag(error.into()))?;
    }
    report.saved = Some(call.save.as_deref().map(shown));
    Ok(())
}

pub fn factor<T: Scalar>(call: &Factor, common: &Common, report: &mut Report) -> Outcome {
    [&call.output, &call.null_space].into_iter().flatten().try_for_each(|path| target::check_writable(path))?;
    let progress = ProgressLine::new(common.quiet);
    let existing = existing(call.resume, call.overwrite);
    let Loaded { matrix, options, reserved, .. } = read::<T>(&call.problem, common, Sharing::AmongRanks, report)?;
    // Only a plain factorization goes straight to its folder, with checkpoints.
    let direct = call.save.as_ref().filter(|_| call.schur.is_none() && call.factoring.analysis.is_none());
    let options = with_progress(options, progress.as_ref(), direct.is_some());
    // No solve follows that could replace a compressed factor that is too rough, so that must happen at once.
    let is_compressed = call.problem.settings.iter().any(|setting| setting.flag.name == "compress");
    let options = if is_compressed && call.schur.is_none() { options.refine(false) } else { options };
    let solver = match (direct, call.schur.as_ref().zip(call.output.as_ref())) {
        (Some(folder), _) => {
            Solver::create(matrix, folder, existing, &options).map_err(|error| with_flag(error.into()))?
        }
        (None, Some((list, output))) => {
            let started = Instant::now();
            let kept = read_variables(list, matrix.n())?;
            let schur = Schur::new(matrix, &kept, output, &options.reserved(reserved + size_of_val(&kept[..])))?;
            let FactorReport { analyse_seconds, factor_seconds, .. } = schur.interior().report();
            let accounted = analyse_seconds + factor_seconds + schur.file_seconds();
            report.add_seconds(Timed::Read, schur.file_seconds());
            report.add_seconds(Timed::Solve, started.elapsed().as_secs_f64() - accounted);
            report.kept = Some(kept.len());
            report.output = Some(Some(shown(output)));
            schur.into_interior()
        }
        (None, None) => factored(matrix, &call.factoring, &options)?,
    };
    let started = Instant::now();
    let outcome = run_queries(call, &solver, report);
    report.add_factor(solver.report(), solver.traffic());
    report.record_analysis(solver.factor().analysis());
    outcome?;
    if call.factoring.condition || call.null_space.is_some() || call.export.is_some() {
        report.add_seconds(Timed::Solve, started.elapsed().as_secs_f64());
    }
    if let Some(folder) = call.save.as_ref().filter(|_| direct.is_none()) {
        solver.save(folder, existing).map_err(|error| with_flag(error.into()))?;
    }
    report.saved = Some(call.save.as_deref().map(shown));
    Ok(())
}

/// All that `factor` can ask of a finished factor.
fn run_queries<T: Scalar>(call: &Factor, solver: &Solver<T>, report: &mut Report) -> Outcome {
    if call.factoring.condition {
        report.condition = Some(solver.condition()?);
    }
    if let Some(path) = &call.null_space {
        solver.factor().null_space(path)?;
        report.null_space = Some(shown(path));
    }
    if let Some(folder) = &call.export {
        solver.factor().export(folder)?;
        report.export = Some(shown(folder));
    }
    Ok(())
}

pub fn factored<T: Scalar>(matrix: SymmetricMatrix<T>, factoring: &Factoring, options: &Options) -> Outcome<Solver<T>> {
    Ok(match &factoring.analysis {
        Some(folder) => Analysis::open(folder, options)?.solver(matrix, options)?,
        None => Solver::new(matrix, options)?,
    })
}

fn existing(resume: bool, overwrite: bool) -> Existing {
    match (resume, overwrite) {
        (true, _) => Existing::Resume,
        (_, true) => Existing::Overwrite,
        _ => Existing::Refuse,
    }
}

/// Names the flag for the remedy that the library speaks of.
fn with_flag(mut failure: Failure) -> Failure {
    let remedies = [("overwrite it", " (--overwrite)"), ("was cancelled", ": run it again with --resume")];
    failure
        .message
        .extend(remedies.into_iter().find(|(words, _)| failure.message.contains(words)).map(|(_, flag)| flag));
    failure
}

pub fn info<T: Scalar>(call: &Info, common: &Common, report: &mut Report) -> Outcome {
    let saved = FactorReport::read(&call.factor)?;
    let options = common_options(common, Sharing::Forecast(1))?;
    let mut traffic = Traffic::default();
    if call.verify {
        let solver = Solver::<T>::open(&call.factor, &options)?;
        solver.verify()?;
        traffic = solver.traffic();
    }
    report.add_problem(saved.n, saved.entries, &[], &options);
    report.add_factor(&saved, traffic);
    report.verified = Some(call.verify);
    Ok(())
}

pub fn solve<T: Scalar>(call: &Solve, common: &Common, report: &mut Report) -> Outcome {
    let rhs = call.rhs.as_deref();
    let output = call.output.as_deref();
    let problem = &call.problem;
    // A mistyped name need not wait for the matrix.
    rhs.filter(|path| !path.is_file()).map(dense_shape).transpose()?;
    output.map(target::check_writable).transpose()?;
    let progress = ProgressLine::new(common.quiet);
    // Before the factorization, which may take hours.
    let check_shape = |n: usize| {
        let columns = rhs.map(|path| rhs_shape(path, n)).transpose()?.map_or(1, |shape| shape.columns);
        output.map_or(Ok(()), |path| target::check_size(path, n.saturating_mul(columns).saturating_mul(size_of::<T>())))
    };
    let for_solving =
        |options: Options| with_progress(options.error_bounds(call.error_bounds), progress.as_ref(), false);
    let mut solver = if problem.matrix.is_dir() {
        let solver =
            open::<T>(problem, &for_solving(plain_options(&problem.settings, common, Sharing::AmongRanks)?), report)?;
        check_shape(solver.report().n).map(|()| solver)?
    } else {
        let Loaded { matrix, options, .. } = read::<T>(problem, common, Sharing::AmongRanks, report)?;
        check_shape(matrix.n())?;
        factored(matrix, &call.factoring, &for_solving(options))?
    };
    let solved = solver.solve_files(rhs, output);
    let started = Instant::now();
    let condition = (call.factoring.condition && solver.last_solve().is_some()).then(|| solver.condition());
    // Only now, since the solve may have factored again.
    report.add_factor(solver.report(), solver.traffic());
    report.record_analysis(solver.factor().analysis());
    warn_of_idle_options(problem, &call.factoring, report);
    let resolved = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    if rhs.is_some_and(|rhs| problem.matrix.is_dir() || resolved(rhs) == resolved(&problem.matrix)) {
        report.withdraw("unless it is given to --rhs");
    }
    let is_written = solved.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Numerical);
    if let Some(solve) = solver.last_solve() {
        report.add_solve(solve, output.filter(|_| is_written));
    }
    if let Some(condition) = condition {
        report.condition = Some(condition?);
        report.add_seconds(Timed::Refine, started.elapsed().as_secs_f64());
    }
    leave_to_exit(solver, common);
    Ok(solved?)
}

pub fn warn_of_idle_options(problem: &Problem, factoring: &Factoring, report: &mut Report) {
    let shapes_the_factor = problem.settings.iter().any(|setting| setting.flag.shapes_the_factor);
    if problem.matrix.is_dir() && (shapes_the_factor || factoring.analysis.is_some()) {
        report.warn("the options that shape a factor have no effect on a saved one");
    }
}

/// The end of the process frees a large factor and its files in one go. Only a report page still needs the memory.
fn leave_to_exit<T: Scalar>(solver: Solver<T>, common: &Common) {
    if common.report.is_none() && cfg!(unix) {
        std::mem::forget(solver);
    }
}

pub fn open<T: Scalar>(problem: &Problem, options: &Options, report: &mut Report) -> Outcome<Solver<T>> {
    if problem.shift.is_some() {
        return Err(Failure::usage("a saved factor cannot be shifted: give --shift to `factor --save`"));
    }
    let solver = Solver::<T>::open(&problem.matrix, options)?;
    report.add_problem(solver.report().n, solver.report().entries, &[], options);
    Ok(solver)
}

pub fn read<T: Scalar>(
    problem: &Problem,
    common: &Common,
    sharing: Sharing,
    report: &mut Report,
) -> Outcome<Loaded<T>> {
    let loaded = load::<T>(problem, common, sharing)?;
    report.add_problem(loaded.matrix.n(), loaded.matrix.entries(), loaded.matrix.warnings(), &loaded.options);
    report.matrix = Some(shown(&problem.matrix));
    if let Some(recording) = &mut report.recording {
        recording.keep_pattern(&loaded.matrix, &loaded.options)?;
    }
    Ok(loaded)
}
