//! Products with the scaled matrix.

use super::vectors::{Rows, Vector, Vectors};
use crate::error::Result;
use crate::factor::{Direction, Setup};
use crate::matrix::{Band, Sliced, SymmetricMatrix};
use crate::resources::trace;
use crate::scalar::Field;
use std::ops::Range;

/// A in the order of the analysis, with its scaling.
#[derive(Clone, Copy)]
pub struct System<'a, W> {
    a: Sliced<'a, W>,
    pub scale: &'a [f64],
}

impl<'a, W: Field> System<'a, W> {
    /// For the matrix that `setup` was made with.
    pub fn new(setup: &'a Setup, matrix: &'a SymmetricMatrix<W>) -> Self {
        Self { a: setup.sliced(matrix), scale: &setup.scale }
    }

    /// For any matrix, on the calling thread.
    pub fn serial(matrix: &'a SymmetricMatrix<W>, scale: &'a [f64]) -> Self {
        Self { a: Sliced::whole(matrix), scale }
    }

    pub fn matrix(&self) -> &'a SymmetricMatrix<W> {
        self.a.matrix
    }

    /// r −= S·A·S·x.
    pub fn subtract_product(&self, vectors: &mut Vectors<W>, r: &Vector, x: &Vector) -> Result<()> {
        self.subtract(vectors, r, x, |entry| entry)
    }

    /// r −= |S·A·S|·x.
    pub fn subtract_magnitudes(&self, vectors: &mut Vectors<W>, r: &Vector, x: &Vector) -> Result<()> {
        self.subtract(vectors, r, x, |entry| W::from_f64(entry.magnitude()))
    }

    /// The row sums of |S·A·S|.
    pub fn row_sums(&self, sums: &mut [f64]) -> Result<()> {
        let scale = self.scale;
        self.a.sum_rows(sums, |i, j, value| value.magnitude() * scale[i] * scale[j], |sum, term| sum + term)
    }

    /// r −= P·x, where P has a 1 for each entry of A.
    pub fn subtract_pattern(&self, vectors: &mut Vectors<W>, r: &Vector, x: &Vector) -> Result<()> {
        self.subtract(vectors, r, x, |_| W::one())
    }

    fn subtract(
        &self,
        vectors: &mut Vectors<W>,
        r: &Vector,
        x: &Vector,
        map: impl Fn(W) -> W + Copy + Send + Sync,
    ) -> Result<()> {
        trace::step("product");
        if let Some(band) = self.a.shared_columns().filter(|_| vectors.can_hold(2)) {
            let [r, x] = vectors.all_rows(self.a.executor, [r, x])?;
            let product = Product { system: self, r: &r, x: &x, map };
            // SAFETY: all rows are in memory, and each task writes those of its own slice.
            self.a.executor.for_each(self.a.rows(), |slice| unsafe { product.subtract(band, slice.clone(), slice) });
            return Ok(());
        }
        let serial = Self::serial(self.a.matrix, self.scale);
        self.a.matrix.columns.for_each_band_on(self.a.executor, |band| {
            let first = band.columns().start;
            let rows_of = |step: usize, name: &mut dyn FnMut(&[u32])| {
                [&[(first + step) as u32], band.column(first + step).0].into_iter().for_each(name)
            };
            vectors.by_stretches([r, x], band.columns().len(), Direction::Forward, rows_of, |steps, [r, x]| {
                let product = Product { system: &serial, r: &r, x: &x, map };
                // SAFETY: every row of these columns was named, and no other task is running.
                unsafe { product.subtract(band, first + steps.start..first + steps.end, 0..self.scale.len()) };
            })
        })
    }
}

/// r −= M·x, where M has the `map` of each scaled entry. The two are different blocks.
struct Product<'a, W, F> {
    system: &'a System<'a, W>,
    r: &'a Rows<'a, W>,
    x: &'a Rows<'a, W>,
    map: F,
}

impl<W: Field, F: Fn(W) -> W> Product<'_, W, F> {
    /// Gives the rows of a `slice` their terms from the columns before it, and then from its own `columns`.
    ///
    /// # Safety
    /// The rows that those columns touch must be in memory, and the slice's rows of r must be the caller's alone.
    unsafe fn subtract(&self, band: Band<W>, columns: Range<usize>, slice: Range<usize>) {
        // SAFETY: as the caller vouches.
        unsafe {
            match self.r.width {
                // A known width unrolls the inner loops.
                1 => self.subtract_with(band, columns, slice, &mut [W::zero()]),
                width => self.subtract_with(band, columns, slice, &mut vec![W::zero(); width]),
            }
        }
    }

    #[inline(always)]
    unsafe fn subtract_with(&self, band: Band<W>, columns: Range<usize>, slice: Range<usize>, sums: &mut [W]) {
        let System { a, scale } = *self.system;
        let width = sums.len();
        // SAFETY: the row is in memory, and nothing writes x.
        let x_row = |i: usize| unsafe { std::slice::from_raw_parts(self.x.row(i as u32), width) };
        // SAFETY: it is asked only for rows of the slice, and for one at a time.
        let r_row = |i: usize| unsafe { std::slice::from_raw_parts_mut(self.r.row(i as u32), width) };
        let entry = |i: usize, j: usize, value: &W| (self.map)(value.times(scale[i]).times(scale[j]));
        let subtract = |i: usize, entry: W, x_j: &[W]| r_row(i).iter_mut().zip(x_j).for_each(|(r, x)| *r -= entry * *x);

        a.for_each_earlier(&slice, |j, rows, values| {
            let x_j = x_row(j);
            rows.iter().zip(values).for_each(|(&i, value)| subtract(i as usize, entry(i as usize, j, value), x_j));
        });
        for j in columns {
            let (rows, values) = band.column(j);
            let x_j = x_row(j);
            sums.fill(W::zero());
            for (i, value) in rows.iter().map(|&i| i as usize).zip(values) {
                let entry = entry(i, j, value);
                if i < slice.end {
                    subtract(i, entry, x_j);
                }
                if i != j {
                    let mirrored = entry.conjugate_if(a.matrix.hermitian);
                    sums.iter_mut().zip(x_row(i)).for_each(|(sum, x)| *sum += mirrored * *x);
                }
            }
            r_row(j).iter_mut().zip(&*sums).for_each(|(r, sum)| *r -= *sum);
        }
    }
}
