//! How reports are serialized: under the keys that the command and the bindings share.
//!
//! The keys are fixed, and are not always the fields of a report. So each report has a struct of its keys.

use crate::analysis::{Forecast, RankForecast};
use crate::api::Solver;
use crate::eigen::EigenReport;
use crate::factor::{Compression, FactorReport, Inertia, PhaseReport, RankReport};
use crate::inverse::InverseReport;
use crate::resources::Traffic;
use crate::scalar::Scalar;
use crate::solve::{ColumnReport, SolveReport};
use serde::{Serialize, Serializer};
use serde_json::Value;

/// Serializes a report as the keys that `$function` makes of it.
macro_rules! serialize_as {
    ($(#[$comment:meta])* $report:ty, $function:ident) => {
        $(#[$comment])*
        impl Serialize for $report {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $function(self).serialize(serializer)
            }
        }
    };
}

serialize_as!(Traffic, traffic_keys);
serialize_as!(Inertia, inertia_keys);
serialize_as!(Forecast, forecast_keys);
serialize_as!(PhaseReport, phase_keys);
serialize_as!(RankReport, rank_keys);
serialize_as!(
    /// Without the order, the entries, the times, the warnings and the reports of the phases and the ranks.
    FactorReport,
    factor_keys
);
serialize_as!(
    /// Without the times.
    SolveReport,
    solve_keys
);
serialize_as!(
    /// Without the times, the traffic and the warnings.
    EigenReport,
    eigen_keys
);

serialize_as!(
    /// Without the time and the warnings.
    InverseReport,
    inverse_keys
);

#[derive(Serialize)]
struct TrafficKeys {
    read: u64,
    written: u64,
}

fn traffic_keys(traffic: &Traffic) -> TrafficKeys {
    TrafficKeys { read: traffic.read, written: traffic.written }
}

#[derive(Serialize)]
struct InertiaKeys {
    positive: usize,
    negative: usize,
    zero: usize,
}

fn inertia_keys(inertia: &Inertia) -> InertiaKeys {
    InertiaKeys { positive: inertia.positive, negative: inertia.negative, zero: inertia.zero }
}

#[derive(Serialize)]
struct ForecastKeys {
    ordering: &'static str,
    predicted_factor_entries: u64,
    predicted_flops: f64,
    predicted_largest_block: u64,
    supernodes: usize,
    blocks: usize,
    minimum_memory: usize,
    in_core_memory: usize,
    disk: u64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    rank_forecasts: Vec<RankForecastKeys>,
}

#[derive(Serialize)]
struct RankForecastKeys {
    flops: f64,
    sent: u64,
    minimum_memory: usize,
    in_core_memory: usize,
    disk: u64,
}

fn rank_forecast_keys(rank: &RankForecast) -> RankForecastKeys {
    let RankForecast { flops, sent, minimum_memory, in_core_memory, disk } = *rank;
    RankForecastKeys { flops, sent, minimum_memory, in_core_memory, disk }
}

#[derive(Serialize)]
struct RankKeys {
    flops: f64,
    factor_bytes: u64,
    sent: u64,
    out_of_core: bool,
}

fn rank_keys(rank: &RankReport) -> RankKeys {
    let RankReport { flops, factor_bytes, sent, out_of_core } = *rank;
    RankKeys { flops, factor_bytes, sent, out_of_core }
}

fn forecast_keys(forecast: &Forecast) -> ForecastKeys {
    ForecastKeys {
        ordering: forecast.ordering,
        predicted_factor_entries: forecast.factor_entries,
        predicted_flops: forecast.flops,
        predicted_largest_block: forecast.largest_block,
        supernodes: forecast.supernodes,
        blocks: forecast.blocks,
        minimum_memory: forecast.minimum_memory,
        in_core_memory: forecast.in_core_memory,
        disk: forecast.disk,
        rank_forecasts: forecast.ranks.iter().map(rank_forecast_keys).collect(),
    }
}

#[derive(Serialize)]
struct PhaseKeys {
    blocks: usize,
    columns: usize,
    factor_entries: u64,
    delayed: u64,
    #[serde(flatten)]
    io: Traffic,
    seconds: f64,
}

fn phase_keys(phase: &PhaseReport) -> PhaseKeys {
    let PhaseReport { blocks, columns, factor_entries, delayed, io, seconds } = *phase;
    PhaseKeys { blocks, columns, factor_entries, delayed, io, seconds }
}

#[derive(Serialize)]
struct FactorKeys {
    inertia: Option<Inertia>,
    inertia_certain: bool,
    rank: usize,
    determinant: DeterminantKeys,
    factor_entries: u64,
    predicted_factor_entries: u64,
    factor_bytes: u64,
    compression: Option<CompressionKeys>,
    flops: f64,
    predicted_flops: f64,
    largest_block: u64,
    predicted_largest_block: u64,
    delayed: u64,
    delayed_in_supernodes: u64,
    delayed_columns: usize,
    two_by_two: usize,
    perturbed: usize,
    threshold: f64,
    precision: &'static str,
    ordering: &'static str,
    scaling: &'static str,
    kernel: &'static str,
    out_of_core: bool,
    matrix_stored: bool,
    duplicates: usize,
    fixed_rows: usize,
    narrowed: bool,
    phases: usize,
    resumed_phases: usize,
    factorizations: usize,
}

#[derive(Serialize)]
struct CompressionKeys {
    tolerance: f64,
    tiles: u64,
    bytes_saved: u64,
    flops_saved: f64,
}

fn compression_keys(compression: &Compression) -> CompressionKeys {
    let Compression { tolerance, tiles, bytes_saved, flops_saved, .. } = *compression;
    CompressionKeys { tolerance, tiles, bytes_saved, flops_saved }
}

#[derive(Serialize)]
struct DeterminantKeys {
    sign: Sign,
    log_abs: Option<f64>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Sign {
    Real(i8),
    Complex([f64; 2]),
}

fn factor_keys(factor: &FactorReport) -> FactorKeys {
    let sign = factor.determinant.sign;
    let sign = if factor.complex { Sign::Complex([sign.re, sign.im]) } else { Sign::Real(sign.re.round() as i8) };
    FactorKeys {
        inertia: factor.inertia,
        inertia_certain: factor.inertia_certain,
        rank: factor.rank,
        determinant: DeterminantKeys { sign, log_abs: factor.determinant.log_abs },
        factor_entries: factor.factor_entries,
        predicted_factor_entries: factor.forecast.factor_entries,
        factor_bytes: factor.factor_bytes,
        compression: factor.compression.as_ref().map(compression_keys),
        flops: factor.flops,
        predicted_flops: factor.forecast.flops,
        largest_block: factor.largest_block,
        predicted_largest_block: factor.forecast.largest_block,
        delayed: factor.delayed,
        delayed_in_supernodes: factor.delayed_in_supernodes,
        delayed_columns: factor.delayed_columns,
        two_by_two: factor.two_by_two,
        perturbed: factor.perturbed,
        threshold: factor.threshold,
        precision: factor.precision.name(),
        ordering: factor.forecast.ordering,
        scaling: factor.scaling,
        kernel: factor.kernel.name(),
        out_of_core: factor.out_of_core,
        matrix_stored: factor.matrix_stored,
        duplicates: factor.duplicates,
        fixed_rows: factor.fixed_rows,
        narrowed: factor.narrowed,
        phases: factor.phases,
        resumed_phases: factor.resumed_phases,
        factorizations: factor.factorizations,
    }
}

/// The single figures are those of the worst column.
#[derive(Serialize)]
struct SolveKeys<'a> {
    backward_error: f64,
    right_hand_sides: usize,
    rung: &'static str,
    refinement_steps: Option<usize>,
    fgmres_iterations: Option<usize>,
    columns: Vec<ColumnKeys>,
    passes: usize,
    history: &'a [f64],
    #[serde(flatten)]
    bounds: Option<BoundKeys>,
}

#[derive(Serialize)]
struct ColumnKeys {
    backward_error: f64,
    converged: bool,
    rung: &'static str,
    refinement_steps: usize,
    fgmres_iterations: usize,
}

#[derive(Serialize)]
struct BoundKeys {
    componentwise_backward_error: f64,
    forward_error_bound: Option<f64>,
}

fn solve_keys(solve: &SolveReport) -> SolveKeys<'_> {
    let column_keys = |column: &ColumnReport| ColumnKeys {
        backward_error: column.backward_error,
        converged: column.converged,
        rung: column.rung.name(),
        refinement_steps: column.refinement_steps,
        fgmres_iterations: column.fgmres_iterations,
    };
    let worst = |of: fn(&ColumnReport) -> Option<f64>| solve.columns.iter().filter_map(of).reduce(f64::max);
    let bounds = worst(|column| column.componentwise_backward_error).map(|error| BoundKeys {
        componentwise_backward_error: error,
        forward_error_bound: worst(|column| column.forward_error_bound),
    });
    SolveKeys {
        backward_error: solve.backward_error(),
        right_hand_sides: solve.columns.len(),
        rung: solve.rung().name(),
        refinement_steps: solve.columns.iter().map(|column| column.refinement_steps).max(),
        fgmres_iterations: solve.columns.iter().map(|column| column.fgmres_iterations).max(),
        columns: solve.columns.iter().map(column_keys).collect(),
        passes: solve.passes,
        history: &solve.history,
        bounds,
    }
}

