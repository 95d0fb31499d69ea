//! Reports as JSON objects, whose keys the command and the bindings share.

use crate::analysis::Forecast;
use crate::api::Solver;
use crate::factor::FactorReport;
use crate::resources::Traffic;
use crate::scalar::Scalar;
use crate::solve::{ColumnReport, SolveReport};
use serde_json::{Value, json};

fn joined(objects: impl IntoIterator<Item = Value>) -> Value {
    let members = |object| if let Value::Object(members) = object { Some(members) } else { None };
    objects.into_iter().filter_map(members).flatten().collect()
}

impl From<Traffic> for Value {
    fn from(traffic: Traffic) -> Self {
        json!({"read": traffic.read, "written": traffic.written})
    }
}

impl From<&Forecast> for Value {
    fn from(forecast: &Forecast) -> Self {
        json!({
            "ordering": forecast.ordering,
            "predicted_factor_entries": forecast.factor_entries,
            "predicted_flops": forecast.flops,
            "predicted_largest_block": forecast.largest_block,
            "supernodes": forecast.supernodes,
            "blocks": forecast.blocks,
            "minimum_memory": forecast.minimum_memory,
            "in_core_memory": forecast.in_core_memory,
            "disk": forecast.disk,
        })
    }
}

/// Without the order, the entries, the times, the warnings and the reports of the phases.
impl From<&FactorReport> for Value {
    fn from(factor: &FactorReport) -> Self {
        let inertia = factor.inertia.map(|i| json!({"positive": i.positive, "negative": i.negative, "zero": i.zero}));
        let sign = factor.determinant.sign;
        let sign = if factor.complex { json!([sign.re, sign.im]) } else { json!(sign.re.round() as i8) };
        let outcome = json!({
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
        });
        let method = json!({
            "precision": factor.precision.name(),
            "ordering": factor.forecast.ordering,
            "scaling": factor.scaling,
            "kernel": factor.kernel.name(),
            "out_of_core": factor.out_of_core,
            "matrix_stored": factor.matrix_stored,
            "duplicates": factor.duplicates,
            "narrowed": factor.narrowed,
            "phases": factor.phases,
            "resumed_phases": factor.resumed_phases,
            "factorizations": factor.factorizations,
        });
        joined([outcome, method])
    }
}

/// Without the times.
impl From<&SolveReport> for Value {
    fn from(solve: &SolveReport) -> Self {
        let mut all = json!({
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
            "history": solve.history,
        });
        let worst = |of: fn(&ColumnReport) -> Option<f64>| solve.columns.iter().filter_map(of).reduce(f64::max);
        if let Some(error) = worst(|column| column.componentwise_backward_error) {
            all["componentwise_backward_error"] = error.into();
            all["forward_error_bound"] = worst(|column| column.forward_error_bound).into();
        }
        all
    }
}

/// The factor and the last solve, with their times, the traffic and the warnings.
impl<T: Scalar> From<&Solver<T>> for Value {
    fn from(solver: &Solver<T>) -> Self {
        let (factor, solve) = (solver.report(), solver.last_solve());
        let seconds = [
            json!({"analyse": factor.analyse_seconds, "factor": factor.factor_seconds}),
            solve.map(|solve| json!({"solve": solve.solve_seconds, "refine": solve.refine_seconds})).into(),
        ];
        joined([
            json!({"n": factor.n, "entries": factor.entries}),
            factor.into(),
            solve.into(),
            json!({"seconds": joined(seconds), "io": Value::from(solver.traffic()), "warnings": factor.warnings}),
        ])
    }
}
