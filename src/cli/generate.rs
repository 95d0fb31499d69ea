//! Matrices on grids, streamed to a Matrix Market file so that any size takes no memory, or assembled for other formats.

use super::arguments::{Common, Generate};
use super::failure::Outcome;
use super::grid::Family;
use super::load::{Sharing, common_options};
use super::report::{Report, Size, shown};
use super::target;
use clap::ValueEnum;
use oocldl::MatrixBuilder;
use oocldl_output::{FOR_SPARSE, Format, format_of};
use std::io::{self, Write};

const HELMHOLTZ_SHIFT: f64 = 0.5;

pub fn generate(call: &Generate, common: &Common, report: &mut Report) -> Outcome {
    match format_of(&call.output, FOR_SPARSE) {
        Ok(Format::Npz | Format::Matlab) => write_assembled(call, common)?,
        _ => target::write(&call.output, |file| write_market(call, file))?,
    }
    report.size = Some(Size { n: call.size.points(), entries: call.size.entries() });
    report.output = Some(Some(shown(&call.output)));
    Ok(())
}

fn shift(call: &Generate) -> f64 {
    call.shift.unwrap_or(if call.family == Family::Helmholtz { HELMHOLTZ_SHIFT } else { 0.0 })
}

/// Shows `take` each column of the lower triangle, with its rows and their values.
fn for_each_column<E>(
    call: &Generate,
    mut take: impl FnMut(usize, &[usize], &[f64]) -> Result<(), E>,
) -> Result<(), E> {
    let grid = &call.size;
    let mut state = call.seed;
    let mut rows = Vec::new();
    let mut values = Vec::new();
    for column in 0..grid.points() {
        rows.clear();
        values.clear();
        for row in std::iter::once(column).chain(grid.later_neighbours(column)) {
            rows.push(row as usize);
            values.push(match call.family {
                Family::Random => uniform(&mut state),
                _ if row == column => 2.0 * grid.sides().len() as f64,
                _ => -1.0,
            });
        }
        values[0] -= shift(call);
        take(column as usize, &rows, &values)?;
    }
    Ok(())
}

fn write_market(call: &Generate, file: &mut dyn Write) -> io::Result<()> {
    let n = call.size.points();
    writeln!(file, "%%MatrixMarket matrix coordinate real symmetric")?;
    writeln!(file, "% {}", recipe(call, shift(call)))?;
    writeln!(file, "{n} {n} {}", call.size.entries())?;
    let mut lines = Vec::new();
    for_each_column(call, |column, rows, values| {
        lines.clear();
        for (&row, &value) in rows.iter().zip(values) {
            for index in [row, column] {
                lines.extend_from_slice(itoa::Buffer::new().format(index + 1).as_bytes());
                lines.push(b' ');
            }
            lines.extend(ryu::Buffer::new().format(value).as_bytes());
            lines.push(b'\n');
        }
        file.write_all(&lines)
    })
}

/// For the formats that need both triangles.
fn write_assembled(call: &Generate, common: &Common) -> Outcome {
    target::check_writable(&call.output)?;
    let options = common_options(common, Sharing::Forecast(1))?;
    let mut builder = MatrixBuilder::new(call.size.points() as usize, &options)?;
    for_each_column(call, |column, rows, values| {
        builder.row(column, rows).and_then(|part| builder.set_values(part, values))
    })?;
    // In the store, it leaves the budget to the writer.
    let matrix = builder.matrix()?.stored(&options)?;
    drop(builder);
    Ok(oocldl::write_matrix(&call.output, &matrix)?)
}

/// The call that makes this matrix again.
fn recipe(call: &Generate, shift: f64) -> String {
    let family = call.family.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default();
    let sides: Vec<_> = call.size.sides().iter().map(u64::to_string).collect();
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
