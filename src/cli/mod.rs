//! Parses a call, runs its verb, and prints the outcome. It uses only the library's public interface.

mod arguments;
mod eigs;
mod failure;
mod generate;
mod interrupt;
mod load;
mod process;
mod progress;
mod ranks;
mod report;
mod sizes;
mod summary;
mod target;
mod verbs;

use arguments::{Analyse, Arguments, Factor, Problem, Verb};
use clap::Parser;
use failure::{Failure, Outcome};
use oocldl::Complex64;
use report::Report;
use std::io::{Write, stderr, stdout};
use std::path::Path;
use std::process::ExitCode;

pub fn main() -> ExitCode {
    process::prepare();
    let mut report = Report::new();
    let (json, outcome) = match Arguments::try_parse() {
        Ok(arguments) => (arguments.common.json, run(&arguments, &mut report)),
        Err(error) if error.use_stderr() && std::env::args_os().any(|word| word == "--json") => {
            (true, Err(Failure::usage(error.to_string().trim_start_matches("error: ").trim_end())))
        }
        Err(error) => error.exit(),
    };
    let printed = match json {
        _ if ranks::rank() > 0 && outcome.is_ok() => Ok(()),
        true => print(&report.into_json(outcome.as_ref().err())),
        false => print_for_people(&report),
    };
    // A failure goes to standard error even beside the JSON, which a script may have redirected.
    let exit_code = outcome.and(printed).err().map_or(0, |failure| {
        let rank = if ranks::size() > 1 { format!(" on rank {}", ranks::rank()) } else { String::new() };
        let _ = writeln!(stderr(), "error{rank}: {}", failure.message);
        failure.exit_code()
    });
    ranks::finish(exit_code);
    ExitCode::from(exit_code)
}

fn run(arguments: &Arguments, report: &mut Report) -> Outcome {
    if let Verb::Eigs(_) = arguments.verb {
        ranks::start()?;
    }
    match &arguments.verb {
        Verb::Eigs(call) if is_complex(&call.problem(), None) => run_as::<Complex64>(arguments, report),
        Verb::Solve(call) if is_complex(&call.problem, call.rhs.as_deref()) => run_as::<Complex64>(arguments, report),
        Verb::Analyse(Analyse { problem, .. }) | Verb::Factor(Factor { problem, .. }) if is_complex(problem, None) => {
            run_as::<Complex64>(arguments, report)
        }
        Verb::Info(call) if is_saved_complex(&call.factor) => run_as::<Complex64>(arguments, report),
        _ => run_as::<f64>(arguments, report),
    }
}

fn run_as<T: oocldl::Scalar>(arguments: &Arguments, report: &mut Report) -> Outcome {
    let common = &arguments.common;
    match &arguments.verb {
        Verb::Solve(call) => verbs::solve::<T>(call, common, report),
        Verb::Analyse(call) => verbs::analyse::<T>(call, common, report),
        Verb::Factor(call) => verbs::factor::<T>(call, common, report),
        Verb::Eigs(call) => eigs::eigs::<T>(call, common, report),
        Verb::Info(call) => verbs::info::<T>(call, common, report),
        Verb::Generate(call) => generate::generate(call, report),
    }
}

/// Whether any input is complex. A pipe cannot be asked, and a bad file is reported when it is read.
fn is_complex(problem: &Problem, rhs: Option<&Path>) -> bool {
    if problem.matrix.is_dir() {
        return is_saved_complex(&problem.matrix);
    }
    let mut files = [Some(problem.matrix.as_path()), problem.mass.as_deref(), rhs].into_iter().flatten();
    problem.reading.complex || files.any(|path| path.is_file() && oocldl::is_complex(path).unwrap_or(false))
}

fn is_saved_complex(folder: &Path) -> bool {
    oocldl::FactorReport::read(folder).is_ok_and(|report| report.complex)
}

fn print_for_people(report: &Report) -> Outcome {
    let printed = print(&summary::summary(report));
    for warning in report.warnings() {
        let _ = writeln!(stderr(), "warning: {warning}");
    }
    printed
}

/// A reader that has gone away, as `head` does, is no failure.
fn print(text: &str) -> Outcome {
    match stdout().write_all(text.as_bytes()).and_then(|()| stdout().flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::storage(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}
