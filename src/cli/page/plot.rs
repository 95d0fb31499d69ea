//! Plots with two axes.

use super::escaped;
use std::fmt::Write;

/// They can be told apart without full colour vision.
pub const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#6b6b6b"];
const LEFT: f64 = 52.0;
const RIGHT: f64 = 368.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 222.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Line,
    Dots,
    DottedLine,
    Bars,
}

pub struct Plot {
    title: String,
    x_label: &'static str,
    style: Style,
    /// Whether each axis is logarithmic.
    logs: [bool; 2],
    series: Vec<(String, Vec<[f64; 2]>)>,
}

/// `caption` and `drawing` are markup.
pub fn figure(caption: &str, drawing: &str) -> String {
    format!(
        "<figure><figcaption>{caption}</figcaption><svg viewBox=\"0 0 380 256\" role=img>{drawing}</svg></figure>\n"
    )
}

impl Plot {
    pub fn new(title: impl Into<String>, x_label: &'static str, style: Style, logs: [bool; 2]) -> Self {
        Self { title: title.into(), x_label, style, logs, series: Vec::new() }
    }

    /// Points that the axes cannot show are left out, and so is a series without any.
    pub fn with(mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let placed = |(x, y): (f64, f64)| {
            [(x, self.logs[0]), (y, self.logs[1])].map(|(at, is_log)| if is_log { at.log10() } else { at })
        };
        let points: Vec<_> =
            points.into_iter().map(placed).filter(|point| point.iter().all(|at| at.is_finite())).collect();
        self.series.extend((!points.is_empty()).then(|| (name.into(), points)));
        self
    }

    /// Nothing, if it has no points.
    pub fn to_html(&self) -> String {
        if self.series.is_empty() {
            return String::new();
        }
        let [xs, ys] = [0, 1].map(|axis| self.ticks(axis));
        let along = |ticks: &[f64], at: f64| (at - ticks[0]) / (ticks[ticks.len() - 1] - ticks[0]);
        let (x, y) = (|at| LEFT + (RIGHT - LEFT) * along(&xs, at), |at| BOTTOM - (BOTTOM - TOP) * along(&ys, at));
        let mut svg = format!("<text x=210 y=253 text-anchor=middle>{}</text>", self.x_label);
        for (axis, tick) in xs.iter().map(|&tick| (0, tick)).chain(ys.iter().map(|&tick| (1, tick))) {
            let label = self.label(axis, tick);
            let _ = match axis {
                0 => write!(svg, "<text x={:.1} y=237 text-anchor=middle>{label}</text>", x(tick)),
                _ => write!(
                    svg,
                    "<path d=\"M{LEFT} {0:.1}H{RIGHT}\" stroke=\"#e2e6eb\"/><text x=47 y={0:.1} dy=4 text-anchor=end>{label}</text>",
                    y(tick)
                ),
            };
        }
        let mut caption = escaped(&self.title);
        for ((name, points), colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            caption.extend(
                (!name.is_empty()).then(|| format!(" <span style=\"color:{colour}\">{}</span>", escaped(name))),
            );
            let mut stroke = |width: f64, cap: &str, step: &dyn Fn(usize, f64, f64) -> String| {
                let path: String =
                    points.iter().enumerate().map(|(k, point)| step(k, x(point[0]), y(point[1]))).collect();
                let _ = write!(
                    svg,
                    "<path d=\"{path}\" fill=none stroke=\"{colour}\" stroke-width={width:.1} stroke-linecap={cap} />"
                );
            };
            if matches!(self.style, Style::Line | Style::DottedLine) {
                stroke(1.6, "butt", &|k, x, y| format!("{}{x:.1} {y:.1}", if k == 0 { 'M' } else { 'L' }));
            }
            if matches!(self.style, Style::Dots | Style::DottedLine) {
                stroke(5.0, "round", &|_, x, y| format!("M{x:.1} {y:.1}h0"));
            }
            if self.style == Style::Bars {
                stroke((0.7 * (x(1.0) - x(0.0))).clamp(1.0, 30.0), "butt", &|_, x, y| {
                    format!("M{x:.1} {BOTTOM}V{y:.1}")
                });
            }
        }
        figure(&caption, &svg)
    }

    /// Round numbers from below the least value to above the largest.
    fn ticks(&self, axis: usize) -> Vec<f64> {
        let values = || self.series.iter().flat_map(|(_, points)| points).map(|point| point[axis]);
        let (mut low, mut high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
        if !self.logs[axis] && self.style != Style::Dots {
            low = low.min(0.0);
        }
        if self.style == Style::Bars && axis == 0 {
            high += 0.5;
        }
        let span = if high - low > 1e-9 * high.abs() { (high - low).min(f64::MAX) } else { high.abs().max(1.0) };
        let power = 10f64.powf((span / 5.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|digit| digit * power)
            .into_iter()
            .find(|step| span / step <= 5.0)
            .unwrap_or(10.0 * power);
        let is_whole = self.logs[axis] || values().all(|value| value.fract() == 0.0);
        let step = if is_whole { step.max(1.0) } else { step };
        let first = (low / step).floor();
        (0..=((high / step).ceil() - first).clamp(1.0, 10.0) as usize).map(|k| (first + k as f64) * step).collect()
    }

    fn label(&self, axis: usize, tick: f64) -> String {
        // Ten digits hide the rounding in a multiple of the step.
        let value: f64 =
            format!("{:.10e}", if self.logs[axis] { 10f64.powf(tick) } else { tick }).parse().unwrap_or(tick);
        if value == 0.0 || (1e-3..1e5).contains(&value.abs()) {
            (value + 0.0).to_string()
        } else {
            format!("{value:e}")
        }
    }
}
