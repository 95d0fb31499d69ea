//! What is known about a run, under the keys of `--json`. The summary for people is drawn from it too.

use super::failure::Failure;
use super::process;
use oocldl::{FactorReport, Forecast, Options, SolveReport, Traffic};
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
}

impl Report {
    pub fn new() -> Self {
        let (facts, seconds) = (Map::new(), Map::new());
        Self { started: Instant::now(), facts, seconds, budget: None, traffic: None, warnings: Vec::new() }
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

    pub fn warn(&mut self, warning: &str) {
        self.warnings.push(warning.into());
    }

    /// No figure for the budget is below `least_memory`.
    pub fn add_forecast(&mut self, forecast: &Forecast, least_memory: usize) {
        self.add(json!({
            "ordering": forecast.ordering,
            "predicted_factor_entries": forecast.factor_entries,
            "predicted_flops": forecast.flops,
            "predicted_largest_block": forecast.largest_block,
            "supernodes": forecast.supernodes,
            "blocks": forecast.blocks,
            "minimum_memory": forecast.minimum_memory.max(least_memory),
            "in_core_memory": forecast.in_core_memory.max(least_memory),
            "disk": forecast.disk,
        }));
    }

    pub fn add_factor(&mut self, factor: &FactorReport, traffic: Traffic) {
        let counts = factor.inertia.as_ref();
        let inertia = counts.map(|i| json!({"positive": i.positive, "negative": i.negative, "zero": i.zero}));
        let sign = factor.determinant.sign;
        let sign = if factor.complex { json!([sign.re, sign.im]) } else { json!(sign.re.round() as i8) };
        self.add(json!({
            "inertia": inertia,
            "inertia_certain": factor.inertia_certain,
            "rank": factor.rank,
            "determinant": {"sign": sign, "log_abs": factor.determinant.log_abs},
            "factor_entries": factor.factor_entries,
            "predicted_factor_entries": factor.forecast.factor_entries,
            "flops": factor.flops,
            "predicted_flops": factor.forecast.flops,
            "largest_block": factor.largest_block,
            "predicted_largest_block": factor.forecast.largest_block,
            "delayed": factor.delayed,
            "delayed_in_supernodes": factor.delayed_in_supernodes,
            "delayed_columns": factor.delayed_columns,
            "two_by_two": factor.two_by_two,
            "perturbed": factor.perturbed,
            "threshold": factor.threshold,
        }));
        self.add(json!({
            "precision": factor.precision.name(),
            "ordering": factor.forecast.ordering,
            "scaling": factor.scaling,
            "kernel": factor.kernel.name(),
            "out_of_core": factor.out_of_core,
            "narrowed": factor.narrowed,
            "phases": factor.phases,
            "resumed_phases": factor.resumed_phases,
            "factorizations": factor.factorizations,
        }));
        self.add_seconds("analyse", factor.analyse_seconds);
        self.add_seconds("factor", factor.factor_seconds);
        self.traffic = Some(json!({"read": traffic.read, "written": traffic.written}));
        self.warnings.clone_from(&factor.warnings);
    }

    pub fn add_solve(&mut self, solve: &SolveReport, output: Option<&Path>) {
        self.add(json!({
            "backward_error": solve.backward_error(),
            "right_hand_sides": solve.columns.len(),
            "rung": solve.rung().name(),
            "refinement_steps": solve.columns.iter().map(|column| column.refinement_steps).max(),
            "fgmres_iterations": solve.columns.iter().map(|column| column.fgmres_iterations).max(),
            "columns": solve.columns.iter().map(|column| json!({
                "backward_error": column.backward_error,
                "converged": column.converged,
                "rung": column.rung.name(),
                "refinement_steps": column.refinement_steps,
                "fgmres_iterations": column.fgmres_iterations,
            })).collect::<Value>(),
            "passes": solve.passes,
            "output": output.map(Path::to_string_lossy),
        }));
        self.add_seconds("read", solve.file_seconds);
        self.add_seconds("solve", solve.solve_seconds);
        self.add_seconds("refine", solve.refine_seconds);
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
        format!("{all}\n")
    }
}