#[derive(Serialize)]
struct EigenKeys {
    ordering: &'static str,
    predicted_factor_entries: u64,
    predicted_flops: f64,
    factorizations: usize,
    passes: usize,
    block_width: usize,
}

fn eigen_keys(eigen: &EigenReport) -> EigenKeys {
    EigenKeys {
        ordering: eigen.forecast.ordering,
        predicted_factor_entries: eigen.forecast.factor_entries,
        predicted_flops: eigen.forecast.flops,
        factorizations: eigen.factorizations,
        passes: eigen.passes,
        block_width: eigen.block_width,
    }
}

#[derive(Serialize)]
struct InverseKeys {
    inverse_error: f64,
    checked_entries: usize,
    solved_columns: usize,
}

fn inverse_keys(inverse: &InverseReport) -> InverseKeys {
    InverseKeys {
        inverse_error: inverse.error,
        checked_entries: inverse.checked,
        solved_columns: inverse.solved_columns,
    }
}

#[derive(Serialize)]
struct SolverKeys<'a> {
    n: usize,
    entries: usize,
    #[serde(flatten)]
    factor: &'a FactorReport,
    #[serde(flatten)]
    solve: Option<&'a SolveReport>,
    #[serde(flatten)]
    inverse: Option<&'a InverseReport>,
    seconds: SecondsKeys,
    io: Traffic,
    warnings: Vec<&'a String>,
    ranks: usize,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    rank_reports: &'a [RankReport],
}

