//! The report in a few lines for people.

use super::report::{Report, Size, Spectrum};
use super::runs::Origin;
use super::sizes::show_size;
use oocldl::{ColumnReport, Compression, EigenReport, FactorReport, Inertia, InverseReport};
use std::fmt::Display;

const LABEL_WIDTH: usize = 13;

/// Gives a line's text, unless the run did not get far enough for it.
type Line = fn(&Report) -> Option<String>;

const LINES: [(&str, Line); 30] = [
    ("matrix", matrix),
    ("duplicates", duplicates),
    ("fixed rows", fixed_rows),
    ("forecast", forecast),
    ("needs", needs),
    ("factor", factor),
    ("compressed", compressed),
    ("ranks", ranks),
    ("pivots", pivots),
    ("inertia", inertia),
    ("determinant", determinant),
    ("condition", |report| Some(format!("about {:.1e} in the 1-norm", report.condition?))),
    ("kept", kept),
    ("solution", solution),
    ("errors", errors),
    ("inverse", inverse),
    ("count", |report| Some(format!("{} in the interval", counted(report.count??, "eigenvalue", "eigenvalues")))),
    ("eigenvalues", eigenvalues),
    ("search", search),
    ("memory", memory),
    ("store", store),
    ("time", time),
    ("measured by", measured_by),
    ("advice", |report| report.advice.clone()),
    ("page", |report| report.page.clone()),
    ("saved in", |report| report.saved.clone()?),
    ("verified", |report| report.verified?.then(|| "every checksum holds".into())),
    ("null space", |report| report.null_space.clone()),
    ("exported to", |report| report.export.clone()),
    ("written to", |report| report.output.clone()?),
];

/// Labels with their texts.
pub fn lines(report: &Report) -> impl Iterator<Item = (&'static str, String)> {
    LINES.iter().filter_map(|(label, line)| Some((*label, line(report)?)))
}

pub fn summary(report: &Report) -> String {
    lines(report).map(|(label, text)| format!("{label:LABEL_WIDTH$}{}\n", text.trim_end())).collect()
}

fn matrix(report: &Report) -> Option<String> {
    let Size { n, entries } = report.size?;
    Some(format!("order {}, {} in the lower triangle", count(n), counted(entries, "entry", "entries")))
}

fn duplicates(report: &Report) -> Option<String> {
    let duplicates = report.factor.as_ref()?.duplicates;
    (duplicates > 0).then(|| format!("{} summed", count(duplicates)))
}

fn fixed_rows(report: &Report) -> Option<String> {
    let rows = report.factor.as_ref()?.fixed_rows;
    (rows > 0).then(|| format!("{}, whose columns move to the right-hand side", count(rows)))
}

fn forecast(report: &Report) -> Option<String> {
    let of_factor = report.factor.as_ref().map(|factor| &factor.forecast);
    let of_search = report.search.as_ref().map(|search| &search.work.forecast);
    let forecast = report.forecast.as_ref().or(of_factor).or(of_search)?;
    let entries = counted(forecast.factor_entries, "entry", "entries");
    Some(format!("{entries} in L, {:.2e} flops, {} ordering", forecast.flops, forecast.ordering))
}

fn needs(report: &Report) -> Option<String> {
    let forecast = report.forecast.as_ref()?;
    let least = show_size(forecast.minimum_memory as u64);
    let ranks = &forecast.ranks;
    let disk = show_size(ranks.iter().map(|rank| rank.disk).max().unwrap_or(forecast.disk));
    let in_core =
        show_size(ranks.iter().map(|rank| rank.in_core_memory).max().unwrap_or(forecast.in_core_memory) as u64);
    let whose = if ranks.is_empty() { String::new() } else { format!("for each of {} ranks, ", ranks.len()) };
    Some(format!("{whose}at least {least} of memory with {disk} of disk, or {in_core} of memory alone"))
}

fn ranks(report: &Report) -> Option<String> {
    let ranks = &report.shared.as_ref()?.rank_reports;
    let largest = show_size(ranks.iter().map(|rank| rank.part.factor_bytes).max()?);
    let sent = show_size(ranks.iter().map(|rank| rank.part.sent).sum());
    let peak = ranks.iter().filter_map(|rank| rank.memory?.peak).max();
    let peak = peak.map_or(String::new(), |peak| format!(" and a peak of {}", show_size(peak)));
    Some(format!(
        "{}, each with at most {largest} of L{peak}; {sent} sent. Memory and store below are rank 0's",
        ranks.len()
    ))
}

fn factor(report: &Report) -> Option<String> {
    let factor = report.factor.as_ref()?;
    let entries = counted(factor.factor_entries, "entry", "entries");
    let precision = factor.precision.name();
    let kernel = factor.kernel.name();
    let threads = counted(report.threads?, "thread", "threads");
    Some(format!("{entries} in L, {:.2e} flops, {precision} precision, {kernel} kernel on {threads}", factor.flops))
}

fn compressed(report: &Report) -> Option<String> {
    let factor = report.factor.as_ref()?;
    let Compression { tolerance, tiles, bytes_saved, flops_saved, .. } = factor.compression.as_ref()?;
    let bytes = format!("{} for {}", show_size(factor.factor_bytes), show_size(factor.factor_bytes + bytes_saved));
    let flops = format!("{:.0}% of the flops", 100.0 * (1.0 - flops_saved / factor.flops));
    Some(format!("{bytes}, {flops}; {} at {tolerance:e}", counted(tiles, "low-rank tile", "low-rank tiles")))
}

