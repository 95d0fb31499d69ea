//! What a flag cannot say goes to standard error, or to the log.

use super::layout::Control;
use crate::status::{Failure, Outcome, Status};
use oocldl::{FactorReport, Solver};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub fn error(control: &Control, message: &str) {
    if control.unit_error >= 0 {
        writeln!(std::io::stderr(), "oocldl: {message}").ok();
    }
}

/// Says once in a process that the store is in RAM. The other warnings are about singular matrices, which an
/// optimizer meets and mends as a matter of course.
pub fn warn_of_store(control: &Control, report: &FactorReport) {
    static IS_SAID: AtomicBool = AtomicBool::new(false);
    if let Some(warning) = report.warnings.iter().find(|warning| warning.contains("is in RAM"))
        && control.unit_warning >= 0
        && !IS_SAID.swap(true, Relaxed)
    {
        writeln!(std::io::stderr(), "oocldl: warning: {warning}, by setting OOCLDL_STORE").ok();
    }
}

/// Appends a line of JSON to the file that `OOCLDL_LOG` names, if any.
pub fn log(solver: &Solver<f64>) -> Outcome {
    let Some(path) = std::env::var_os("OOCLDL_LOG").filter(|path| !path.is_empty()) else { return Ok(()) };
    let line = format!("{}\n", serde_json::Value::from(solver));
    let file = std::fs::File::options().create(true).append(true).open(&path);
    file.and_then(|mut file| file.write_all(line.as_bytes())).map_err(|error| Failure {
        status: Status::OocldlStorage,
        message: format!("OOCLDL_LOG: {}: {error}", path.display()),
        minimum_memory: 0,
    })
}
