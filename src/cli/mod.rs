//! Parses a call, runs its verb, and prints the outcome. It calls only the library's public interface.

mod arguments;
mod bench;
mod eigs;
mod failure;
mod generate;
mod grid;
mod interrupt;
mod inverse;
mod load;
mod page;
mod paths;
mod process;
mod progress;
mod ranks;
mod recording;
mod report;
mod runs;
mod sizes;
mod summary;
mod target;
mod trace;
mod verbs;

use arguments::{Analyse, Arguments, Factor, Inverse, Problem, Verb};
use clap::{CommandFactory, Parser};
use failure::{Failure, Outcome};
use oocldl::Complex64;
use paths::Paths;
use recording::{Lanes, Recording};
use report::{Report, shown};
use runs::Benchmark;
use std::io::{Write, stderr, stdout};
use std::path::Path;
use std::process::ExitCode;

pub fn main() -> ExitCode {
    process::prepare();
    let mut report = Report::new();
    let mut has_standard_output = true;
    let mut json = false;
    let outcome = match Arguments::try_parse() {
        Ok(Arguments { verb: Verb::Completions { shell }, .. }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "oocldl", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
        Ok(arguments) => {
            json = arguments.common.json;
            let paths = Paths::of(&arguments);
            has_standard_output = !paths.takes_standard_output();
            let started = if arguments.common.alone { Ok(()) } else { ranks::start() };
            started.and_then(|()| paths.check(json)).and_then(|()| run_with_page(arguments, &mut report))
        }
        Err(error) if error.use_stderr() && std::env::args_os().any(|word| word == "--json") => {
            json = true;
            Err(Failure::usage(error.to_string().trim_start_matches("error: ").trim_end()))
        }
        Err(error) => error.exit(),
    };
    report.measure();
    report.error = outcome.clone().err();
    let endings = ranks::meet(report.ending());
    // The first rank that has failed speaks for all, and otherwise rank 0.
    let failed = endings.iter().flatten().position(|ending| ending.exit_code != 0);
    if let Some(endings) = &endings {
        report.add_peaks(endings);
        if failed.unwrap_or(0) != ranks::rank() {
            ranks::finish(None);
            return ExitCode::from(endings[failed.unwrap_or(0)].exit_code as u8);
        }
    }
    let printed = match json {
        true => print(&(serde_json::to_string(&report).unwrap_or_default() + "\n")),
        false => print_for_people(&report, has_standard_output),
    };
    // A failure goes to standard error even beside the JSON, which a script may have redirected.
    let exit_code = outcome.and(printed).err().map_or(0, |failure| {
        let rank = if ranks::rank() > 0 { format!(" on rank {}", ranks::rank()) } else { String::new() };
        let _ = writeln!(stderr(), "error{rank}: {}", failure.message);
        failure.exit_code()
    });
    ranks::finish(endings.is_none().then_some(exit_code));
    ExitCode::from(exit_code)
}

/// A run that fails gets its page too.
fn run_with_page(mut arguments: Arguments, report: &mut Report) -> Outcome {
    arguments.verb.expand_shorthands();
    let Arguments { verb, common } = &arguments;
    if common.memory.len().max(common.threads.len()) > 1 && !matches!(verb, Verb::Bench(_)) {
        return Err(Failure::usage(
            "only `bench` takes several budgets or thread counts: give one, with a decimal point",
        ));
    }
    if ranks::rank() > 0 && !matches!(verb, Verb::Solve(_) | Verb::Factor(_) | Verb::Eigs(_)) {
        return Ok(());
    }
    let Some(path) = common.report.as_ref().filter(|_| ranks::rank() == 0) else { return run(&arguments, report) };
    target::check_writable(path)?;
    report.recording = Some(Recording::start());
    let outcome = run(&arguments, report);
    report.measure();
    let Some(recording) = report.recording.take() else { return outcome };
    let written = page::write(path, report, recording, outcome.as_ref().err());
    report.page = written.is_ok().then(|| shown(path));
    outcome.and(written)
}

fn run(arguments: &Arguments, report: &mut Report) -> Outcome {
    let path = arguments.common.trace.as_deref().filter(|_| ranks::rank() == 0);
    if path == Some(Path::new("-")) {
        return Err(Failure::usage("--trace needs a file: name one"));
    }
    let mut lanes = report.recording.is_some().then(Lanes::new);
    let outcome = trace::traced(path, &mut lanes, || run_verb(arguments, report));
    if let Some(recording) = &mut report.recording {
        recording.lanes = lanes;
    }
    outcome
}

fn run_verb(arguments: &Arguments, report: &mut Report) -> Outcome {
    match &arguments.verb {
        Verb::Eigs(call) if is_complex(&call.problem(), None) => run_as::<Complex64>(arguments, report),
        Verb::Solve(call) if is_complex(&call.problem, call.rhs.as_deref()) => run_as::<Complex64>(arguments, report),
        Verb::Analyse(Analyse { problem, .. })
        | Verb::Factor(Factor { problem, .. })
        | Verb::Inverse(Inverse { problem, .. })
            if is_complex(problem, None) =>
        {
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
        Verb::Inverse(call) => inverse::inverse::<T>(call, common, report),
        Verb::Info(call) => verbs::info::<T>(call, common, report),
        Verb::Generate(call) => generate::generate(call, common, report),
        Verb::Bench(call) => bench::bench(call, common, report),
        Verb::Completions { .. } => Ok(()),
    }
}

/// Whether any input is complex. A named pipe cannot be asked, and a bad file is reported when it is read.
fn is_complex(problem: &Problem, rhs: Option<&Path>) -> bool {
    if problem.matrix.is_dir() {
        return is_saved_complex(&problem.matrix);
    }
    let mut matrices = [&problem.matrix].into_iter().chain(&problem.mass);
    problem.settings.has("complex")
        || matrices.any(|path| load::is_rereadable(path) && oocldl::is_complex(path).unwrap_or(false))
        || rhs
            .is_some_and(|path| load::is_rereadable(path) && oocldl::dense_shape(path).is_ok_and(|shape| shape.complex))
}

fn is_saved_complex(folder: &Path) -> bool {
    oocldl::FactorReport::read(folder).is_ok_and(|report| report.complex)
}

/// The summary gives way to an output that goes to standard output.
fn print_for_people(report: &Report, has_standard_output: bool) -> Outcome {
    let table = report.benchmark.as_ref().map(Benchmark::table).unwrap_or_default();
    let text = table + &summary::summary(report);
    let printed = if has_standard_output {
        print(&text)
    } else {
        let _ = stderr().write_all(text.as_bytes());
        Ok(())
    };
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
