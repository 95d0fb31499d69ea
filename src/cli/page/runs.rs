//! The plots of a run, and of a benchmark. Those for which there is nothing to show come out empty.

use super::plot::{Plot, Style};
use crate::cli::recording::Sample;
use crate::cli::report::Report;
use crate::cli::runs::Run;

const MIB: f64 = (1 << 20) as f64;
/// Stands for an error of zero, which a logarithmic axis has no place for.
const LEAST_ERROR: f64 = 1e-18;

pub fn plots(report: &Report, samples: &[Sample]) -> Vec<Plot> {
    if let Some(benchmark) = &report.benchmark {
        return benchmark.runs.chunk_by(|a, b| a.matrix == b.matrix).flat_map(against_budget).collect();
    }
    let mut plots = over_time(report, samples);
    if let Some(phases) = &report.phase_reports {
        let delays = phases.iter().map(|phase| phase.delayed as f64);
        plots.push(Plot::new("Delayed pivots", "phase", Style::Bars).with("", numbered(delays)));
    }
    if let Some(solve) = &report.solve {
        let errors = solve.history.iter().map(|&error| if error < LEAST_ERROR { LEAST_ERROR } else { error });
        let plot = Plot::new("Convergence: the worst error", "iterate", Style::DottedLine).logarithmic_y();
        plots.push(plot.with("", numbered(errors)));
    }
    if let Some(spectrum) = &report.spectrum {
        let eigenvalues = numbered(spectrum.eigenvalues.iter().copied());
        plots.push(Plot::new("The spectrum", "number", Style::Dots).with("", eigenvalues));
        let residuals = numbered(spectrum.residuals.iter().copied());
        plots.push(Plot::new("Residuals", "number", Style::Dots).logarithmic_y().with("", residuals));
    }
    plots
}

/// Each value over its number, from 1.
fn numbered(values: impl Iterator<Item = f64>) -> impl Iterator<Item = (f64, f64)> {
    (1..).map(f64::from).zip(values)
}

/// The memory, and the traffic if there was any.
fn over_time(report: &Report, samples: &[Sample]) -> Vec<Plot> {
    let curve = |bytes: fn(&Sample) -> Option<u64>| {
        samples.iter().filter_map(move |sample| Some((sample.seconds, bytes(sample)? as f64 / MIB)))
    };
    // A budget far above the peak would flatten the curve.
    let memory = report.cost.as_ref().map(|cost| cost.memory);
    let memory = memory.filter(|memory| memory.peak.is_some_and(|peak| memory.budget < 5 * peak));
    let ends = samples.first().into_iter().chain(samples.last());
    let limit = ends.filter_map(|sample| Some((sample.seconds, memory?.budget as f64 / MIB)));
    let plot = Plot::new("Memory, MiB", "seconds", Style::Line);
    let mut plots = vec![plot.with("resident", curve(|sample| sample.memory)).with("budget", limit)];
    if samples.iter().any(|sample| sample.read + sample.written > 0) {
        let plot = Plot::new("The store, MiB", "seconds", Style::Line).with("read", curve(|sample| Some(sample.read)));
        plots.push(plot.with("written", curve(|sample| Some(sample.written))));
    }
    plots
}

/// Three plots for the runs of one matrix, with a line for each number of threads.
fn against_budget(runs: &[Run]) -> [Plot; 3] {
    let mut counts: Vec<usize> = runs.iter().filter_map(|run| run.threads).collect();
    counts.sort_unstable();
    counts.dedup();
    let plot = |title: &str, figure: fn(&Run) -> Option<f64>| {
        let title = format!("{}: {title}", runs[0].matrix);
        let mut plot = Plot::new(title, "budget, MiB", Style::DottedLine).logarithmic_x();
        for &threads in &counts {
            let own = runs.iter().filter(|run| run.threads == Some(threads) && run.error.is_none());
            let mut points: Vec<_> = own.filter_map(|run| Some((run.budget? as f64 / MIB, figure(run)?))).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            plot = plot.with(&format!("threads: {threads}"), points);
        }
        plot
    };
    [
        plot("seconds to factor", |run| run.factor_seconds),
        plot("MiB read", |run| Some(run.bytes_read? as f64 / MIB)),
        plot("peak MiB", |run| Some(run.peak_memory? as f64 / MIB)),
    ]
}
