//! Plots with two axes.

use super::markup::{COLOURS, DIGIT_WIDTH, WIDTH, axis_title, escaped, figure, round_step, tick_label};
use std::fmt::Write;

/// Between a label and its axis.
const GAP: f64 = 5.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 222.0;
const MOST_STEPS: f64 = 5.0;
/// The axes, as places in a point.
const X: usize = 0;
const Y: usize = 1;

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
    series: Vec<Series>,
}

struct Series {
    name: String,
    points: Vec<[f64; 2]>,
}

impl Plot {
    pub fn new(title: impl Into<String>, x_label: &'static str, style: Style) -> Self {
        Self { title: title.into(), x_label, style, logs: [false; 2], series: Vec::new() }
    }

    pub fn logarithmic_x(mut self) -> Self {
        self.logs[X] = true;
        self
    }

    pub fn logarithmic_y(mut self) -> Self {
        self.logs[Y] = true;
        self
    }

    /// Points that the axes cannot show are left out, and so is a series without any.
    pub fn with(mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let placed = |axis: usize, at: f64| if self.logs[axis] { at.log10() } else { at };
        let points = points.into_iter().map(|(x, y)| [placed(X, x), placed(Y, y)]);
        let points: Vec<_> = points.filter(|point| point.iter().all(|at| at.is_finite())).collect();
        self.series.extend((!points.is_empty()).then(|| Series { name: name.into(), points }));
        self
    }

    /// Nothing, if it has no points.
    pub fn to_html(&self) -> String {
        if self.series.is_empty() {
            return String::new();
        }
        let xs = self.ticks(X);
        let ys = self.ticks(Y);
        let along = |ticks: &[f64], at: f64| (at - ticks[0]) / (ticks[ticks.len() - 1] - ticks[0]);
        let left = self.widest_label(Y, &ys).max(self.widest_label(X, &xs) / 2.0) + GAP;
        let right = WIDTH - self.widest_label(X, &xs) / 2.0;
        let x = |at| left + (right - left) * along(&xs, at);
        let y = |at| BOTTOM - (BOTTOM - TOP) * along(&ys, at);
        let mut svg = axis_title((left + right) / 2.0, self.x_label);
        for &tick in &xs {
            let _ = write!(svg, "<text x={:.1} y=237 text-anchor=middle>{}</text>", x(tick), self.label(X, tick));
        }
        for &tick in &ys {
            let _ = write!(svg, "<path d=\"M{left} {:.1}H{right}\" stroke=\"#e2e6eb\"/>", y(tick));
            let label = self.label(Y, tick);
            let _ = write!(svg, "<text x={} y={:.1} dy=4 text-anchor=end>{label}</text>", left - GAP, y(tick));
        }
        let mut caption = escaped(&self.title);
        for (Series { name, points }, colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            caption.extend(
                (!name.is_empty()).then(|| format!(" <span style=\"color:{colour}\">{}</span>", escaped(name))),
            );
            let mut stroke = |width: f64, cap: &str, step: &dyn Fn(usize, f64, f64) -> String| {
                let path: String =
                    points.iter().enumerate().map(|(k, point)| step(k, x(point[X]), y(point[Y]))).collect();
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
        let values = || self.series.iter().flat_map(|series| &series.points).map(|point| point[axis]);
        let mut low = values().fold(f64::MAX, f64::min);
        let mut high = values().fold(f64::MIN, f64::max);
        if !self.logs[axis] && self.style != Style::Dots {
            low = low.min(0.0);
        }
        if self.style == Style::Bars && axis == X {
            high += 0.5;
        }
        let span = if high - low > 1e-9 * high.abs() { (high - low).min(f64::MAX) } else { high.abs().max(1.0) };
        let step = round_step(span, MOST_STEPS);
        let is_whole = self.logs[axis] || values().all(|value| value.fract() == 0.0);
        let step = if is_whole { step.max(1.0) } else { step };
        let first = (low / step).floor();
        (0..=((high / step).ceil() - first).clamp(1.0, 10.0) as usize).map(|k| (first + k as f64) * step).collect()
    }

    fn widest_label(&self, axis: usize, ticks: &[f64]) -> f64 {
        DIGIT_WIDTH * ticks.iter().map(|&tick| self.label(axis, tick).len()).max().unwrap_or(0) as f64
    }

    fn label(&self, axis: usize, tick: f64) -> String {
        tick_label(if self.logs[axis] { 10f64.powf(tick) } else { tick })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_labels_stay_inside_the_drawing() {
        let points = [(1.0, -1.234_567_1e-7), (90_000.0, -1.234_567_9e-7)];
        let html = Plot::new("", "number", Style::Dots).with("", points).to_html();
        let labels: Vec<&str> = html.split("<text x=").skip(1).collect();
        assert!(html.contains(">-1.2345672e-7<"), "{html}");
        for label in labels {
            let x: f64 = label.split(' ').next().unwrap().parse().unwrap();
            let width = DIGIT_WIDTH * label.split(['>', '<']).nth(1).unwrap().len() as f64;
            let start = if label.contains("anchor=end") { x - width } else { x - width / 2.0 };
            assert!(start >= 0.0 && start + width <= WIDTH + 0.1, "{label}");
        }
    }
}
