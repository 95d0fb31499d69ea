//! A picture of a pattern, whose size does not grow with the matrix.

use super::markup::{COLOURS, figure};
use crate::cli::recording::Pattern;
use std::fmt::Write;

const MOST_CELLS: usize = 125;
const SHADES: u32 = 6;

/// A cell is the darker, the more entries it has. `place` gives each variable's row.
pub fn draw(title: &str, pattern: &Pattern, place: impl Fn(usize) -> usize) -> oocldl::Result<String> {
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
