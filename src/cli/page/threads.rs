//! The plot with a lane for each thread. A bar's colour is the name of its tasks, and its height how busy they kept it.

use super::markup::{DIGIT_WIDTH, escaped, key, round_step, tick_label};
use crate::cli::recording::{Lane, Lanes};
use std::fmt::Write;

/// For the names that took longest. All others share the last.
const COLOURS: [&str; 13] = [
    "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#332288", "#999933", "#882255", "#44aa99",
    "#ddcc77", "#aa4499", "#8c8c8c",
];
const OTHERS: usize = COLOURS.len() - 1;
/// The heights that a bar can have. With few, neighbours merge, and the page stays small.
const LEVELS: usize = 4;
/// The levels from one lane to the next, which leave a gap.
const PITCH: usize = LEVELS + 1;
const WIDTH: f64 = 1200.0;
/// Room for "thread 1000", and for half the label of a tick.
const LEFT: f64 = 11.0 * DIGIT_WIDTH;
const RIGHT: f64 = WIDTH - 4.0 * DIGIT_WIDTH;
const TALLEST_LANE: f64 = 24.0;
const TALLEST_PLOT: f64 = 640.0;
const LABEL_HEIGHT: f64 = 12.0;
const AXIS_HEIGHT: f64 = 36.0;

#[derive(Clone, Copy, PartialEq)]
struct Bar {
    colour: usize,
    level: usize,
}

pub fn plot(lanes: &Lanes) -> String {
    let totals = lanes.totals();
    let names: Vec<&str> = totals.iter().take(OTHERS).map(|&(name, _)| name).collect();
    let lane_height = TALLEST_LANE.min(TALLEST_PLOT / lanes.lanes().len() as f64);
    let bottom = lane_height * lanes.lanes().len() as f64;
    let svg = time_axis(lanes, bottom) + &bars(lanes, &names, lane_height) + &labels(lanes, lane_height);
    format!(
        "<figure class=wide><figcaption>Threads{}</figcaption>\
         <svg viewBox=\"0 0 {WIDTH} {:.0}\" role=img>{svg}</svg></figure>\n",
        legend(&totals),
        bottom + AXIS_HEIGHT
    )
}

/// Each colour with its share of the time of all tasks.
fn legend(totals: &[(&str, f64)]) -> String {
    let sum = |totals: &[(&str, f64)]| totals.iter().map(|&(_, seconds)| seconds).sum::<f64>();
    let all = sum(totals).max(f64::MIN_POSITIVE);
    let (named, others) = totals.split_at(totals.len().min(OTHERS));
    let others = (!others.is_empty()).then(|| ("others", sum(others)));
    let mut legend = String::new();
    for ((name, seconds), colour) in named.iter().copied().chain(others).zip(COLOURS) {
        let percent = 100.0 * seconds / all;
        legend += &key(colour, &format!("{} {percent:.0}%", escaped(name)));
    }
    legend
}

/// One path for each colour, in units of a slice and a level.
fn bars(lanes: &Lanes, names: &[&str], lane_height: f64) -> String {
    let mut paths: [String; COLOURS.len()] = Default::default();
    for (row, lane) in lanes.lanes().enumerate() {
        let bar = |slice| {
            let activity = lanes.activity(lane, slice)?;
            let colour = names.iter().position(|&name| name == activity.name).unwrap_or(OTHERS);
            Some(Bar { colour, level: ((activity.share * LEVELS as f64).round() as usize).max(1) })
        };
        let bars: Vec<Option<Bar>> = (0..lanes.slices()).map(bar).collect();
        let base = (row + 1) * PITCH;
        let mut left = 0;
        for alike in bars.chunk_by(|a, b| a == b) {
            if let Some(Bar { colour, level }) = alike[0] {
                let _ = write!(paths[colour], "M{left} {base}v-{level}h{}v{level}", alike.len());
            }
            left += alike.len();
        }
    }
    let slice_width = (RIGHT - LEFT) / lanes.slices() as f64;
    let level_height = lane_height / PITCH as f64;
    let mut svg = format!(
        "<g transform=\"translate({LEFT} 0) scale({slice_width:.4} {level_height:.4})\" shape-rendering=crispEdges>"
    );
    for (path, colour) in paths.iter().zip(COLOURS).filter(|(path, _)| !path.is_empty()) {
        let _ = write!(svg, "<path d=\"{path}\" fill=\"{colour}\"/>");
    }
    svg + "</g>"
}

/// For as many lanes as have room for one.
fn labels(lanes: &Lanes, lane_height: f64) -> String {
    let mut svg = String::new();
    for (row, lane) in lanes.lanes().enumerate().step_by((LABEL_HEIGHT / lane_height).ceil().max(1.0) as usize) {
        let label = match lane {
            Lane::Compute(number) => format!("thread {number}"),
            Lane::Transfer(number) => format!("disk {number}"),
        };
        let middle = (row as f64 + 0.6) * lane_height;
        let _ = write!(svg, "<text x={} y={middle:.1} dy=4 text-anchor=end>{label}</text>", LEFT - 5.0);
    }
    svg
}

fn time_axis(lanes: &Lanes, bottom: f64) -> String {
    const MOST_TICKS: f64 = 12.0;
    let span = lanes.slices() as f64 * lanes.slice_seconds();
    let step = round_step(span, MOST_TICKS);
    let mut svg = format!("<text x={} y={:.0} text-anchor=middle>seconds</text>", (LEFT + RIGHT) / 2.0, bottom + 31.0);
    for tick in (0..=(span / step) as usize).map(|count| count as f64 * step) {
        let x = LEFT + (RIGHT - LEFT) * tick / span;
        let _ = write!(svg, "<path d=\"M{x:.1} 0V{:.0}\" stroke=\"#e2e6eb\"/>", bottom + 3.0);
        let _ = write!(svg, "<text x={x:.1} y={:.0} text-anchor=middle>{}</text>", bottom + 15.0, tick_label(tick));
    }
    svg
}
