//! What is known about a run. Serialized, it is the object of `--json`; the summary and the page are drawn from it too.

use super::failure::Failure;
use super::process;
use super::ranks::Ending;
use super::recording::Recording;
use super::runs::Benchmark;
use super::sizes::show_size;
use oocldl::{
    Analysis, EigenReport, FactorReport, Forecast, InverseReport, Options, PhaseReport, RankReport, SolveReport,
    Traffic,
};
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::time::Instant;

/// A key that is absent until the run has come far enough for it, and may then be null.
pub type Nullable<T> = Option<Option<T>>;

/// Each verb fills it as it goes, so a failure keeps what was known.
#[derive(Default, Serialize)]
pub struct Report {
    #[serde(flatten)]
    pub size: Option<Size>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub threads: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub matrix: Option<String>,
    #[serde(flatten)]
    pub forecast: Option<Forecast>,
    #[serde(flatten)]
    pub factor: Option<FactorReport>,
    #[serde(flatten)]
    pub shared: Option<Shared>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advice: Option<String>,
    #[serde(flatten)]
    pub solve: Option<SolveReport>,
    #[serde(flatten)]
    pub inverse: Option<InverseReport>,
    #[serde(flatten)]
    pub spectrum: Option<Spectrum>,
    /// Of the eigenvalues in an interval.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Nullable<usize>,
    #[serde(flatten)]
    pub search: Option<Search>,
    #[serde(flatten)]
    pub benchmark: Option<Benchmark>,
    /// The number of variables in a Schur complement.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kept: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Nullable<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub condition: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub null_space: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub export: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub saved: Nullable<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verified: Option<bool>,
    #[serde(rename = "report", skip_serializing_if = "Option::is_none")]
    pub page: Option<String>,
    /// Known once there is a matrix.
    #[serde(flatten)]
    pub cost: Option<Cost>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<Failure>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase_reports: Option<Vec<PhaseReport>>,
    /// What only a page shows, if one is wanted.
    #[serde(skip)]
    pub recording: Option<Recording>,
    #[serde(skip)]
    started: Option<Instant>,
}

#[derive(Clone, Copy, Serialize)]
pub struct Size {
    pub n: u64,
    /// Of the lower triangle.
    pub entries: u64,
}

/// The parts of the ranks in a factor.
#[derive(Serialize)]
pub struct Shared {
    pub ranks: usize,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rank_reports: Vec<Rank>,
}

#[derive(Serialize)]
pub struct Rank {
    #[serde(flatten)]
    pub part: RankReport,
    pub memory: Option<Memory>,
}

#[derive(Serialize)]
pub struct Spectrum {
    pub eigenvalues: Vec<f64>,
    pub residuals: Vec<f64>,
}

/// The work of finding or counting eigenvalues.
#[derive(Serialize)]
pub struct Search {
    #[serde(flatten)]
    pub work: EigenReport,
    pub ranks: usize,
}

#[derive(Serialize)]
pub struct Cost {
    pub seconds: Seconds,
    pub memory: Memory,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub io: Option<Traffic>,
    pub warnings: Vec<String>,
}

/// A stage that did not run has no key.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub struct Seconds {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub read: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub analyse: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub factor: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solve: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refine: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inverse: Option<f64>,
    pub total: f64,
}

