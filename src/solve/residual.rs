//! Products with the scaled matrix.

use super::vectors::{Rows, Vector, Vectors};
use crate::error::Result;
use crate::factor::Direction;
use crate::matrix::{Band, SymmetricMatrix};
use crate::scalar::Field;
use std::ops::Range;

/// A in the order of the analysis, with its scaling.
#[derive(Clone, Copy)]
pub struct System<'a, W> {
    pub matrix: &'a SymmetricMatrix<W>,
    pub scale: &'a [f64],
}

impl<W: Field> System<'_, W> {
    /// r −= S·A·S·x.
    pub fn subtract_product(&self, vectors: &mut Vectors<W>, r: &Vector, x: &Vector) -> Result<()> {
        self.subtract(vectors, (r, x), |entry| entry)
    }

    /// r −= |S·A·S|·x.
    pub fn subtract_magnitudes(&self, vectors: &mut Vectors<W>, r: &Vector, x: &Vector) -> Result<()> {
        self.subtract(vectors, (r, x), |entry| W::from_f64(entry.magnitude()))
    }

    /// r −= P·x, where P has a 1 for each entry of A.
    pub fn subtract_pattern(&self, vectors: &mut Vectors<W>, r: &Vector, x: &Vector) -> Result<()> {
        self.subtract(vectors, (r, x), |_| W::one())
    }

    fn subtract(
        &self,
        vectors: &mut Vectors<W>,
        (r, x): (&Vector, &Vector),
        map: impl Fn(W) -> W + Copy,
    ) -> Result<()> {
        self.matrix.columns.for_each_band(|band| {
            let (first, count) = (band.columns().start, band.columns().len());
            let rows_of = |step: usize, name: &mut dyn FnMut(&[u32])| {
                [&[(first + step) as u32], band.column(first + step).0].into_iter().for_each(name)
            };
            vectors.by_stretches([r, x], (count, Direction::Forward), rows_of, |steps, [r, x]| {
                let columns = (band, first + steps.start..first + steps.end);
                match r.width {
                    1 => self.subtract_columns(columns, (&r, &x), map, &mut [W::zero()]),
                    width => self.subtract_columns(columns, (&r, &x), map, &mut vec![W::zero(); width]),
                }
            })
        })
    }

    #[inline(always)]
    fn subtract_columns(
        &self,
        (band, columns): (Band<W>, Range<usize>),
        (r, x): (&Rows<W>, &Rows<W>),
        map: impl Fn(W) -> W,
        sums: &mut [W],
    ) {
        let width = sums.len();
        // SAFETY: `subtract` named every row of these columns, x and r are different blocks, and only one row
        // of r is borrowed at a time.
        let row = |i: u32| unsafe {
            (std::slice::from_raw_parts_mut(r.row(i), width), std::slice::from_raw_parts(x.row(i), width))
        };
        for j in columns {
            let ((rows, values), x_j) = (band.column(j), row(j as u32).1);
            sums.fill(W::zero());
            for (&i, value) in rows.iter().zip(values) {
                let (entry, (r_i, x_i)) = (map(value.times(self.scale[i as usize]).times(self.scale[j])), row(i));
                r_i.iter_mut().zip(x_j).for_each(|(r, x)| *r -= entry * *x);
                if i as usize != j {
                    let mirrored = entry.conjugate_if(self.matrix.hermitian);
                    sums.iter_mut().zip(x_i).for_each(|(sum, x)| *sum += mirrored * *x);
                }
            }
            row(j as u32).0.iter_mut().zip(&*sums).for_each(|(r, sum)| *r -= *sum);
        }
    }
}
