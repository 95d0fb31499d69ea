//! The verb `bench`: every run is this command again, in a fresh process, so that its peak memory is its own.

use super::arguments::{Bench, Common};
use super::failure::{Failure, Outcome};
use super::report::{Memory, Report, Seconds, shown};
use super::runs::{Benchmark, Origin, Run};
use super::{process, target};
use oocldl_output::is_stream;
use serde::Deserialize;
use std::ffi::OsString;
use std::io::{IsTerminal, Write, stderr};
use std::path::Path;
use std::process::{Command, Stdio};

/// One solve to time. What is absent is left to its default.
struct Case<'a> {
    matrix: &'a Path,
    budget: Option<u64>,
    threads: Option<usize>,
}

pub fn bench(call: &Bench, common: &Common, report: &mut Report) -> Outcome {
    call.csv.as_deref().map(target::check_writable).transpose()?;
    if call.matrices.iter().any(|path| path.as_os_str() == "-") {
        return Err(Failure::usage("each run reads its matrix again, so `bench` needs files and not standard input"));
    }
    let flags = call.settings.to_words();
    let options = flags.iter().map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let origin = Origin { version: env!("CARGO_PKG_VERSION"), cpu: process::cpu(), options };
    let mut benchmark = Benchmark { origin, runs: Vec::new() };
    let cases = cases(call, common);
    for (number, case) in (1..).zip(&cases) {
        if !common.quiet && stderr().is_terminal() {
            let _ = write!(stderr(), "run {number} of {}\r", cases.len());
        }
        let seconds = |run: &Run| run.total_seconds.filter(|_| run.error.is_none()).unwrap_or(f64::MAX);
        let runs = (0..call.repeat).map(|_| solve(case, &flags).into_run(case));
        benchmark.runs.extend(runs.min_by(|a, b| seconds(a).total_cmp(&seconds(b))));
        // After each run, so that a sweep that is stopped keeps its rows. A stream cannot be written again.
        if let Some(path) = call.csv.as_ref().filter(|path| number == cases.len() || !is_stream(path)) {
            target::write(path, |file| file.write_all(benchmark.csv().as_bytes()))?;
        }
    }
    report.benchmark = Some(benchmark);
    report.output = Some(call.csv.as_deref().map(shown));
    Ok(())
}

fn cases<'a>(call: &'a Bench, common: &Common) -> Vec<Case<'a>> {
    let mut cases = Vec::new();
    for matrix in &call.matrices {
        for budget in or_default(&common.memory) {
            cases.extend(or_default(&common.threads).into_iter().map(|threads| Case { matrix, budget, threads }));
        }
    }
    cases
}

fn or_default<V: Copy>(values: &[V]) -> Vec<Option<V>> {
    if values.is_empty() { vec![None] } else { values.iter().copied().map(Some).collect() }
}

/// A process that dies is an error like any other.
fn solve(case: &Case, flags: &[OsString]) -> Printed {
    let output = std::env::current_exe().and_then(|program| {
        Command::new(program)
            .args(["solve", "--json", "--alone"])
            .args(flags)
            .args(case.budget.map(|bytes| format!("--memory={bytes}")))
            .args(case.threads.map(|count| format!("--threads={count}")))
            .arg("--")
            .arg(case.matrix)
            .stderr(Stdio::null())
            .output()
    });
    let failure = |message| Printed { error: Some(PrintedError { message }), ..Printed::default() };
    match output {
        Ok(output) => serde_json::from_slice(&output.stdout)
            .unwrap_or_else(|_| failure(format!("the run died: {}", output.status))),
        Err(cause) => failure(format!("the run could not be started: {cause}")),
    }
}

/// What a row takes from the JSON of `solve`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Printed {
    n: Option<u64>,
    entries: Option<u64>,
    threads: Option<usize>,
    predicted_factor_entries: Option<u64>,
    factor_entries: Option<u64>,
    predicted_flops: Option<f64>,
    flops: Option<f64>,
    delayed: Option<u64>,
    phases: Option<u64>,
    backward_error: Option<f64>,
    ordering: Option<String>,
    scaling: Option<String>,
    precision: Option<String>,
    kernel: Option<String>,
    seconds: Option<Seconds>,
    memory: Option<Memory>,
    io: Option<PrintedTraffic>,
    error: Option<PrintedError>,
}

#[derive(Clone, Copy, Deserialize)]
struct PrintedTraffic {
    read: u64,
    written: u64,
}

#[derive(Deserialize)]
struct PrintedError {
    message: String,
}

impl Printed {
    fn into_run(self, case: &Case) -> Run {
        let seconds = self.seconds.unwrap_or_default();
        let rate = self.predicted_flops.zip(seconds.factor).map(|(flops, seconds)| flops / seconds / 1e9);
        Run {
            matrix: shown(case.matrix),
            n: self.n,
            entries: self.entries,
            budget: case.budget.or(self.memory.map(|memory| memory.budget)),
            threads: case.threads.or(self.threads),
            read_seconds: seconds.read,
            analyse_seconds: seconds.analyse,
            factor_seconds: seconds.factor,
            solve_seconds: seconds.solve,
            refine_seconds: seconds.refine,
            total_seconds: self.seconds.map(|seconds| seconds.total),
            predicted_factor_entries: self.predicted_factor_entries,
            factor_entries: self.factor_entries,
            predicted_flops: self.predicted_flops,
            flops: self.flops,
            forecast_gflops: rate.filter(|rate| rate.is_finite()),
            delayed: self.delayed,
            phases: self.phases,
            bytes_read: self.io.map(|io| io.read),
            bytes_written: self.io.map(|io| io.written),
            peak_memory: self.memory.and_then(|memory| memory.peak),
            backward_error: self.backward_error,
            ordering: self.ordering,
            scaling: self.scaling,
            precision: self.precision,
            kernel: self.kernel,
            error: self.error.map(|error| error.message),
        }
    }
}
