//! A piece of the factor as the sweeps see it, whatever precision it is stored in.

use crate::analysis::Structure;
use crate::dense::Kernels;
use crate::error::Result;
use crate::factor::{Batch, Factorization, Item};
use crate::scalar::Field;
use std::ops::Range;

#[derive(Clone, Copy)]
pub enum Values<'a, T: Field> {
    Double(&'a [T]),
    Single(&'a [T::Single]),
}

impl<'a, T: Field> Values<'a, T> {
    pub fn at(self, index: usize) -> T {
        match self {
            Self::Double(values) => values[index],
            Self::Single(values) => values[index].convert(),
        }
    }

    /// Some of the values, widened into `space` if need be.
    #[inline(always)]
    pub fn get<'s>(self, range: Range<usize>, kernels: &Kernels<T>, space: &'s mut [T]) -> &'s [T]
    where
        'a: 's,
    {
        match self {
            Self::Double(values) => &values[range],
            Self::Single(values) => {
                kernels.widen(&values[range.clone()], space);
                &space[..range.len()]
            }
        }
    }
}

pub struct View<'a, T: Field> {
    pub triangle: Values<'a, T>,
    /// A row for each of `loose`, then for each of `below`.
    pub rows: Values<'a, T>,
    /// D's diagonal and the entry under it, for each pivot.
    pub d: Values<'a, T>,
    pub pivots: &'a [u32],
    pub loose: &'a [u32],
    pub below: &'a [u32],
}

impl<'a, T: Field> View<'a, T> {
    #[inline(always)]
    pub fn new(structure: &'a Structure, batch: &'a Batch, item: &Item, is_single: bool) -> Self {
        let (bytes, piece) = (batch.bytes(item), &item.piece);
        let ([triangle, rows, d], labels) = if is_single {
            let parts = piece.parts::<T::Single>(bytes);
            ([parts.triangle, parts.rows, bytemuck::cast_slice(parts.pivots)].map(Values::Single), parts.labels)
        } else {
            let parts = piece.parts::<T>(bytes);
            ([parts.triangle, parts.rows, bytemuck::cast_slice(parts.pivots)].map(Values::Double), parts.labels)
        };
        let (pivots, loose) = labels.split_at(piece.pivots as usize);
        Self { triangle, rows, d, pivots, loose, below: structure.below(piece.block as usize) }
    }

    /// Fails unless its last pivot starts no pair, and its labels are in the subtree of its `block`. Subtrees are
    /// swept side by side, so any other row could be another thread's.
    pub fn check(&self, structure: &Structure, block: u32) -> Result<()> {
        let subtree = structure.subtree_columns(block as usize);
        let ends_whole = match self.d {
            Values::Double(d) => d.last().is_some_and(T::is_zero),
            Values::Single(d) => d.last().is_some_and(|below| below.magnitude() == 0.0),
        };
        let is_sound = ends_whole && self.pivots.iter().chain(self.loose).all(|label| subtree.contains(label));
        is_sound.then_some(()).ok_or_else(Factorization::damage)
    }

    /// The rows under the pivots.
    pub fn height(&self) -> usize {
        self.loose.len() + self.below.len()
    }

    /// Which rows of the matrix some of those are.
    #[inline(always)]
    pub fn labels(&self, rows: Range<usize>) -> [&'a [u32]; 2] {
        let split = self.loose.len();
        let loose = &self.loose[rows.start.min(split)..rows.end.min(split)];
        [loose, &self.below[rows.start.saturating_sub(split)..rows.end.saturating_sub(split)]]
    }
}
