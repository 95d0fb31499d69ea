//! What is known about a run, under the keys of `--json`. The summary for people is drawn from it too.

use super::failure::Failure;
use super::page::Pictures;
use super::process;
use super::sizes::show_size;
use oocldl::{Analysis, EigenReport, FactorReport, Forecast, Options, PhaseReport, SolveReport, Traffic};
use serde_json::{Map, Value, json};
use std::path::Path;
use std::time::Instant;

pub struct Report {
    started: Instant,
    facts: Map<String, Value>,
    /// By stage, in the order of the stages.
    seconds: Map<String, Value>,
    /// Known once there is a matrix.
    budget: Option<usize>,
    traffic: Option<Value>,
    warnings: Vec<String>,
    /// There can be thousands, so they become JSON only one at a time.
    pub phases: Option<Vec<PhaseReport>>,
    /// What only a page shows, if one is wanted.
    pub pictures: Option<Pictures>,
}

impl Report {
    pub fn new() -> Self {
        let (facts, seconds) = (Map::new(), Map::new());
        Self {
            started: Instant::now(),
            facts,
            seconds,
            budget: None,
            traffic: None,
            warnings: Vec::new(),
            phases: None,
            pictures: None,
        }
    }

    /// Takes over the members of a JSON object.
    pub fn add(&mut self, object: Value) {
        if let Value::Object(members) = object {
            self.facts.extend(members);
        }
    }

    pub fn add_seconds(&mut self, stage: &str, seconds: f64) {
        let before = self.seconds.get(stage).and_then(Value::as_f64).unwrap_or(0.0);
        self.seconds.insert(stage.into(), (before + seconds).into());
    }

    /// All the time so far counts as reading.
    pub fn add_problem(&mut self, (n, entries): (usize, usize), warnings: &[String], options: &Options) {
        self.add(json!({"n": n, "entries": entries, "threads": options.thread_count()}));
        self.add_seconds("read", self.started.elapsed().as_secs_f64());
        self.budget = Some(options.memory_budget());
        self.warnings = warnings.to_vec();
    }

    pub fn picture(&mut self, analysis: &Analysis) {
        self.pictures.iter_mut().for_each(|pictures| pictures.analysis = Some(analysis.clone()));
    }

    pub fn warn(&mut self, warning: &str) {
        self.warnings.push(warning.into());
    }

    /// Takes back the warnings that have these words.
    pub fn withdraw(&mut self, words: &str) {
        self.warnings.retain(|warning| !warning.contains(words));
    }

    /// With less than `loading_memory`, the matrix would be read into the store.
    pub fn add_forecast(&mut self, forecast: &Forecast, loading_memory: usize) {
        self.add(forecast.into());
        self.add(json!({
            "minimum_memory": forecast.minimum_memory.max(loading_memory).min(forecast.minimum_memory_if_stored),
            "in_core_memory": forecast.in_core_memory.max(loading_memory),
        }));
    }

    pub fn add_factor(&mut self, factor: &FactorReport, traffic: Traffic) {
        self.add(factor.into());
        self.add_seconds("analyse", factor.analyse_seconds);
        self.add_seconds("factor", factor.factor_seconds);
        self.traffic = Some(traffic.into());
        self.warnings.clone_from(&factor.warnings);
        self.phases = Some(factor.phase_reports.clone());
        self.budget
            .and_then(|budget| advice(factor, budget))
            .into_iter()
            .for_each(|advice| self.add(json!({"advice": advice})));
    }

    pub fn add_solve(&mut self, solve: &SolveReport, output: Option<&Path>) {
        self.add(solve.into());
        self.add(json!({"output": output.map(Path::to_string_lossy)}));
        self.add_seconds("read", solve.file_seconds);
        self.add_seconds("solve", solve.solve_seconds);
        self.add_seconds("refine", solve.refine_seconds);
    }

    /// All of `seconds` that is not analysis, factoring or passes counts as refining.
    pub fn add_eigen(&mut self, eigen: &EigenReport, seconds: f64) {
        let EigenReport { forecast, factorizations, passes, block_width, io, .. } = eigen;
        self.add(json!({
            "ordering": forecast.ordering,
            "predicted_factor_entries": forecast.factor_entries,
            "predicted_flops": forecast.flops,
            "factorizations": factorizations,
            "passes": passes,
            "block_width": block_width,
            "ranks": super::ranks::size(),
        }));
        let stages =
            [("analyse", eigen.analyse_seconds), ("factor", eigen.factor_seconds), ("solve", eigen.solve_seconds)];
        stages.iter().for_each(|(stage, seconds)| self.add_seconds(stage, *seconds));
        self.add_seconds("refine", (seconds - stages.iter().map(|stage| stage.1).sum::<f64>()).max(0.0));
        self.traffic = Some((*io).into());
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// All of it, with the time and the peak memory as of now.
    pub fn to_value(&self) -> Value {
        let mut all = Value::Object(self.facts.clone());
        if let Some(budget) = self.budget {
            all["seconds"] = self.seconds.clone().into();
            all["seconds"]["total"] = self.started.elapsed().as_secs_f64().into();
            all["memory"] = json!({"budget": budget, "peak": process::peak_memory()});
            if let Some(traffic) = &self.traffic {
                all["io"] = traffic.clone();
            }
            all["warnings"] = self.warnings.clone().into();
        }
        all
    }

    /// One line.
    pub fn into_json(self, failure: Option<&Failure>) -> String {
        let mut all = self.to_value();
        if let Some(failure) = failure {
            all["error"] = failure.to_json();
        }
        let Some(phases) = self.phases else { return format!("{all}\n") };
        let mut text = all.to_string();
        text.replace_range(text.len() - 1.., r#","phase_reports":["#);
        for (index, PhaseReport { blocks, columns, factor_entries, delayed, io, seconds, .. }) in
            phases.iter().enumerate()
        {
            let phase = json!({
                "blocks": blocks, "columns": columns, "factor_entries": factor_entries, "delayed": delayed,
                "read": io.read, "written": io.written, "seconds": seconds,
            });
            text += &format!("{}{phase}", if index > 0 { "," } else { "" });
        }
        text + "]}\n"
    }
}

/// What a little more memory would gain, if that is much.
fn advice(factor: &FactorReport, budget: usize) -> Option<String> {
    let (read, written) =
        factor.phase_reports.iter().fold((0, 0), |sum, phase| (sum.0 + phase.io.read, sum.1 + phase.io.written));
    let (in_core, more) = (factor.forecast.in_core_memory, show_size((budget + budget / 2) as u64));
    if factor.phase_reports.is_empty() || !factor.out_of_core {
        None
    } else if (budget + 1..=budget + budget / 3).contains(&in_core) {
        Some(format!(
            "with --memory {} the factor would stay in core, and solves would read no disk",
            show_size(in_core as u64).replace(' ', "")
        ))
    } else if factor.narrowed || read > 3 * written {
        let times = read as f64 / written.max(1) as f64;
        Some(format!(
            "the factor was read {times:.0} times over while it was made; --memory {} would be much faster",
            more.replace(' ', "")
        ))
    } else {
        None
    }
}
