//! The verbs that work on a matrix or a factor. Each fills the report as it goes, so a failure keeps what was known.

use super::arguments::{Accuracy, Common, Factor, Info, Problem, Solve, Tuning};
use super::failure::{Failure, Outcome};
use super::load::{Loaded, common_options, load, plain_options};
use super::progress::{ProgressLine, watch};
use super::report::Report;
use super::target;
use oocldl::{Analysis, ErrorKind, Existing, FactorReport, Options, Scalar, Solver, Traffic, dense_shape};
use serde_json::json;
use std::path::Path;
use std::time::Instant;

pub fn analyse<T: Scalar>(problem: &Problem, common: &Common, report: &mut Report) -> Outcome {
    let progress = ProgressLine::new(common.quiet);
    let Loaded { matrix, options, loading_memory } = read::<T>(problem, common, report)?;
    let started = Instant::now();
    let analysis = Analysis::new(&matrix, &watch(options, progress.as_ref(), false))?;
    report.add_seconds("analyse", started.elapsed().as_secs_f64());
    report.add_forecast(analysis.forecast(), loading_memory);
    Ok(())
}

pub fn factor<T: Scalar>(call: &Factor, common: &Common, report: &mut Report) -> Outcome {
    let progress = ProgressLine::new(common.quiet);
    let Loaded { matrix, options, .. } = read::<T>(&call.problem, common, report)?;
    let options = watch(options, progress.as_ref(), call.save.is_some());
    let existing = match (call.resume, call.overwrite) {
        (true, _) => Existing::Resume,
        (_, true) => Existing::Overwrite,
        _ => Existing::Refuse,
    };
    let solver = match &call.save {
        Some(folder) => Solver::create(matrix, folder, existing, &options).map_err(|error| with_flag(error.into()))?,
        None => Solver::new(matrix, &options)?,
    };
    report.add_factor(solver.report(), solver.traffic());
    report.add(json!({"saved": call.save.as_deref().map(Path::to_string_lossy)}));
    Ok(())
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
    let (saved, options, mut traffic) = (FactorReport::read(&call.factor)?, common_options(common), Traffic::default());
    if call.verify {
        let solver = Solver::<T>::open(&call.factor, &options)?;
        solver.verify()?;
        traffic = solver.traffic();
    }
    report.add_problem((saved.n, saved.entries), &[], &options);
    report.add_factor(&saved, traffic);
    report.add(json!({"verified": call.verify}));
    Ok(())
}

pub fn solve<T: Scalar>(call: &Solve, common: &Common, report: &mut Report) -> Outcome {
    let (rhs, output, problem) = (call.rhs.as_deref(), call.output.as_deref(), &call.problem);
    let shape = rhs.map(dense_shape).transpose()?;
    output.map(target::check_writable).transpose()?;
    let progress = ProgressLine::new(common.quiet);
    let check_shape = |n: usize| match rhs.zip(shape).filter(|(_, (rows, _))| *rows != n) {
        Some((path, (rows, columns))) => {
            let remedy = if columns == n { "transpose it" } else { "each right-hand side is a column of that length" };
            Err(Failure::input(format!(
                "{} is {rows} × {columns}, but the matrix has order {n}: {remedy}",
                path.display()
            )))
        }
        None => Ok(()),
    };
    let mut solver = if problem.matrix.is_dir() {
        let solver = open::<T>(problem, &watch(plain_options(problem, common)?, progress.as_ref(), false), report)?;
        check_shape(solver.report().n).map(|()| solver)?
    } else {
        let Loaded { matrix, options, .. } = read::<T>(problem, common, report)?;
        check_shape(matrix.n())?;
        Solver::new(matrix, &watch(options, progress.as_ref(), false))?
    };
    let solved = solver.solve_files(rhs, output);
    // Only now, since the solve may have factored again.
    report.add_factor(solver.report(), solver.traffic());
    if problem.matrix.is_dir() && shapes_the_factor(problem) {
        report.warn("the options that shape a factor have no effect on a saved one");
    }
    let is_written = solved.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Numerical);
    solver.last_solve().into_iter().for_each(|solve| report.add_solve(solve, output.filter(|_| is_written)));
    Ok(solved?)
}

fn shapes_the_factor(problem: &Problem) -> bool {
    let Accuracy { precision, scaling, threshold, zero_tolerance, static_pivot, positive_definite, .. } =
        &problem.accuracy;
    let Tuning { ordering, block_width, merge_threshold, .. } = &problem.tuning;
    let numbers =
        threshold.or(*zero_tolerance).or(*static_pivot).is_some() || block_width.or(*merge_threshold).is_some();
    numbers || precision.is_some() || scaling.is_some() || ordering.is_some() || *positive_definite
}

fn open<T: Scalar>(problem: &Problem, options: &Options, report: &mut Report) -> Outcome<Solver<T>> {
    if problem.shift.is_some() {
        return Err(Failure::usage("a saved factor cannot be shifted: give --shift to `factor --save`"));
    }
    let solver = Solver::<T>::open(&problem.matrix, options)?;
    report.add_problem((solver.report().n, solver.report().entries), &[], options);
    Ok(solver)
}

fn read<T: Scalar>(problem: &Problem, common: &Common, report: &mut Report) -> Outcome<Loaded<T>> {
    let loaded = load::<T>(problem, common)?;
    report.add_problem((loaded.matrix.n(), loaded.matrix.entries()), loaded.matrix.warnings(), &loaded.options);
    Ok(loaded)
}
