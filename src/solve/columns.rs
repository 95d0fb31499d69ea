//! Moves right-hand sides in and solutions out, permuting and scaling on the way.

use super::norms::Side;
use super::panel::Panel;
use super::residual::System;
use super::vectors::Vector;
use crate::dense::Shared;
use crate::error::{Error, Result};
use crate::factor::{Factorization, Setup};
use crate::io::{ColumnWriter, DenseReader, Run};
use crate::resources::Budget;
use crate::scalar::Field;
use std::time::Instant;

/// Columns that leave for a file together: a cache line of each row.
const OUTPUT_COLUMNS: usize = 8;

/// Where the right-hand sides come from and the solutions go. `factors` may have to give up memory.
pub trait Columns<W: Field> {
    fn count(&self) -> usize;
    /// A new block with the panel's right-hand sides. It can be asked for again until they are delivered.
    fn load(&mut self, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector>;
    /// Takes a block that was just loaded to its first solutions.
    fn first_pass(&mut self, panel: &mut Panel<W>, factorization: &Factorization, x: &Vector) -> Result<()> {
        panel.pass(factorization, x)
    }
    fn deliver(&mut self, panel: &mut Panel<W>, factors: &[Factorization], x: &Vector) -> Result<()>;
    /// Whether they are for the symmetric matrix already, so that no columns of fixed rows are to be moved to them.
    fn is_lifted(&self) -> bool {
        false
    }
    /// The time spent on files so far.
    fn file_seconds(&self) -> f64 {
        0.0
    }
}

/// Columns of length `n`, end to end, that the solutions replace.
pub struct InPlace<'a, T> {
    pub values: &'a mut [T],
    pub n: usize,
}

impl<T: Field, W: Field> Columns<W> for InPlace<'_, T> {
    fn count(&self) -> usize {
        self.values.len().checked_div(self.n).unwrap_or(0)
    }

    fn load(&mut self, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
        let setup = panel.setup;
        self.import(panel, factors, |row| (setup.structure().order[row] as usize, setup.scale[row]))
    }

    fn deliver(&mut self, panel: &mut Panel<W>, _: &[Factorization], x: &Vector) -> Result<()> {
        let setup = panel.setup;
        self.export(panel, x, users_place(setup, Side::Solution))
    }
}

impl<T: Field> InPlace<'_, T> {
    /// `place` gives, for each row of the block, the row of the columns and a factor.
    pub fn import<W: Field>(
        &self,
        panel: &mut Panel<W>,
        factors: &[Factorization],
        place: impl Fn(usize) -> (usize, f64) + Sync,
    ) -> Result<Vector> {
        panel.provide(factors, 1, 0)?;
        let n = self.n;
        let width = panel.columns.len();
        let b = panel.vectors.zeros();
        let columns = &self.values[panel.columns.start * self.n..panel.columns.end * self.n];
        panel.update(&b, [], |rows, chunk, []| {
            for (offset, column) in columns.chunks_exact(n).enumerate() {
                for (to, (row, factor)) in chunk[offset..].iter_mut().step_by(width).zip(rows.clone().map(&place)) {
                    *to = column[row].convert::<W>().times(factor);
                }
            }
        })?;
        Ok(b)
    }

    pub fn export<W: Field>(
        &mut self,
        panel: &mut Panel<W>,
        x: &Vector,
        place: impl Fn(usize) -> (usize, f64) + Sync,
    ) -> Result<()> {
        let columns = &mut self.values[panel.columns.start * self.n..panel.columns.end * self.n];
        export(panel, x, place, 0, columns)
    }

    pub fn check_finite(&self) -> Result<()> {
        let is_finite = self.values.iter().all(|value| value.all_finite());
        is_finite
            .then_some(())
            .ok_or_else(|| Error::numerical("the solution overflows: scale the right-hand side down"))
    }
}

/// Where a row of a block lies in the user's order, and the factor that takes it to the user's scaling.
pub fn users_place(setup: &Setup, side: Side) -> impl Fn(usize) -> (usize, f64) + Copy {
    let order = &setup.structure().order;
    let scale = &setup.scale;
    move |row| (order[row] as usize, side.unscaling(scale[row]))
}

