//! What the kept blocks of a bordered factorization hold: the lower triangle of −Bᴴ·A⁻¹·B, scaled and in another order.

use super::pieces::{Direction, PieceSource, Request};
use crate::analysis::NONE;
use crate::dense::triangle;
use crate::error::Result;
use crate::resources::{Executor, Lease};
use crate::scalar::Field;
use std::ops::Range;

/// Columns that one task fills. If they are neighbours, they share the cache lines that it reads.
const TASK_COLUMNS: usize = 8;

pub struct Complement {
    /// Only the `kept` ones are left.
    pub pieces: PieceSource,
    pub(super) kept: Range<usize>,
    /// The column of the first place.
    pub(super) first: u32,
    /// The place of each kept variable, if it is coupled to any other.
    pub(super) places: Vec<u32>,
    /// A row was multiplied by the factor of its place, and by `size`.
    pub(super) scale: Vec<f64>,
    pub(super) size: f64,
    pub(super) _lease: Lease,
}

impl Complement {
    /// The number of kept variables.
    pub fn order(&self) -> usize {
        self.places.len()
    }

    /// Whether a pass over it reads the store.
    pub fn is_out_of_core(&self) -> bool {
        self.pieces.cost_to_read(self.kept.clone()) > 0
    }

    /// Frees `bytes` and what a pass needs beside them. Returns the size of its batches.
    pub fn room_for_a_pass(&mut self, bytes: usize) -> Result<usize> {
        let is_in_core = self.pieces.make_room(bytes)? && !self.is_out_of_core();
        if is_in_core { Ok(0) } else { self.pieces.room_to_stream(bytes) }
    }

    /// Fills `out` with whole columns, from the kept variable `first` on, in one pass over the pieces.
    pub fn columns<W: Field>(
        &self,
        first: usize,
        out: &mut [W],
        hermitian: bool,
        batch_bytes: usize,
        executor: &Executor,
    ) -> Result<()> {
        let order = self.order();
        let count = self.scale.len();
        let places = &self.places[first..];
        // At first the rows go by their places.
        let request = |index: usize| Request { piece: (self.kept.start + index) as u32, skip: 0 };
        self.pieces.stream(self.kept.len(), &request, Direction::Forward, batch_bytes, |resident| {
            executor.for_each(
                out.chunks_mut(TASK_COLUMNS * order).zip(places.chunks(TASK_COLUMNS)),
                |(out, places)| {
                    for item in resident.items {
                        let parts = item.piece.parts::<W>(resident.bytes(item));
                        let width = parts.pivots.len();
                        let start = (parts.labels[0] - self.first) as usize;
                        for (column, &place) in out.chunks_mut(order).zip(places).filter(|&(_, &place)| place != NONE) {
                            let Some(k) = (place as usize).checked_sub(start) else { continue };
                            let row = match k.checked_sub(width) {
                                Some(below) => &parts.rows[below * width..][..width],
                                None => &parts.triangle[triangle(k)..][..k],
                            };
                            let column = &mut column[start..count];
                            column.iter_mut().zip(row).for_each(|(to, from)| *to = from.conjugate_if(hermitian));
                            if k < width {
                                let diagonal = parts.pivots[k].diagonal;
                                column[k] = if hermitian { W::from_f64(diagonal.parts().0) } else { diagonal };
                                (k + 1..width).for_each(|i| column[i] = parts.triangle[triangle(i) + k]);
                                column[width..]
                                    .iter_mut()
                                    .zip(parts.rows.chunks_exact(width))
                                    .for_each(|(to, row)| *to = row[k]);
                            }
                        }
                    }
                },
            );
            Ok(())
        })?;
        executor.for_each(out.chunks_mut(order).zip(places), |(column, &own)| {
            if own == NONE {
                return column.fill(W::zero());
            }
            // One product of these powers of two could overflow.
            let unscaled = |(value, scale): (&W, &f64)| {
                value
                    .times((self.size * self.size).recip())
                    .times(scale.recip())
                    .times(self.scale[own as usize].recip())
            };
            let by_places: Vec<W> = column.iter().zip(&self.scale).map(unscaled).collect();
            for (to, &place) in column.iter_mut().zip(&self.places) {
                *to = by_places.get(place as usize).copied().unwrap_or(W::zero());
            }
        });
        Ok(())
    }
}
