//! The report in a few lines for people.

use super::sizes::show_size;
use serde_json::Value;

/// Gives a line's text, unless the run did not get far enough for it.
type Line = fn(&Value) -> Option<String>;

const LINES: [(&str, Line); 26] = [
    ("matrix", matrix),
    ("duplicates", |all| Some(format!("{} summed", count(&all["duplicates"]).filter(|count| count != "0")?))),
    ("forecast", forecast),
    ("needs", needs),
    ("factor", factor),
    ("pivots", pivots),
    ("inertia", inertia),
    ("determinant", determinant),
    ("condition", |all| Some(format!("about {:.1e} in the 1-norm", number(all.get("condition")?)))),
    ("kept", |all| Some(format!("{}; all else here is of the rest", counted(&all["kept"], "variable", "variables")?))),
    ("solution", solution),
    ("errors", errors),
    ("count", |all| Some(format!("{} in the interval", counted(&all["count"], "eigenvalue", "eigenvalues")?))),
    ("eigenvalues", eigenvalues),
    ("search", search),
    ("memory", memory),
    ("store", store),
    ("time", time),
    ("measured by", |all| {
        Some(format!("oocldl {} on {} {}", all["version"].as_str()?, all["cpu"].as_str()?, all["options"].as_str()?))
    }),
    ("advice", |all| all["advice"].as_str().map(String::from)),
    ("page", |all| all["report"].as_str().map(String::from)),
    ("saved in", |all| all["saved"].as_str().map(String::from)),
    ("verified", |all| (all["verified"] == true).then(|| "every checksum holds".into())),
    ("null space", |all| all["null_space"].as_str().map(String::from)),
    ("exported to", |all| all["export"].as_str().map(String::from)),
    ("written to", |all| all["output"].as_str().map(String::from)),
];

/// Labels with their texts.
pub fn lines(all: &Value) -> impl Iterator<Item = (&'static str, String)> {
    LINES.iter().filter_map(|(label, line)| Some((*label, line(all)?)))
}

pub fn summary(all: &Value) -> String {
    lines(all).map(|(label, text)| format!("{label:13}{}\n", text.trim_end())).collect()
}

fn matrix(all: &Value) -> Option<String> {
    Some(format!(
        "order {}, {} in the lower triangle",
        count(&all["n"])?,
        counted(&all["entries"], "entry", "entries")?
    ))
}

fn forecast(all: &Value) -> Option<String> {
    let entries = counted(&all["predicted_factor_entries"], "entry", "entries")?;
    Some(format!(
        "{entries} in L, {:.2e} flops, {} ordering",
        all["predicted_flops"].as_f64()?,
        all["ordering"].as_str()?
    ))
}

fn needs(all: &Value) -> Option<String> {
    let (least, disk, in_core) = (size(&all["minimum_memory"])?, size(&all["disk"])?, size(&all["in_core_memory"])?);
    Some(format!("at least {least} of memory with {disk} of disk, or {in_core} of memory alone"))
}

fn factor(all: &Value) -> Option<String> {
    let (entries, flops) = (counted(&all["factor_entries"], "entry", "entries")?, all["flops"].as_f64()?);
    let precision = all["precision"].as_str()?;
    let (kernel, threads) = (all["kernel"].as_str()?, counted(&all["threads"], "thread", "threads")?);
    Some(format!("{entries} in L, {flops:.2e} flops, {precision} precision, {kernel} kernel on {threads}"))
}

fn pivots(all: &Value) -> Option<String> {
    let (pairs, delayed, perturbed) = (count(&all["two_by_two"])?, count(&all["delayed"])?, count(&all["perturbed"])?);
    Some(format!("{pairs} of 2×2, {delayed} delayed, {perturbed} perturbed; scaling: {}", all["scaling"].as_str()?))
}

fn inertia(all: &Value) -> Option<String> {
    let of = |sign: &str| count(&all["inertia"][sign]);
    let doubt = if all["inertia_certain"] == true { "" } else { " (of a nearby matrix)" };
    Some(format!("{} positive, {} negative, {} zero{doubt}", of("positive")?, of("negative")?, of("zero")?))
}

