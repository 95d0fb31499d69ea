//! The verbs that work on a matrix. Each fills the report as it goes, so a failure keeps what was known.

use super::arguments::{Common, Problem, Solve};
use super::failure::{Failure, Outcome};
use super::load::{Loaded, load};
use super::progress::ProgressLine;
use super::report::Report;
use super::target;
use oocldl::{Analysis, ErrorKind, Scalar, Solver, dense_shape};
use std::time::Instant;

/// A type that the command can work in.
pub trait Number: Scalar {
    const COMPLEX: bool;
}

impl Number for f64 {
    const COMPLEX: bool = false;
}

impl Number for oocldl::Complex64 {
    const COMPLEX: bool = true;
}

pub fn analyse<T: Number>(problem: &Problem, common: &Common, report: &mut Report) -> Outcome {
    let progress = ProgressLine::new(common.quiet);
    let Loaded { matrix, options, loading_memory } = read::<T>(problem, common, progress.as_ref(), report)?;
    let started = Instant::now();
    let analysis = Analysis::new(&matrix, &options)?;
    report.add_seconds("analyse", started.elapsed().as_secs_f64());
    report.add_forecast(analysis.forecast(), loading_memory);
    Ok(())
}

pub fn factor<T: Number>(problem: &Problem, common: &Common, report: &mut Report) -> Outcome {
    let progress = ProgressLine::new(common.quiet);
    let Loaded { matrix, options, .. } = read::<T>(problem, common, progress.as_ref(), report)?;
    let solver = Solver::new(matrix, &options)?;
    report.add_factor(solver.report(), solver.traffic(), T::COMPLEX);
    Ok(())
}

pub fn solve<T: Number>(call: &Solve, common: &Common, report: &mut Report) -> Outcome {
    let (rhs, output) = (call.rhs.as_deref(), call.output.as_deref());
    let shape = rhs.map(dense_shape).transpose()?;
    output.map(target::check_writable).transpose()?;
    let progress = ProgressLine::new(common.quiet);
    let Loaded { matrix, options, .. } = read::<T>(&call.problem, common, progress.as_ref(), report)?;
    if let Some((path, (rows, columns))) = rhs.zip(shape).filter(|(_, (rows, _))| *rows != matrix.n()) {
        let (path, n) = (path.display(), matrix.n());
        let remedy = if columns == n { "transpose it" } else { "each right-hand side is a column of that length" };
        return Err(Failure::input(format!("{path} is {rows} × {columns}, but the matrix has order {n}: {remedy}")));
    }
    let mut solver = Solver::new(matrix, &options)?;
    let solved = solver.solve_files(rhs, output);
    // Only now, since the solve may have factored again.
    report.add_factor(solver.report(), solver.traffic(), T::COMPLEX);
    let is_written = solved.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Numerical);
    solver.last_solve().into_iter().for_each(|solve| report.add_solve(solve, output.filter(|_| is_written)));
    Ok(solved?)
}

fn read<T: Number>(
    problem: &Problem,
    common: &Common,
    progress: Option<&ProgressLine>,
    report: &mut Report,
) -> Outcome<Loaded<T>> {
    let loaded = load(problem, common, progress)?;
    report.add_matrix(&loaded.matrix, &loaded.options);
    Ok(loaded)
}
