//! Pictures of a pattern and of the tree, whose size does not grow with the matrix.

use super::markup::{COLOURS, figure};
use crate::cli::recording::Pattern;
use oocldl::{Analysis, PhaseReport};
use std::fmt::Write;

const MOST_CELLS: usize = 125;
const SHADES: u32 = 6;
const WIDTH: f64 = 376.0;
const HEIGHT: f64 = 236.0;

/// A cell is the darker, the more entries it has. `place` gives each variable's row.
pub fn pattern(title: &str, pattern: &Pattern, place: impl Fn(usize) -> usize) -> oocldl::Result<String> {
    let n = pattern.n;
    let cells = n.min(MOST_CELLS);
    let mut counts = vec![0u64; cells * cells];
    (pattern.for_each)(&mut |i, j| {
        let [row, column] = [i, j].map(|variable| place(variable) * cells / n);
        counts[row * cells + column] += 1;
        counts[column * cells + row] += u64::from(i != j);
    })?;
    let most = counts.iter().copied().max().unwrap_or(0) as f64;
    let shade = |count: u64| (f64::from(SHADES) * (count as f64).ln_1p() / most.ln_1p()).ceil() as u32;
    let mut svg = format!(
        "<g transform=\"translate(2 3) scale({})\" fill=\"{}\" shape-rendering=crispEdges>",
        250.0 / cells as f64,
        COLOURS[0]
    );
    for wanted in 1..=SHADES {
        let chosen = counts.iter().enumerate().filter(|&(_, &count)| count > 0 && shade(count).min(SHADES) == wanted);
        let path: String = chosen.map(|(cell, _)| format!("M{} {}h1v1h-1", cell % cells, cell / cells)).collect();
        let _ = write!(svg, "<path d=\"{path}\" opacity={:.2} />", 0.2 + 0.8 * f64::from(wanted) / f64::from(SHADES));
    }
    Ok(figure(title, &(svg + "</g><rect x=2 y=3 width=250 height=250 fill=none stroke=\"#c5ccd6\"/>")))
}

/// The root is on top. A block spans the columns of its subtree, and is as deep as the columns on its path to the root.
pub fn tree(analysis: &Analysis, phases: &[PhaseReport]) -> String {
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
    // Blocks that an earlier process finished come first.
    let resumed = count.saturating_sub(phases.iter().map(|phase| phase.blocks).sum());
    let colours = phases
        .iter()
        .enumerate()
        .flat_map(|(number, phase)| std::iter::repeat_n(number % (COLOURS.len() - 1), phase.blocks));
    let mut paths: [String; COLOURS.len()] = Default::default();
    for ((index, block), colour) in
        analysis.blocks().enumerate().zip(std::iter::repeat_n(COLOURS.len() - 1, resumed).chain(colours))
    {
        let [left, right] =
            [firsts[index] as usize, block.columns.end].map(|column| (2.0 * WIDTH * column as f64 / n).round() / 2.0);
        let [top, bottom] = [depths[index] - block.columns.len() as u32, depths[index]]
            .map(|depth| (HEIGHT * f64::from(depth) / deepest).round());
        if left < right && top < bottom {
            let _ = write!(paths[colour], "M{left} {top}H{right}V{bottom}H{left}z");
        }
    }
    let drawn: String =
        paths.iter().zip(COLOURS).map(|(path, colour)| format!("<path d=\"{path}\" fill=\"{colour}\"/>")).collect();
    let svg = format!(
        "<g transform=\"translate(2 3)\" stroke=\"#fff\" stroke-width=.25>{drawn}</g><text x=190 y=253 text-anchor=middle>columns, in the order of elimination</text>"
    );
    figure(if phases.is_empty() { "The tree" } else { "The tree, coloured by phase" }, &svg)
}
