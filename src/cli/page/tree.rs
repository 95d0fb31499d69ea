//! Pictures of the tree, whose size does not grow with the matrix.
//!
//! The root is on top. A block spans the columns of its subtree, and is as deep as the columns on its path to the root.

use super::markup::{COLOURS, axis_title, figure, key};
use oocldl::{Analysis, Compression, PhaseReport};
use std::fmt::Write;

const WIDTH: f64 = 376.0;
const HEIGHT: f64 = 236.0;
/// Each shade stands for half the bytes of the one before, at most.
const SHADES: [&str; 5] = ["#d9dde3", "#a6cee3", "#5ba3cf", "#2171b5", "#08306b"];
const SHADE_NAMES: [&str; 5] = ["all", "&lt;1", "&lt;½", "&lt;¼", "&lt;⅛"];
/// Phases take the colours before this one in turn.
const RESUMED: usize = COLOURS.len() - 1;

pub fn by_phase(analysis: &Analysis, phases: &[PhaseReport]) -> String {
    // Blocks that an earlier process finished come first.
    let resumed = analysis.blocks().len().saturating_sub(phases.iter().map(|phase| phase.blocks).sum());
    let colours =
        phases.iter().enumerate().flat_map(|(number, phase)| std::iter::repeat_n(number % RESUMED, phase.blocks));
    let svg = draw(analysis, &COLOURS, std::iter::repeat_n(RESUMED, resumed).chain(colours));
    if phases.is_empty() {
        return figure("The tree", &svg);
    }
    let mut caption = String::from("The tree, coloured by phase");
    caption.extend((resumed > 0).then(|| key(COLOURS[RESUMED], "resumed")));
    for (first, colour) in (1..=phases.len()).zip(&COLOURS[..RESUMED]) {
        let second = first + RESUMED;
        let name = match (first..=phases.len()).step_by(RESUMED).count() {
            1 => first.to_string(),
            2 => format!("{first}, {second}"),
            _ => format!("{first}, {second}, …"),
        };
        caption += &key(colour, &name);
    }
    figure(&caption, &svg)
}

/// Nothing for a saved factor, whose report does not list its blocks.
pub fn by_compression(analysis: &Analysis, compression: &Compression) -> String {
    if compression.blocks.is_empty() {
        return String::new();
    }
    let mut compressed = compression.blocks.iter().peekable();
    let shades = (0..).map(|index| {
        let halvings = compressed.next_if(|next| next.block == index).map(|block| -block.share.log2());
        halvings.map_or(0, |halvings| (1 + halvings as usize).min(SHADES.len() - 1))
    });
    let legend: String = SHADES.into_iter().zip(SHADE_NAMES).map(|(shade, name)| key(shade, name)).collect();
    figure(&format!("Bytes kept{legend}"), &draw(analysis, &SHADES, shades))
}

/// `colours` gives each block's place in the `palette`.
fn draw(analysis: &Analysis, palette: &[&str], colours: impl Iterator<Item = usize>) -> String {
    let n = analysis.order().len() as f64;
    let count = analysis.blocks().len();
    let mut firsts = vec![u32::MAX; count];
    let mut depths = vec![0u32; count];
    for (index, block) in analysis.blocks().enumerate() {
        firsts[index] = firsts[index].min(block.columns.start as u32);
        block.parent.into_iter().for_each(|parent| firsts[parent] = firsts[parent].min(firsts[index]));
    }
    for (index, block) in analysis.blocks().enumerate().rev() {
        depths[index] = block.parent.map_or(0, |parent| depths[parent]) + block.columns.len() as u32;
    }
    let deepest = f64::from(depths.iter().copied().max().unwrap_or(1));
    let mut paths = vec![String::new(); palette.len()];
    for ((index, block), colour) in analysis.blocks().enumerate().zip(colours) {
        let [left, right] =
            [firsts[index] as usize, block.columns.end].map(|column| (2.0 * WIDTH * column as f64 / n).round() / 2.0);
        let [top, bottom] = [depths[index] - block.columns.len() as u32, depths[index]]
            .map(|depth| (HEIGHT * f64::from(depth) / deepest).round());
        if left < right && top < bottom {
            let _ = write!(paths[colour], "M{left} {top}H{right}V{bottom}H{left}z");
        }
    }
    let drawn: String =
        paths.iter().zip(palette).map(|(path, colour)| format!("<path d=\"{path}\" fill=\"{colour}\"/>")).collect();
    let title = axis_title(2.0 + WIDTH / 2.0, "columns, in the order of elimination");
    format!("<g transform=\"translate(2 3)\" stroke=\"#fff\" stroke-width=.25>{drawn}</g>{title}")
}
