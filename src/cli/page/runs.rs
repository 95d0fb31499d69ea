//! The plots of a run, and of a benchmark. Those for which there is nothing to show come out empty.

use super::plot::{Plot, Style};
use super::timeline::Sample;
use oocldl::PhaseReport;
use serde_json::Value;

const MIB: f64 = (1 << 20) as f64;
const LINEAR: [bool; 2] = [false; 2];

pub fn plots(all: &Value, samples: &[Sample], phases: &[PhaseReport]) -> Vec<Plot> {
    if let Some(rows) = all["runs"].as_array() {
        return sweeps(rows);
    }
    let over_time = |bytes: fn(&Sample) -> Option<u64>| {
        samples.iter().filter_map(move |sample| Some((sample.seconds, bytes(sample)? as f64 / MIB)))
    };
    // A budget far above the peak would flatten the curve.
    let budget = all["memory"]["budget"]
        .as_f64()
        .filter(|&budget| all["memory"]["peak"].as_f64().is_some_and(|peak| budget < 5.0 * peak));
    let ends = samples.first().into_iter().chain(samples.last());
    let limit = ends.filter_map(|sample| Some((sample.seconds, budget? / MIB)));
    let mut plots = vec![
        Plot::new("Memory, MiB", "seconds", Style::Line, LINEAR)
            .with("resident", over_time(|sample| sample.memory))
            .with("budget", limit),
    ];
    if samples.iter().any(|sample| sample.read + sample.written > 0) {
        let traffic = Plot::new("The store, MiB", "seconds", Style::Line, LINEAR);
        plots.push(
            traffic
                .with("read", over_time(|sample| Some(sample.read)))
                .with("written", over_time(|sample| Some(sample.written))),
        );
    }
    let delays = phases.iter().zip(1..).map(|(phase, number)| (f64::from(number), phase.delayed as f64));
    let numbered = |key: &str| {
        all[key]
            .as_array()
            .into_iter()
            .flatten()
            .zip(1..)
            .filter_map(|(value, k)| Some((f64::from(k), value.as_f64()?)))
    };
    plots.extend([
        Plot::new("Delayed pivots", "phase", Style::Bars, LINEAR).with("", delays),
        Plot::new("Convergence: the worst error", "iterate", Style::DottedLine, [false, true])
            .with("", numbered("history").map(|(k, error)| (k, error.max(1e-18)))),
        Plot::new("The spectrum", "number", Style::Dots, LINEAR).with("", numbered("eigenvalues")),
        Plot::new("Residuals", "number", Style::Dots, [false, true]).with("", numbered("residuals")),
    ]);
    plots
}

/// Three plots for each matrix, with a line for each number of threads.
fn sweeps(rows: &[Value]) -> Vec<Plot> {
    let figures = [
        ("seconds to factor", "factor_seconds", 1.0),
        ("MiB read", "bytes_read", MIB),
        ("peak MiB", "peak_memory", MIB),
    ];
    let plot = |rows: &[Value], (title, key, unit): (&str, &str, f64)| {
        let mut counts: Vec<u64> = rows.iter().filter_map(|row| row["threads"].as_u64()).collect();
        counts.sort_unstable();
        counts.dedup();
        let title = format!("{}: {title}", rows[0]["matrix"].as_str().unwrap_or_default());
        counts.into_iter().fold(Plot::new(title, "budget, MiB", Style::DottedLine, [true, false]), |plot, threads| {
            let own = rows.iter().filter(|row| row["threads"] == threads && row["error"].is_null());
            let mut points: Vec<_> =
                own.filter_map(|row| Some((row["budget"].as_f64()? / MIB, row[key].as_f64()? / unit))).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            plot.with(&format!("threads: {threads}"), points)
        })
    };
    rows.chunk_by(|a, b| a["matrix"] == b["matrix"]).flat_map(|rows| figures.map(|figure| plot(rows, figure))).collect()
}
