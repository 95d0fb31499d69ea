//! A folder in which to run the command, and checks of its reports.

use serde_json::Value;
use std::f64::consts::PI;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};
use tempfile::TempDir;

/// A folder to work in, with copies of the samples.
pub struct Desk(pub TempDir);

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        for name in ["indefinite.mtx", "indefinite-rhs.mtx", "saddle.mtx", "singular.mtx"] {
            fs::copy(Path::new("matrices").join(name), desk.0.path().join(name)).unwrap();
        }
        fs::create_dir(desk.0.path().join("store")).unwrap();
        desk
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oocldl"));
        command.args(words.split_whitespace()).current_dir(&self.0);
        command.env(if cfg!(windows) { "TMP" } else { "TMPDIR" }, self.0.path().join("store"));
        command
    }

    pub fn run(&self, words: &str) -> Output {
        self.command(words).output().unwrap()
    }

    /// The JSON of a call that must exit with `code`.
    pub fn json(&self, code: i32, words: &str) -> Value {
        let output = self.run(&format!("{words} --json"));
        assert_eq!(output.status.code(), Some(code), "{words}: {}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    pub fn write(&self, name: &str, content: &str) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn assert_within_budget(&self, report: &Value) {
        let peak = |report: &Value| report["memory"]["peak"].as_u64().unwrap();
        // Wine counts itself and the whole program as resident, where the budget allows only for the code that runs.
        let code = if cfg!(debug_assertions) { 16 << 20 } else { 9984 << 10 };
        let excused = if cfg!(windows) { peak(&self.json(0, "solve saddle.mtx")).saturating_sub(code) } else { 0 };
        assert!(peak(report) <= report["memory"]["budget"].as_u64().unwrap() + excused, "{report}");
    }

    pub fn assert_holds(&self, name: &str, expected: &[f64]) {
        let found: Vec<f64> = self.read(name).split_whitespace().map(|word| word.parse().unwrap()).collect();
        assert_eq!(found.len(), expected.len());
        assert!(found.iter().zip(expected).all(|(x, y)| (x - y).abs() < 1e-9), "{found:?}");
    }
}

pub fn laplacian_spectrum(sides: &[usize]) -> Vec<f64> {
    sides.iter().fold(vec![0.0], |sums, &side| {
        let axis = (1..=side).map(|k| 2.0 - 2.0 * (k as f64 * PI / (side + 1) as f64).cos());
        axis.flat_map(|value| sums.iter().map(move |sum| sum + value)).collect()
    })
}

pub fn inertia(report: &Value) -> [u64; 3] {
    ["positive", "negative", "zero"].map(|sign| report["inertia"][sign].as_u64().unwrap())
}

pub fn assert_shifted_laplacian(report: &Value, sides: &[usize], shift: f64) {
    let spectrum: Vec<f64> = laplacian_spectrum(sides).iter().map(|value| value - shift).collect();
    let negative = spectrum.iter().filter(|&&value| value < 0.0).count() as u64;
    assert_eq!(inertia(report), [spectrum.len() as u64 - negative, negative, 0]);
    assert_eq!(report["determinant"]["sign"], if negative.is_multiple_of(2) { 1 } else { -1 });
    let log_abs: f64 = spectrum.iter().map(|value| value.abs().ln()).sum();
    assert!((report["determinant"]["log_abs"].as_f64().unwrap() - log_abs).abs() < 1e-8 * log_abs.abs());
}

pub fn assert_has(report: &Value, keys: &str) {
    for key in keys.split_whitespace() {
        assert!(report.pointer(&format!("/{key}")).is_some_and(|value| !value.is_null()), "no {key} in {report}");
    }
}
