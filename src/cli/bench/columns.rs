//! The rows of a benchmark, as JSON, CSV and a table.

use crate::cli::sizes::show_size;
use serde_json::{Map, Value, json};
use std::path::Path;

/// Each column's name, and where the JSON of `solve` has it.
const COLUMNS: [(&str, &str); 25] = [
    ("n", "/n"),
    ("entries", "/entries"),
    ("budget", "/memory/budget"),
    ("threads", "/threads"),
    ("read_seconds", "/seconds/read"),
    ("analyse_seconds", "/seconds/analyse"),
    ("factor_seconds", "/seconds/factor"),
    ("solve_seconds", "/seconds/solve"),
    ("refine_seconds", "/seconds/refine"),
    ("total_seconds", "/seconds/total"),
    ("predicted_factor_entries", "/predicted_factor_entries"),
    ("factor_entries", "/factor_entries"),
    ("predicted_flops", "/predicted_flops"),
    ("flops", "/flops"),
    ("delayed", "/delayed"),
    ("phases", "/phases"),
    ("bytes_read", "/io/read"),
    ("bytes_written", "/io/written"),
    ("peak_memory", "/memory/peak"),
    ("backward_error", "/backward_error"),
    ("ordering", "/ordering"),
    ("scaling", "/scaling"),
    ("precision", "/precision"),
    ("kernel", "/kernel"),
    ("error", "/error/message"),
];

type Show = fn(f64) -> String;

/// The headings of the table for people.
const SHOWN: [(&str, &str, Show); 14] = [
    ("budget", "budget", size),
    ("threads", "threads", whole),
    ("analyse", "analyse_seconds", hundredths),
    ("factor", "factor_seconds", hundredths),
    ("solve", "solve_seconds", hundredths),
    ("total", "total_seconds", hundredths),
    ("Gflop/s", "forecast_gflops", |rate| format!("{rate:.1}")),
    ("L", "factor_entries", |count| format!("{count:.2e}")),
    ("delayed", "delayed", whole),
    ("phases", "phases", whole),
    ("read", "bytes_read", size),
    ("written", "bytes_written", size),
    ("peak", "peak_memory", size),
    ("backward", "backward_error", |error| format!("{error:.0e}")),
];

fn size(bytes: f64) -> String {
    show_size(bytes as u64)
}

fn whole(count: f64) -> String {
    count.to_string()
}

fn hundredths(seconds: f64) -> String {
    format!("{seconds:.2}")
}

pub fn row(matrix: &Path, (budget, threads): (Option<u64>, Option<usize>), run: &Value) -> Value {
    let mut row = json!({"matrix": matrix.to_string_lossy()});
    for (name, place) in COLUMNS {
        row[name] = run.pointer(place).cloned().unwrap_or_default();
        if name == "flops" {
            // In forecast flops, so that delays cannot flatter it.
            let figures = row["predicted_flops"].as_f64().zip(row["factor_seconds"].as_f64());
            row["forecast_gflops"] = figures.map(|(flops, seconds)| flops / seconds / 1e9).into();
        }
    }
    budget.into_iter().for_each(|budget| row["budget"] = budget.into());
    threads.into_iter().for_each(|threads| row["threads"] = threads.into());
    row
}

/// Every line also has the members of `about`.
pub fn csv(rows: &[Value], about: &Value) -> String {
    fn members<'a>(row: &'a Value, about: &'a Value) -> impl Iterator<Item = (&'a String, &'a Value)> {
        [row, about].into_iter().filter_map(Value::as_object).flat_map(Map::iter)
    }
    let field = |value: &Value| match value {
        Value::Null => String::new(),
        // A spreadsheet would take such text for a formula.
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("\"'{}\"", text.replace('"', "\"\""))
        }
        Value::String(text) => format!("\"{}\"", text.replace('"', "\"\"")),
        number => number.to_string(),
    };
    let names = rows.first().map(|row| members(row, about).map(|(name, _)| name.clone()).collect::<Vec<_>>());
    let lines = rows.iter().map(|row| members(row, about).map(|(_, value)| field(value)).collect());
    names.into_iter().chain(lines).map(|fields| fields.join(",") + "\n").collect()
}

/// The headings and the rows, if the report has any; the last cell of a row is its error.
pub fn cells(all: &Value) -> Vec<Vec<String>> {
    let Some(rows) = all["runs"].as_array() else { return Vec::new() };
    let text = |value: &Value| value.as_str().unwrap_or_default().replace(char::is_control, " ");
    let headings =
        ["matrix"].into_iter().chain(SHOWN.map(|(heading, ..)| heading)).chain([""]).map(String::from).collect();
    let line = |row: &Value| {
        let figures = SHOWN.map(|(_, name, show)| row[name].as_f64().map_or("-".into(), show));
        [text(&row["matrix"])].into_iter().chain(figures).chain([text(&row["error"])]).collect()
    };
    [headings].into_iter().chain(rows.iter().map(line)).collect()
}

pub fn table(all: &Value) -> String {
    let lines = cells(all);
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let padded = |(column, cell): (usize, &String)| match column {
        0 => format!("{cell:0$}", width(0)),
        _ if column > SHOWN.len() => cell.clone(),
        _ => format!("{cell:>0$}", width(column)),
    };
    lines
        .iter()
        .map(|line| line.iter().enumerate().map(padded).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n")
        .collect()
}
