//! The verb `bench`: every run is this command again, in a fresh process, so that its peak memory is its own.

mod columns;

pub use columns::{cells, table};

use super::arguments::{Arguments, Bench, Common};
use super::failure::{Failure, Outcome};
use super::report::Report;
use super::{process, target};
use clap::CommandFactory;
use clap::parser::ValueSource;
use serde_json::{Value, json};
use std::ffi::OsString;
use std::io::{IsTerminal, Write, stderr};
use std::path::Path;
use std::process::{Command, Stdio};

pub fn bench(call: &Bench, common: &Common, report: &mut Report) -> Outcome {
    call.csv.as_deref().map(target::check_writable).transpose()?;
    if call.matrices.iter().any(|path| path.as_os_str() == "-") {
        return Err(Failure::usage("each run reads its matrix again, so `bench` needs files and not standard input"));
    }
    let (passed, mut rows) = (passed_on(), Vec::new());
    let options = passed.iter().map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let about = json!({"version": env!("CARGO_PKG_VERSION"), "cpu": process::cpu(), "options": options});
    let (budgets, threads) = (or_default(&common.memory), or_default(&common.threads));
    let total = call.matrices.len() * budgets.len() * threads.len();
    for matrix in &call.matrices {
        for (&budget, &threads) in
            budgets.iter().flat_map(|budget| threads.iter().map(move |threads| (budget, threads)))
        {
            if !common.quiet && stderr().is_terminal() {
                let _ = write!(stderr(), "run {} of {total}\r", rows.len() + 1);
            }
            let seconds =
                |run: &Value| run["seconds"]["total"].as_f64().filter(|_| run["error"].is_null()).unwrap_or(f64::MAX);
            let runs = (0..call.repeat).map(|_| run(matrix, (budget, threads), &passed));
            rows.extend(
                runs.min_by(|a, b| seconds(a).total_cmp(&seconds(b)))
                    .map(|run| columns::row(matrix, (budget, threads), &run)),
            );
            // After each run, so that a sweep that is stopped keeps its rows. A stream cannot be written again.
            if let Some(path) = call.csv.as_ref().filter(|path| rows.len() == total || !target::draft::is_stream(path))
            {
                target::write(path, |file| file.write_all(columns::csv(&rows, &about).as_bytes()))?;
            }
        }
    }
    report.add(about);
    report.add(json!({"runs": rows, "output": call.csv.as_deref().map(Path::to_string_lossy)}));
    Ok(())
}

fn or_default<V: Copy>(values: &[V]) -> Vec<Option<V>> {
    if values.is_empty() { vec![None] } else { values.iter().copied().map(Some).collect() }
}

/// The options of this call that `solve` has too.
fn passed_on() -> Vec<OsString> {
    let (command, mut words) = (Arguments::command(), Vec::new());
    let matches = command.clone().get_matches();
    let (Some(given), Some(solve)) = (matches.subcommand_matches("bench"), command.find_subcommand("solve")) else {
        return words;
    };
    for (option, name) in solve.get_arguments().filter_map(|option| Some((option, option.get_long()?))) {
        let id = option.get_id().as_str();
        if given.ids().any(|other| other == id) && given.value_source(id) == Some(ValueSource::CommandLine) {
            for value in given.get_raw(id).into_iter().flatten() {
                let mut word = OsString::from(format!("--{name}"));
                word.extend(["=".as_ref(), value].into_iter().filter(|_| option.get_action().takes_values()));
                words.push(word);
            }
        }
    }
    words
}

/// The JSON of one solve. A process that dies is an error like any other.
fn run(matrix: &Path, (budget, threads): (Option<u64>, Option<usize>), passed: &[OsString]) -> Value {
    let resources = budget
        .map(|bytes| format!("--memory={bytes}"))
        .into_iter()
        .chain(threads.map(|count| format!("--threads={count}")));
    let output = std::env::current_exe().and_then(|program| {
        Command::new(program)
            .args(["solve", "--json"])
            .args(passed)
            .args(resources)
            .arg("--")
            .arg(matrix)
            .stderr(Stdio::null())
            .output()
    });
    let failure = |cause: String| json!({"error": {"message": cause}});
    match output {
        Ok(output) => serde_json::from_slice(&output.stdout)
            .unwrap_or_else(|_| failure(format!("the run died: {}", output.status))),
        Err(cause) => failure(format!("the run could not be started: {cause}")),
    }
}
