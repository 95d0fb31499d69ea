//! Matrices on grids, streamed to a file so that any size takes no memory.

use super::arguments::Generate;
use super::failure::Outcome;
use super::report::Report;
use super::target;
use clap::ValueEnum;
use serde_json::json;
use std::io::{self, Write};
use std::str::FromStr;

const MAX_ORDER: u64 = i32::MAX as u64;
const HELMHOLTZ_SHIFT: f64 = 0.5;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Family {
    /// The 5- or 7-point Laplacian with Dirichlet boundaries: positive definite
    Laplacian,
    /// The Laplacian less a multiple of the identity: indefinite
    Helmholtz,
    /// The same pattern with values uniform in [-1, 1): indefinite, and needs pivoting
    Random,
}

/// The numbers of points along two or three axes. The first axis runs fastest.
#[derive(Clone)]
pub struct Grid(Vec<u64>);

impl FromStr for Grid {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let sides: Option<Vec<u64>> = text.split(['x', 'X', '×']).map(|side| side.parse().ok()).collect();
        let sides = match sides.filter(|sides| !sides.contains(&0)).as_deref() {
            Some(&[side]) => vec![side; 3],
            Some(sides @ ([_, _] | [_, _, _])) => sides.to_vec(),
            _ => return Err("give one to three positive sides, such as 40, 300x300 or 500x50x50".into()),
        };
        match sides.iter().copied().fold(1, u64::saturating_mul) {
            ..=MAX_ORDER => Ok(Self(sides)),
            _ => Err(format!("a grid may have at most {MAX_ORDER} points (a single number is the side of a cube)")),
        }
    }
}

impl Grid {
    fn points(&self) -> u64 {
        self.0.iter().product()
    }

    /// One for each point, and one for each pair of neighbours.
    fn entries(&self) -> u64 {
        self.points() + self.0.iter().map(|side| self.points() / side * (side - 1)).sum::<u64>()
    }

    /// The neighbours of `point` with higher numbers, ascending.
    fn later_neighbours(&self, point: u64) -> impl Iterator<Item = u64> {
        let mut next_stride = 1;
        self.0.iter().filter_map(move |&side| {
            let stride = next_stride;
            next_stride *= side;
            (point / stride % side + 1 < side).then_some(point + stride)
        })
    }
}

pub fn generate(call: &Generate, report: &mut Report) -> Outcome {
    target::write(&call.output, |file| write_matrix(call, file))?;
    report
        .add(json!({"n": call.size.points(), "entries": call.size.entries(), "output": call.output.to_string_lossy()}));
    Ok(())
}

fn write_matrix(call: &Generate, file: &mut dyn Write) -> io::Result<()> {
    let (grid, n) = (&call.size, call.size.points());
    let shift = call.shift.unwrap_or(if call.family == Family::Helmholtz { HELMHOLTZ_SHIFT } else { 0.0 });
    writeln!(file, "%%MatrixMarket matrix coordinate real symmetric")?;
    writeln!(file, "% {}", recipe(call, shift))?;
    writeln!(file, "{n} {n} {}", grid.entries())?;
    let (mut state, mut line) = (call.seed, Vec::new());
    for column in 0..n {
        line.clear();
        for row in std::iter::once(column).chain(grid.later_neighbours(column)) {
            let value = match call.family {
                Family::Random => uniform(&mut state),
                _ if row == column => 2.0 * grid.0.len() as f64,
                _ => -1.0,
            };
            for index in [row, column] {
                line.extend_from_slice(itoa::Buffer::new().format(index + 1).as_bytes());
                line.push(b' ');
            }
            line.extend(ryu::Buffer::new().format(if row == column { value - shift } else { value }).as_bytes());
            line.push(b'\n');
        }
        file.write_all(&line)?;
    }
    Ok(())
}

/// The call that makes this matrix again.
fn recipe(call: &Generate, shift: f64) -> String {
    let family = call.family.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default();
    let sides: Vec<_> = call.size.0.iter().map(u64::to_string).collect();
    let seed = if call.family == Family::Random { format!(" --seed {}", call.seed) } else { String::new() };
    format!("oocldl generate {family} {} --shift {shift:?}{seed}", sides.join("x"))
}

/// A number in [−1, 1) from SplitMix64, spelt out so that no update of a crate changes what a seed means.
fn uniform(state: &mut u64) -> f64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let bits = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((bits ^ bits >> 31) >> 11) as f64 * f64::EPSILON - 1.0
}
