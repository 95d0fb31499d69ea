//! The final pivot order and D.

use crate::dense::Pivot;
use crate::resources::{Budget, Buffer};
use crate::scalar::Field;

pub struct Pivots {
    pub(super) n: usize,
    /// The column of the analysis at each place, then the place of each column.
    pub(super) order: Buffer,
    pub(super) d: Buffer,
}

impl Pivots {
    pub fn columns(&self) -> &[u32] {
        &self.order.values()[..self.n]
    }

    pub fn places(&self) -> &[u32] {
        &self.order.values()[self.n..2 * self.n]
    }

    /// In double precision.
    pub fn d<W: Field>(&self) -> &[Pivot<W>] {
        &self.d.values()[..self.n]
    }

    /// The most memory that they take for a matrix of order `n`.
    pub fn bytes<W>(n: usize) -> usize {
        Budget::cost(2 * n * size_of::<u32>()) + Budget::cost(n * size_of::<Pivot<W>>())
    }

    /// The columns of the zero pivots, in the order of their elimination.
    pub fn zero_rows<W: Field>(&self) -> impl Iterator<Item = u32> {
        let d = self.d::<W>();
        let is_zero =
            |&k: &usize| d[k].diagonal.is_zero() && !d[k.saturating_sub(1)..=k].iter().any(Pivot::starts_pair);
        (0..d.len()).filter(is_zero).map(|k| self.columns()[k])
    }
}