fn determinant(all: &Value) -> Option<String> {
    let determinant = all.get("determinant")?;
    Some(match determinant["log_abs"].as_f64() {
        Some(log_abs) => format!("sign {}, log |det| = {log_abs:.6}", determinant["sign"]),
        None => format!("0, with rank {}", count(&all["rank"])?),
    })
}

fn solution(all: &Value) -> Option<String> {
    let columns = counted(&all["right_hand_sides"], "column", "columns")?;
    let error = number(&all["backward_error"]);
    Some(format!("{columns}, backward error {error:.1e} after {}", counted(&all["passes"], "pass", "passes")?))
}

/// One to a line.
fn eigenvalues(all: &Value) -> Option<String> {
    let pairs =
        all["eigenvalues"].as_array().filter(|values| !values.is_empty())?.iter().zip(all["residuals"].as_array()?);
    let lines: Vec<_> =
        pairs.map(|(value, residual)| format!("{:<24.14e}residual {:.0e}", number(value), number(residual))).collect();
    Some(lines.join(&format!("\n{:13}", "")))
}

fn search(all: &Value) -> Option<String> {
    let (width, passes) =
        (count(&all["block_width"]).filter(|width| width != "0")?, counted(&all["passes"], "pass", "passes")?);
    Some(format!(
        "{}, {passes} with {width} vectors each",
        counted(&all["factorizations"], "factorization", "factorizations")?
    ))
}

fn errors(all: &Value) -> Option<String> {
    let (backward, forward) = (number(all.get("componentwise_backward_error")?), number(&all["forward_error_bound"]));
    Some(format!("componentwise backward {backward:.1e}, forward at most {forward:.1e}"))
}

/// JSON has no number for one that is infinite.
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::INFINITY)
}

fn memory(all: &Value) -> Option<String> {
    let budget = size(&all["memory"]["budget"])?;
    let peak = size(&all["memory"]["peak"]).map_or(String::new(), |peak| format!("peak {peak}, "));
    Some(format!("{peak}budget {budget}"))
}

fn store(all: &Value) -> Option<String> {
    if all.get("verified").is_some() {
        return None;
    }
    if all["out_of_core"] != true && all["io"]["written"] == 0 && all["io"]["read"] == 0 {
        return Some("not needed: all fits in core".into());
    }
    let (read, written) = (size(&all["io"]["read"])?, size(&all["io"]["written"])?);
    let narrowed = if all["narrowed"] == true { ", some blocks narrowed" } else { "" };
    let resumed = all["resumed_phases"]
        .as_u64()
        .filter(|&kept| kept > 0)
        .map_or(String::new(), |kept| format!(" ({kept} resumed)"));
    let matrix = if all["matrix_stored"] == true { ", with the matrix stored too" } else { "" };
    let phases = counted(&all["phases"], "phase", "phases").map_or(String::new(), |phases| format!(", {phases}"));
    Some(format!("{written} written, {read} read{phases}{resumed}{narrowed}{matrix}"))
}

fn time(all: &Value) -> Option<String> {
    let stages = all["seconds"].as_object()?.iter().filter(|(stage, _)| *stage != "total");
    let stages: Vec<_> =
        stages.filter_map(|(stage, seconds)| Some(format!("{stage} {:.2}", seconds.as_f64()?))).collect();
    Some(format!("{:.2} s: {}", all["seconds"]["total"].as_f64()?, stages.join(", ")))
}

fn size(bytes: &Value) -> Option<String> {
    bytes.as_u64().map(show_size)
}

/// With commas between the thousands.
fn count(number: &Value) -> Option<String> {
    let mut digits = number.as_u64()?.to_string();
    for place in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(place, ',');
    }
    Some(digits)
}

fn counted(number: &Value, one: &str, many: &str) -> Option<String> {
    Some(format!("{} {}", count(number)?, if number == 1 { one } else { many }))
}
