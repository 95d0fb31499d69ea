//! `--report`: one page with no scripts and no links, whose pictures are inline SVG.

mod plot;
mod runs;
mod shapes;
mod timeline;

pub use timeline::note_traffic;

use super::failure::{Failure, Outcome};
use super::report::Report;
use super::{bench, summary, target};
use oocldl::{Analysis, Options, Scalar, SymmetricMatrix};
use std::path::Path;
use timeline::Timeline;

const STYLE: &str = "\
body{font:15px/1.45 system-ui,sans-serif;color:#1c2430;background:#fff;max-width:1220px;margin:24px auto;padding:0 16px}
h1{font-size:22px;overflow-wrap:anywhere}
table{border-collapse:collapse;display:block;overflow-x:auto}
th,td{padding:2px 14px 2px 0;text-align:left;vertical-align:top;white-space:pre-wrap}
th{color:#5b6675;font-weight:500;white-space:nowrap}
.runs td{white-space:nowrap}.runs td:last-child{white-space:normal;min-width:20em}
.warning{color:#8a5a00}.error{color:#b3261e}
main{display:grid;grid-template-columns:repeat(auto-fill,minmax(330px,1fr));gap:22px 26px;margin-top:22px}
figure{margin:0}figcaption{font-weight:600}figcaption span{font-weight:400;font-size:13px;margin-left:10px}
svg{width:100%;font:11px system-ui,sans-serif}text{fill:#5b6675}";

/// Shows each position of a lower triangle to a function.
type Positions = Box<dyn Fn(&mut dyn FnMut(usize, usize)) -> oocldl::Result<()>>;

/// What is gathered during a run for its page.
pub struct Pictures {
    timeline: Timeline,
    matrix: Option<(usize, Positions)>,
    pub analysis: Option<Analysis>,
}

impl Pictures {
    pub fn start() -> Self {
        Self { timeline: Timeline::start(), matrix: None, analysis: None }
    }

    /// The run takes the matrix, so a copy waits in the store, where it needs no memory to speak of.
    pub fn keep<T: Scalar>(&mut self, matrix: &SymmetricMatrix<T>, options: &Options) -> Outcome {
        let copy = matrix.stored(options)?;
        self.matrix = Some((copy.n(), Box::new(move |take| copy.visit(|i, j, _| take(i, j)))));
        Ok(())
    }
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

pub fn write(path: &Path, report: &mut Report, failure: Option<&Failure>) -> Outcome {
    let (all, mut figures) = (report.to_value(), String::new());
    let Some(Pictures { timeline, matrix, analysis }) = report.pictures.take() else { return Ok(()) };
    let (samples, phases) = (timeline.stop(), report.phases.as_deref().unwrap_or_default());
    if let Some((n, positions)) = &matrix {
        figures += &shapes::pattern("The pattern as given", *n, positions, |variable| variable)?;
        if let Some(analysis) = analysis.as_ref().filter(|analysis| analysis.order().len() == *n) {
            let mut place = vec![0u32; *n];
            analysis.order().zip(0..).for_each(|(variable, k)| place[variable] = k);
            figures +=
                &shapes::pattern("The pattern after ordering", *n, positions, |variable| place[variable] as usize)?;
        }
    }
    figures.extend(analysis.map(|analysis| shapes::tree(&analysis, phases)));
    figures.extend(runs::plots(&all, &samples, phases).iter().map(plot::Plot::to_html));

    let title = escaped(&format!("oocldl: {}", all["matrix"].as_str().unwrap_or("report")));
    let mut body = format!("<h1>{title}</h1>");
    body.extend(failure.map(|failure| format!("<p class=error>error: {}</p>", escaped(&failure.message))));
    body.extend(report.warnings().iter().map(|warning| format!("<p class=warning>warning: {}</p>", escaped(warning))));
    let facts = summary::lines(&all).filter(|(label, _)| *label != "eigenvalues");
    let facts: String =
        facts.map(|(label, text)| format!("<tr><th>{label}</th><td>{}</td></tr>", escaped(&text))).collect();
    let row = |(index, cells): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        format!("<tr>{}</tr>", cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect::<String>())
    };
    let runs: String = bench::cells(&all).iter().enumerate().map(row).collect();
    target::write(path, |file| {
        writeln!(
            file,
            "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8><meta name=viewport content=\"width=device-width\">"
        )?;
        writeln!(file, "<title>{title}</title>\n<style>{STYLE}</style>\n{body}")?;
        writeln!(file, "<table>{facts}</table><table class=runs>{runs}</table>\n<main>{figures}</main></html>")
    })
}