fn pivots(report: &Report) -> Option<String> {
    let FactorReport { two_by_two, delayed, perturbed, scaling, .. } = report.factor.as_ref()?;
    Some(format!(
        "{} of 2×2, {} delayed, {} perturbed; scaling: {scaling}",
        count(two_by_two),
        count(delayed),
        count(perturbed)
    ))
}

fn inertia(report: &Report) -> Option<String> {
    let factor = report.factor.as_ref()?;
    let Inertia { positive, negative, zero } = factor.inertia?;
    let doubt = if factor.inertia_certain { "" } else { " (of a nearby matrix)" };
    Some(format!("{} positive, {} negative, {} zero{doubt}", count(positive), count(negative), count(zero)))
}

fn determinant(report: &Report) -> Option<String> {
    let FactorReport { determinant, complex, rank, .. } = report.factor.as_ref()?;
    let sign = determinant.sign;
    Some(match determinant.log_abs {
        Some(log_abs) if *complex => format!("sign [{:?},{:?}], log |det| = {log_abs:.6}", sign.re, sign.im),
        Some(log_abs) => format!("sign {:.0}, log |det| = {log_abs:.6}", sign.re),
        None => format!("0, with rank {}", count(rank)),
    })
}

fn kept(report: &Report) -> Option<String> {
    Some(format!("{}; all else here is of the rest", counted(report.kept?, "variable", "variables")))
}

fn solution(report: &Report) -> Option<String> {
    let solve = report.solve.as_ref()?;
    let columns = counted(solve.columns.len(), "column", "columns");
    let passes = counted(solve.passes, "pass", "passes");
    Some(format!("{columns}, backward error {:.1e} after {passes}", solve.backward_error()))
}

fn errors(report: &Report) -> Option<String> {
    let columns = &report.solve.as_ref()?.columns;
    let worst = |of: fn(&ColumnReport) -> Option<f64>| columns.iter().filter_map(of).reduce(f64::max);
    let backward = worst(|column| column.componentwise_backward_error)?;
    let forward = worst(|column| column.forward_error_bound).unwrap_or(f64::INFINITY);
    Some(format!("componentwise backward {backward:.1e}, forward at most {forward:.1e}"))
}

fn inverse(report: &Report) -> Option<String> {
    let InverseReport { error, checked, solved_columns, .. } = *report.inverse.as_ref()?;
    let solved = (solved_columns > 0).then(|| format!("; {} by solves", counted(solved_columns, "column", "columns")));
    Some(format!(
        "error {error:.0e} in {}{}",
        counted(checked, "checked entry", "checked entries"),
        solved.unwrap_or_default()
    ))
}

/// One to a line.
fn eigenvalues(report: &Report) -> Option<String> {
    let Spectrum { eigenvalues, residuals } = report.spectrum.as_ref()?;
    let pairs = eigenvalues.iter().zip(residuals);
    let lines: Vec<_> = pairs.map(|(value, residual)| format!("{value:<24.14e}residual {residual:.0e}")).collect();
    (!lines.is_empty()).then(|| lines.join(&format!("\n{:LABEL_WIDTH$}", "")))
}

fn search(report: &Report) -> Option<String> {
    let EigenReport { factorizations, passes, block_width, .. } = report.search.as_ref()?.work;
    let factorizations = counted(factorizations, "factorization", "factorizations");
    let passes = counted(passes, "pass", "passes");
    (block_width > 0).then(|| format!("{factorizations}, {passes} with {} vectors each", count(block_width)))
}

fn memory(report: &Report) -> Option<String> {
    let memory = report.cost.as_ref()?.memory;
    let peak = memory.peak.map_or(String::new(), |peak| format!("peak {}, ", show_size(peak)));
    Some(format!("{peak}budget {}", show_size(memory.budget)))
}

fn store(report: &Report) -> Option<String> {
    // `info` makes no factor, so its traffic says nothing of one.
    let io = report.cost.as_ref()?.io.filter(|_| report.verified.is_none())?;
    let factor = report.factor.as_ref();
    if io.written == 0 && io.read == 0 && !factor.is_some_and(|factor| factor.out_of_core) {
        return Some("not needed: all fits in core".into());
    }
    let mut text = format!("{} written, {} read", show_size(io.written), show_size(io.read));
    if let Some(factor) = factor {
        text += &format!(", {}", counted(factor.phases, "phase", "phases"));
        if factor.resumed_phases > 0 {
            text += &format!(" ({} resumed)", factor.resumed_phases);
        }
        if factor.narrowed {
            text += ", some blocks narrowed";
        }
        if factor.matrix_stored {
            text += ", with the matrix stored too";
        }
    }
    Some(text)
}

fn time(report: &Report) -> Option<String> {
    let seconds = report.cost.as_ref()?.seconds;
    let stages = [
        ("read", seconds.read),
        ("analyse", seconds.analyse),
        ("factor", seconds.factor),
        ("solve", seconds.solve),
        ("refine", seconds.refine),
        ("inverse", seconds.inverse),
    ];
    let stages: Vec<_> =
        stages.into_iter().filter_map(|(stage, seconds)| Some(format!("{stage} {:.2}", seconds?))).collect();
    Some(format!("{:.2} s: {}", seconds.total, stages.join(", ")))
}

fn measured_by(report: &Report) -> Option<String> {
    let Origin { version, cpu, options } = &report.benchmark.as_ref()?.origin;
    Some(format!("oocldl {version} on {cpu} {options}"))
}

/// A whole number, with commas between the thousands.
fn count(number: impl Display) -> String {
    let mut digits = number.to_string();
    for place in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(place, ',');
    }
    digits
}

fn counted(number: impl Display, one: &str, many: &str) -> String {
    let digits = count(number);
    format!("{digits} {}", if digits == "1" { one } else { many })
}
