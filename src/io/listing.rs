//! An array of any shape in a file, whose entries can be gone through: a matrix, or right-hand sides.

use super::entries::{Content, DenseMatrix, EntryCollector, MatrixSize, ReadLimits, from_dense};
use super::source::Source;
use crate::error::Result;
use crate::matrix::{Claim, SymmetricMatrix};
use crate::scalar::Field;
use num_complex::Complex64;

/// Takes a row, a column and a value. The indices count from 0, and those of a sparse array have not been checked.
pub type Take<'a> = &'a mut dyn FnMut(f64, f64, Complex64) -> Result<()>;

type Visit = dyn Fn(Take) -> Result<()> + Send + Sync;

/// What is known before the entries are read.
#[derive(Clone, Copy, Debug)]
pub struct Outline {
    pub rows: usize,
    pub columns: usize,
    pub content: Content,
    /// If it is sparse, a bound on its entries. Those at the same place add up.
    pub listed: Option<usize>,
    /// The memory that a visit takes.
    pub buffers: usize,
}

pub struct Listing {
    pub outline: Outline,
    visit: Box<Visit>,
}

impl Listing {
    /// Each call of `visit` reads the file anew.
    pub fn new(outline: Outline, visit: impl Fn(Take) -> Result<()> + Send + Sync + 'static) -> Self {
        Self { outline, visit: Box::new(visit) }
    }

    pub fn visit(&self, take: Take) -> Result<()> {
        (self.visit)(take)
    }

    pub fn transposed(self) -> Self {
        let outline = Outline { rows: self.outline.columns, columns: self.outline.rows, ..self.outline };
        Self::new(outline, move |take| self.visit(&mut |i, j, value| take(j, i, value)))
    }

    /// The matrix of which it lists both triangles.
    pub fn read_matrix<T: Field>(&self, source: &Source, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
        let Outline { rows, columns, content, listed, buffers } = self.outline;
        let narrowed = |value: Complex64| T::from_parts(value.re, value.im);
        let Some(listed) = listed else {
            return from_dense(source, DenseMatrix { rows, columns, content, buffers }, limits, |take| {
                self.visit(&mut |i, j, value| {
                    take(i as usize, j as usize, narrowed(value));
                    Ok(())
                })
            });
        };
        let mut collector =
            EntryCollector::new(source, MatrixSize { n: rows, listed, buffers }, columns, content, limits)?;
        self.visit(&mut |i, j, value| collector.push(i, j, narrowed(value)))?;
        collector.finish(Claim::Whole)
    }
}

impl std::fmt::Debug for Listing {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.outline.fmt(formatter)
    }
}