/// Fills `out` with whole columns of x, from the panel's column `first` on. The rows that `place` gives must be a
/// permutation.
pub fn export<W: Field, T: Field>(
    panel: &mut Panel<W>,
    x: &Vector,
    place: impl Fn(usize) -> (usize, f64) + Sync,
    first: usize,
    out: &mut [T],
) -> Result<()> {
    let n = panel.setup.structure().n();
    let width = panel.columns.len();
    let count = out.len().checked_div(n).unwrap_or(0);
    let out = Shared::new(out);
    panel.vectors.inspect_shared(&panel.setup.executor, [x], |rows, [chunk]| {
        for column in 0..count {
            for (value, (row, factor)) in chunk[first + column..].iter().step_by(width).zip(rows.clone().map(&place)) {
                assert!(row < n);
                // SAFETY: it is in range, and no other row of x has this place.
                unsafe { *out.start().add(column * n + row) = value.times(factor).convert() };
            }
        }
    })
}

/// Writes out the panel's solutions.
pub fn write_columns<W: Field, T: Field>(
    panel: &mut Panel<W>,
    factors: &[Factorization],
    x: &Vector,
    writer: &mut ColumnWriter<T>,
) -> Result<()> {
    let setup = panel.setup;
    let n = setup.structure().n();
    let width = panel.columns.len();
    if n == 0 {
        return Ok(());
    }
    let step = (panel.room(factors) / 2 / (n * size_of::<T>())).clamp(1, OUTPUT_COLUMNS.min(width));
    let bytes = step * n * size_of::<T>();
    panel.provide(factors, 0, Budget::cost(bytes))?;
    let mut buffer = setup.budget.buffer(bytes)?;
    (0..width).step_by(step).try_for_each(|first| {
        let out = &mut buffer.values_mut()[..step.min(width - first) * n];
        export(panel, x, users_place(setup, Side::Solution), first, out)?;
        writer.write(out)
    })
}

/// Columns that stream from one file and to another. Without the first, b = A·1.
pub struct Files<'a, T, W> {
    pub reader: Option<DenseReader>,
    pub writer: Option<ColumnWriter<'a, T>>,
    pub system: System<'a, W>,
    pub seconds: f64,
}

impl<T: Field, W: Field> Columns<W> for Files<'_, T, W> {
    fn count(&self) -> usize {
        self.reader.as_ref().map_or(1, DenseReader::columns)
    }

    fn load(&mut self, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
        let started = Instant::now();
        let b = match &mut self.reader {
            Some(reader) => read(reader, panel, factors),
            None => row_sums(self.system, panel, factors),
        };
        self.seconds += started.elapsed().as_secs_f64();
        b
    }

    fn deliver(&mut self, panel: &mut Panel<W>, factors: &[Factorization], x: &Vector) -> Result<()> {
        let started = Instant::now();
        self.writer.iter_mut().try_for_each(|writer| write_columns(panel, factors, x, writer))?;
        self.seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    fn is_lifted(&self) -> bool {
        self.reader.is_none()
    }

    fn file_seconds(&self) -> f64 {
        self.seconds
    }
}

/// The file's order is unrelated to that of the rows, so it is read once for each range of rows that fits.
fn read<W: Field>(reader: &mut DenseReader, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
    let setup = panel.setup;
    let columns = panel.columns.clone();
    let order = &setup.structure().order;
    let width = columns.len();
    let bytes = size_of_val(&order[..]);
    panel.provide(factors, 1, Budget::cost(bytes) + reader.unpacking)?;
    let mut buffer = setup.budget.buffer(bytes)?;
    let _lease = setup.budget.lease(reader.unpacking)?;
    let position = buffer.values_mut::<u32>();
    order.iter().zip(0..).for_each(|(&variable, row)| position[variable as usize] = row);
    let b = panel.vectors.zeros();
    panel.vectors.by_ranges(&b, |rows, chunks, shift| {
        reader.visit(columns.clone(), &mut |run: Run<W>| {
            run.for_each(|variable, column, value| {
                let row = position[variable] as usize;
                if rows.contains(&row) {
                    let place = (row & ((1 << shift) - 1)) * width + column - columns.start;
                    chunks[(row - rows.start) >> shift][place] += value.times(setup.scale[row]);
                }
            })
        })
    })?;
    Ok(b)
}

fn row_sums<W: Field>(system: System<W>, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
    panel.provide(factors, 2, 0)?;
    let b = panel.vectors.zeros();
    let minus_ones = panel.vectors.zeros();
    panel.update(&minus_ones, [], |rows, chunk, []| {
        chunk.iter_mut().zip(&system.scale[rows]).for_each(|(to, scale)| *to = W::from_f64(-scale.recip()));
    })?;
    system.subtract_product(&mut panel.vectors, &b, &minus_ones)?;
    panel.vectors.release(minus_ones);
    Ok(b)
}
