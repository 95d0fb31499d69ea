//! The entries of the scaled matrix, in the order of the analysis.

use super::row_map::RowMap;
use crate::error::Result;
use crate::matrix::{Cursor, SymmetricMatrix};
use crate::resources::locked;
use crate::scalar::Field;
use std::ops::Range;
use std::sync::Mutex;

pub trait Entries<S>: Sync {
    /// Stores the entries of `columns` that lie in `rows`, into rows that are a stride apart.
    fn scatter(
        &self,
        columns: Range<u32>,
        rows: Range<u32>,
        map: &RowMap,
        cursor: &mut Cursor,
        data: &mut [S],
        stride: usize,
    );
    /// Fails if a stored matrix could not be read. Nothing that was computed since is of any use.
    fn status(&self) -> Result<()>;
}

/// S·A·S in the columns of this rank. The blocks of others start from zero.
pub struct Scaled<'a, T> {
    matrix: &'a SymmetricMatrix<T>,
    scale: &'a [f64],
    owns: &'a (dyn Fn(u32) -> bool + Sync),
    status: Mutex<Result<()>>,
}

impl<'a, T> Scaled<'a, T> {
    pub fn new(matrix: &'a SymmetricMatrix<T>, scale: &'a [f64], owns: &'a (dyn Fn(u32) -> bool + Sync)) -> Self {
        Self { matrix, scale, owns, status: Mutex::new(Ok(())) }
    }
}

impl<T: Field, S: Field> Entries<S> for Scaled<'_, T> {
    fn scatter(
        &self,
        columns: Range<u32>,
        wanted: Range<u32>,
        map: &RowMap,
        cursor: &mut Cursor,
        data: &mut [S],
        stride: usize,
    ) {
        if !(self.owns)(columns.start) {
            return;
        }
        // Subnormal numbers are slow, and the largest entries are about 1.
        let negligible = if size_of::<S::Real>() == 4 { 1e-18 } else { 0.0 };
        for (offset, j) in columns.map(|j| j as usize).enumerate() {
            let (rows, values) = match self.matrix.columns.band(j, cursor) {
                Ok(band) => band.column(j),
                Err(error) => return *locked(&self.status) = Err(error),
            };
            let skip = if wanted.start as usize <= j { 0 } else { rows.partition_point(|&row| row < wanted.start) };
            for (&row, value) in rows[skip..].iter().zip(&values[skip..]).take_while(|&(&row, _)| row < wanted.end) {
                let scaled = value.convert::<T::Double>().times(self.scale[row as usize]).times(self.scale[j]);
                data[map.place(row) * stride + offset] =
                    if scaled.magnitude() < negligible { S::zero() } else { scaled.convert() };
            }
        }
    }

    fn status(&self) -> Result<()> {
        locked(&self.status).clone()
    }
}
