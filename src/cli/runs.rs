//! The rows of a benchmark, as JSON, CSV and a table.

use super::sizes::show_size;
use serde::Serialize;
use serde_json::Value;

#[derive(Serialize)]
pub struct Benchmark {
    #[serde(flatten)]
    pub origin: Origin,
    pub runs: Vec<Run>,
}

/// What is needed to cite the figures.
#[derive(Serialize)]
pub struct Origin {
    pub version: &'static str,
    pub cpu: String,
    pub options: String,
}

/// One solve. A figure is absent if the run failed before it was known.
#[derive(Serialize)]
pub struct Run {
    pub matrix: String,
    pub n: Option<u64>,
    pub entries: Option<u64>,
    pub budget: Option<u64>,
    pub threads: Option<usize>,
    pub read_seconds: Option<f64>,
    pub analyse_seconds: Option<f64>,
    pub factor_seconds: Option<f64>,
    pub solve_seconds: Option<f64>,
    pub refine_seconds: Option<f64>,
    pub total_seconds: Option<f64>,
    pub predicted_factor_entries: Option<u64>,
    pub factor_entries: Option<u64>,
    pub predicted_flops: Option<f64>,
    pub flops: Option<f64>,
    /// In forecast flops, so that delays cannot flatter it.
    pub forecast_gflops: Option<f64>,
    pub delayed: Option<u64>,
    pub phases: Option<u64>,
    pub bytes_read: Option<u64>,
    pub bytes_written: Option<u64>,
    pub peak_memory: Option<u64>,
    pub backward_error: Option<f64>,
    pub ordering: Option<String>,
    pub scaling: Option<String>,
    pub precision: Option<String>,
    pub kernel: Option<String>,
    pub error: Option<String>,
}

type Cell = fn(&Run) -> Option<String>;

/// The figures of the table for people, under their headings.
const FIGURES: [(&str, Cell); 14] = [
    ("budget", |run| run.budget.map(show_size)),
    ("threads", |run| Some(run.threads?.to_string())),
    ("analyse", |run| run.analyse_seconds.map(hundredths)),
    ("factor", |run| run.factor_seconds.map(hundredths)),
    ("solve", |run| run.solve_seconds.map(hundredths)),
    ("total", |run| run.total_seconds.map(hundredths)),
    ("Gflop/s", |run| Some(format!("{:.1}", run.forecast_gflops?))),
    ("L", |run| Some(format!("{:.2e}", run.factor_entries? as f64))),
    ("delayed", |run| Some(run.delayed?.to_string())),
    ("phases", |run| Some(run.phases?.to_string())),
    ("read", |run| run.bytes_read.map(show_size)),
    ("written", |run| run.bytes_written.map(show_size)),
    ("peak", |run| run.peak_memory.map(show_size)),
    ("backward", |run| Some(format!("{:.0e}", run.backward_error?))),
];

fn hundredths(seconds: f64) -> String {
    format!("{seconds:.2}")
}

impl Benchmark {
    /// The columns are the keys of a run in JSON, and then those of the origin.
    pub fn csv(&self) -> String {
        #[derive(Serialize)]
        struct Line<'a> {
            #[serde(flatten)]
            run: &'a Run,
            #[serde(flatten)]
            origin: &'a Origin,
        }
        let mut text = String::new();
        for run in &self.runs {
            let Ok(Value::Object(line)) = serde_json::to_value(Line { run, origin: &self.origin }) else { continue };
            if text.is_empty() {
                text = line.keys().cloned().collect::<Vec<_>>().join(",") + "\n";
            }
            text += &(line.values().map(csv_field).collect::<Vec<_>>().join(",") + "\n");
        }
        text
    }

    /// The headings and the rows; the last cell of a row is its error.
    pub fn cells(&self) -> Vec<Vec<String>> {
        let on_one_line = |text: &str| text.replace(char::is_control, " ");
        let headings = ["matrix"].into_iter().chain(FIGURES.map(|(heading, _)| heading)).chain([""]);
        let mut lines = vec![headings.map(String::from).collect()];
        for run in &self.runs {
            let mut line = vec![on_one_line(&run.matrix)];
            line.extend(FIGURES.map(|(_, cell)| cell(run).unwrap_or("-".into())));
            line.push(on_one_line(run.error.as_deref().unwrap_or_default()));
            lines.push(line);
        }
        lines
    }

    pub fn table(&self) -> String {
        let lines = self.cells();
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let mut text = String::new();
        for line in &lines {
            let mut padded = format!("{:1$}", line[0], width(0));
            for (column, cell) in line.iter().enumerate().skip(1) {
                let is_figure = column <= FIGURES.len();
                padded += &format!("  {cell:>0$}", if is_figure { width(column) } else { 0 });
            }
            text += padded.trim_end();
            text.push('\n');
        }
        text
    }
}

fn csv_field(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        // A spreadsheet would take such text for a formula.
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("\"'{}\"", text.replace('"', "\"\""))
        }
        Value::String(text) => format!("\"{}\"", text.replace('"', "\"\"")),
        number => number.to_string(),
    }
}
