//! `--report`: one page with no scripts and no links, whose pictures are inline SVG.

mod markup;
mod pattern;
mod plot;
mod runs;
mod threads;
mod tree;

use super::failure::{Failure, Outcome};
use super::recording::Recording;
use super::report::Report;
use super::runs::Benchmark;
use super::{summary, target};
use markup::escaped;
use plot::Plot;
use std::path::Path;

const STYLE: &str = "\
body{font:15px/1.45 system-ui,sans-serif;color:#1c2430;background:#fff;max-width:1220px;margin:24px auto;padding:0 16px}
h1{font-size:22px;overflow-wrap:anywhere}
table{border-collapse:collapse;display:block;overflow-x:auto}
th,td{padding:2px 14px 2px 0;text-align:left;vertical-align:top;white-space:pre-wrap;overflow-wrap:anywhere}
th{color:#5b6675;font-weight:500;white-space:nowrap}
.runs td{white-space:nowrap}.runs td:first-child,.runs .error{white-space:normal;min-width:9em}
p{overflow-wrap:anywhere}.warning{color:#8a5a00}.error{color:#b3261e}
main{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(330px,100%),1fr));gap:22px 26px;margin-top:22px}
figure{margin:0}main figure{display:flex;flex-direction:column;justify-content:space-between}
figcaption{font-weight:600;overflow-wrap:anywhere}
figcaption span{font-weight:400;font-size:13px;margin-left:6px;white-space:nowrap}
.wide{margin-top:22px}
svg{width:100%;overflow:visible;font:11px system-ui,sans-serif}text{fill:#5b6675}";

pub fn write(path: &Path, report: &Report, mut recording: Recording, failure: Option<&Failure>) -> Outcome {
    // Without a matrix there were no tasks to speak of.
    let lanes = recording.lanes.take().filter(|_| report.cost.is_some());
    let figures = figures(report, recording)?;
    let threads = lanes.as_ref().map(threads::plot).unwrap_or_default();
    let title = escaped(&format!("oocldl: {}", report.matrix.as_deref().unwrap_or("report")));
    let mut body = format!("<h1>{title}</h1>");
    body.extend(failure.map(|failure| format!("<p class=error>error: {}</p>", escaped(&failure.message))));
    body.extend(report.warnings().iter().map(|warning| format!("<p class=warning>warning: {}</p>", escaped(warning))));
    let facts = summary::lines(report).filter(|(label, _)| *label != "eigenvalues");
    let facts: String =
        facts.map(|(label, text)| format!("<tr><th>{label}</th><td>{}</td></tr>", escaped(&text))).collect();
    let runs = report.benchmark.as_ref().map(table_rows).unwrap_or_default();
    target::write(path, |file| {
        writeln!(
            file,
            "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8><meta name=viewport content=\"width=device-width\">"
        )?;
        writeln!(file, "<title>{title}</title>\n<style>{STYLE}</style>\n{body}")?;
        writeln!(file, "<table>{facts}</table><table class=runs>{runs}</table>")?;
        writeln!(file, "<main>{figures}</main>{threads}</html>")
    })
}

fn figures(report: &Report, recording: Recording) -> Outcome<String> {
    let Recording { timeline, pattern, analysis, .. } = recording;
    let samples = timeline.stop();
    let mut figures = String::new();
    if let Some(pattern) = &pattern {
        figures += &pattern::draw("The pattern as given", pattern, |variable| variable)?;
        if let Some(analysis) = analysis.as_ref().filter(|analysis| analysis.order().len() == pattern.n) {
            let mut place = vec![0u32; pattern.n];
            analysis.order().zip(0..).for_each(|(variable, k)| place[variable] = k);
            figures += &pattern::draw("The pattern after ordering", pattern, |variable| place[variable] as usize)?;
        }
    }
    // The phases of one rank do not take the blocks one after another.
    let is_alone = report.shared.as_ref().is_none_or(|shared| shared.ranks == 1);
    let phases = report.phase_reports.as_deref().filter(|_| is_alone).unwrap_or_default();
    if let Some(analysis) = &analysis {
        figures += &tree::by_phase(analysis, phases);
        let compression = report.factor.as_ref().and_then(|factor| factor.compression.as_ref());
        figures.extend(compression.map(|compression| tree::by_compression(analysis, compression)));
    }
    figures.extend(runs::plots(report, &samples).iter().map(Plot::to_html));
    Ok(figures)
}

/// The last cell of a run is its error, which gets a row of its own so that the table fits the page.
fn table_rows(benchmark: &Benchmark) -> String {
    let mut rows = String::new();
    for (index, cells) in benchmark.cells().iter().enumerate() {
        let tag = if index == 0 { "th" } else { "td" };
        let Some((error, figures)) = cells.split_last() else { continue };
        let cells: String = figures.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect();
        rows += &format!("<tr>{cells}</tr>");
        if !error.is_empty() {
            rows += &format!("<tr><td></td><td class=error colspan={}>{}</td></tr>", figures.len() - 1, escaped(error));
        }
    }
    rows
}