/// The stages that are timed.
#[derive(Clone, Copy)]
pub enum Timed {
    Read,
    Analyse,
    Factor,
    Solve,
    Refine,
    Inverse,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Memory {
    pub budget: u64,
    pub peak: Option<u64>,
}

/// A path as the report has it.
pub fn shown(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

impl Report {
    pub fn new() -> Self {
        Self { started: Some(Instant::now()), ..Self::default() }
    }

    fn elapsed(&self) -> f64 {
        self.started.map_or(0.0, |started| started.elapsed().as_secs_f64())
    }

    /// All the time so far counts as reading.
    pub fn add_problem(&mut self, n: usize, entries: usize, warnings: &[String], options: &Options) {
        self.size = Some(Size { n: n as u64, entries: entries as u64 });
        self.threads = Some(options.thread_count());
        let memory = Memory { budget: options.memory_budget() as u64, peak: None };
        self.cost = Some(Cost { seconds: Seconds::default(), memory, io: None, warnings: warnings.to_vec() });
        self.add_seconds(Timed::Read, self.elapsed());
    }

    pub fn add_seconds(&mut self, stage: Timed, more: f64) {
        let Some(Cost { seconds, .. }) = &mut self.cost else { return };
        let sum = match stage {
            Timed::Read => &mut seconds.read,
            Timed::Analyse => &mut seconds.analyse,
            Timed::Factor => &mut seconds.factor,
            Timed::Solve => &mut seconds.solve,
            Timed::Refine => &mut seconds.refine,
            Timed::Inverse => &mut seconds.inverse,
        };
        *sum.get_or_insert(0.0) += more;
    }

    pub fn record_analysis(&mut self, analysis: &Analysis) {
        if let Some(recording) = &mut self.recording {
            recording.analysis = Some(analysis.clone());
        }
    }

    pub fn warnings(&self) -> &[String] {
        self.cost.as_ref().map_or(&[], |cost| &cost.warnings)
    }

    pub fn warn(&mut self, warning: &str) {
        if let Some(cost) = &mut self.cost {
            cost.warnings.push(warning.into());
        }
    }

    /// Takes back the warnings that have these words.
    pub fn withdraw(&mut self, words: &str) {
        if let Some(cost) = &mut self.cost {
            cost.warnings.retain(|warning| !warning.contains(words));
        }
    }

    /// With less than `loading_memory`, the matrix would be read into the store.
    pub fn add_forecast(&mut self, forecast: &Forecast, loading_memory: usize) {
        let forecast = self.forecast.insert(forecast.clone());
        forecast.minimum_memory = forecast.minimum_memory.max(loading_memory).min(forecast.minimum_memory_if_stored);
        forecast.in_core_memory = forecast.in_core_memory.max(loading_memory);
        for rank in &mut forecast.ranks {
            rank.minimum_memory = forecast.minimum_memory;
            rank.in_core_memory = rank.in_core_memory.max(loading_memory);
        }
    }

    pub fn add_factor(&mut self, factor: &FactorReport, traffic: Traffic) {
        self.add_seconds(Timed::Analyse, factor.analyse_seconds);
        self.add_seconds(Timed::Factor, factor.factor_seconds);
        if let Some(cost) = &mut self.cost {
            cost.io = Some(traffic);
            cost.warnings.clone_from(&factor.warnings);
            self.advice = advice(factor, cost.memory.budget);
        }
        let rank_reports: Vec<Rank> = factor.rank_reports.iter().map(|&part| Rank { part, memory: None }).collect();
        self.shared = Some(Shared { ranks: rank_reports.len().max(1), rank_reports });
        let factor = self.factor.insert(factor.clone());
        self.phase_reports = Some(std::mem::take(&mut factor.phase_reports));
    }

    pub fn add_solve(&mut self, solve: &SolveReport, output: Option<&Path>) {
        self.add_seconds(Timed::Read, solve.file_seconds);
        self.add_seconds(Timed::Solve, solve.solve_seconds);
        self.add_seconds(Timed::Refine, solve.refine_seconds);
        self.solve = Some(solve.clone());
        self.output = Some(output.map(shown));
    }

    pub fn add_inverse(&mut self, inverse: &InverseReport) {
        self.add_seconds(Timed::Inverse, inverse.seconds);
        inverse.warnings.iter().for_each(|warning| self.warn(warning));
        self.inverse = Some(inverse.clone());
    }

    /// All of `seconds` that is not analysis, factoring or passes counts as refining.
    pub fn add_search(&mut self, search: Search, seconds: f64) {
        let EigenReport { analyse_seconds, factor_seconds, solve_seconds, io, .. } = search.work;
        self.add_seconds(Timed::Analyse, analyse_seconds);
        self.add_seconds(Timed::Factor, factor_seconds);
        self.add_seconds(Timed::Solve, solve_seconds);
        self.add_seconds(Timed::Refine, (seconds - analyse_seconds - factor_seconds - solve_seconds).max(0.0));
        if let Some(cost) = &mut self.cost {
            cost.io = Some(io);
        }
        self.search = Some(search);
    }

    pub fn ending(&self) -> Ending {
        let memory = self.cost.as_ref().map(|cost| cost.memory);
        Ending {
            exit_code: self.error.as_ref().map_or(0, Failure::exit_code).into(),
            budget: memory.map_or(0, |memory| memory.budget),
            peak: memory.and_then(|memory| memory.peak).unwrap_or(0),
        }
    }

    pub fn add_peaks(&mut self, endings: &[Ending]) {
        for (rank, ending) in self.shared.iter_mut().flat_map(|shared| &mut shared.rank_reports).zip(endings) {
            rank.memory = Some(Memory { budget: ending.budget, peak: (ending.peak > 0).then_some(ending.peak) });
        }
    }

    /// Brings the total time and the peak memory up to now.
    pub fn measure(&mut self) {
        let total = self.elapsed();
        if let Some(cost) = &mut self.cost {
            cost.seconds.total = total;
            cost.memory.peak = process::peak_memory();
        }
    }
}

/// What a little more memory would gain, if that is much.
fn advice(factor: &FactorReport, budget: u64) -> Option<String> {
    /// A factorization that reads this many times what it writes spends most of its time on that.
    const MOST_READINGS: u64 = 3;
    let read: u64 = factor.phase_reports.iter().map(|phase| phase.io.read).sum();
    let written: u64 = factor.phase_reports.iter().map(|phase| phase.io.written).sum();
    let in_core = factor.forecast.in_core_memory as u64;
    let as_typed = |bytes| show_size(bytes).replace(' ', "");
    if factor.phase_reports.is_empty() || !factor.out_of_core || !factor.rank_reports.is_empty() {
        None
    } else if in_core > budget && in_core - budget <= budget / 3 {
        let enough = as_typed(in_core);
        Some(format!("with --memory {enough} the factor would stay in core, and solves would read no disk"))
    } else if factor.narrowed || read > MOST_READINGS * written {
        let times = read as f64 / written.max(1) as f64;
        let more = as_typed(budget.saturating_add(budget / 2));
        Some(format!(
            "the factor was read {times:.0} times over while it was made; --memory {more} would be much faster"
        ))
    } else {
        None
    }
}