#[derive(Serialize)]
struct SecondsKeys {
    analyse: f64,
    factor: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    solve: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    refine: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    inverse: Option<f64>,
}

/// Only a map whose keys are not text could fail, and no report has one.
fn to_value(report: impl Serialize) -> Value {
    serde_json::to_value(report).unwrap_or_default()
}

impl From<Traffic> for Value {
    fn from(traffic: Traffic) -> Self {
        to_value(traffic)
    }
}

impl From<&Forecast> for Value {
    fn from(forecast: &Forecast) -> Self {
        to_value(forecast)
    }
}

/// Without the order, the entries, the times, the warnings and the reports of the phases and the ranks.
impl From<&FactorReport> for Value {
    fn from(factor: &FactorReport) -> Self {
        to_value(factor)
    }
}

/// Without the times.
impl From<&SolveReport> for Value {
    fn from(solve: &SolveReport) -> Self {
        to_value(solve)
    }
}

/// The factor, the last solve and the last inversion, with their times, the traffic and the warnings.
impl<T: Scalar> From<&Solver<T>> for Value {
    fn from(solver: &Solver<T>) -> Self {
        let factor = solver.report();
        let solve = solver.last_solve();
        let inverse = solver.last_inverse();
        let seconds = SecondsKeys {
            analyse: factor.analyse_seconds,
            factor: factor.factor_seconds,
            solve: solve.map(|solve| solve.solve_seconds),
            refine: solve.map(|solve| solve.refine_seconds),
            inverse: inverse.map(|inverse| inverse.seconds),
        };
        let FactorReport { n, entries, ref warnings, ref rank_reports, .. } = *factor;
        let warnings = warnings.iter().chain(inverse.into_iter().flat_map(|inverse| &inverse.warnings)).collect();
        let ranks = rank_reports.len().max(1);
        to_value(SolverKeys {
            n,
            entries,
            factor,
            solve,
            inverse,
            seconds,
            io: solver.traffic(),
            warnings,
            ranks,
            rank_reports,
        })
    }
}
