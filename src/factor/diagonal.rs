//! Reads D and the pivot order from the ends of the pieces, and replaces D.

use super::numeric::Factorization;
use super::pieces::{Direction, Request};
use super::pivots::Pivots;
use super::setup::Setup;
use super::tally::Tally;
use crate::dense::{Pivot, Pivoting};
use crate::error::{Error, Result};
use crate::scalar::Field;
use std::sync::Arc;

impl Pivots {
    fn read<W: Field, S: Field>(setup: &Setup, factorization: &Factorization) -> Result<Self> {
        let n = setup.structure().n();
        let source = &mut **factorization.source();
        let [order, d] = [2 * n * size_of::<u32>(), n * size_of::<Pivot<W>>()];
        let batch_bytes = source.room_to_stream(Self::bytes::<W>(n))?;
        let mut pivots = Self { n, order: setup.budget.buffer(order)?, d: setup.budget.buffer(d)? };
        let mut place = 0;
        let (columns, places) = pivots.order.values_mut::<u32>().split_at_mut(n);
        let d = pivots.d.values_mut();
        places.fill(u32::MAX);
        let ending = |index: usize| {
            let piece = source.items()[index].piece;
            Request { piece: index as u32, skip: piece.body_offset(piece.below as usize, size_of::<S>()) }
        };
        source.stream((source.items().len(), &ending), Direction::Forward, batch_bytes, |batch| {
            for item in &batch.items {
                let (stored, labels) = item.piece.ending::<S>(batch.bytes(item));
                for (pivot, &label) in stored.iter().zip(labels) {
                    let slot = places[..n].get_mut(label as usize).filter(|slot| **slot == u32::MAX);
                    *slot.ok_or_else(Factorization::damage)? = place as u32;
                    columns[place] = label;
                    d[place] = Pivot::<W> { diagonal: pivot.diagonal.convert(), below: pivot.below.convert() };
                    place += 1;
                }
            }
            Ok(())
        })?;
        Ok(pivots)
    }
}

impl Factorization {
    /// They come from the ledger.
    pub fn pivots<W: Field>(&self, setup: &Setup) -> Result<Arc<Pivots>> {
        let read = if self.attempt.is_single { Pivots::read::<W, W::Single> } else { Pivots::read::<W, W> };
        self.replaced.clone().map_or_else(|| read(setup, self).map(Arc::new), Ok)
    }

    /// Gives it another D, which then stays in memory. Its blocks must not overlap.
    pub fn replace_d<W: Field>(&mut self, setup: &Setup, new: impl Iterator<Item = Pivot<W>>) -> Result<()> {
        let mut pivots = self.pivots::<W>(setup)?;
        self.replaced = None;
        let Pivots { d, .. } = Arc::get_mut(&mut pivots).ok_or_else(|| Error::usage("D is in use by a solve"))?;
        d.values_mut().iter_mut().zip(new).for_each(|(to, from): (&mut Pivot<W>, _)| *to = from);
        let mut counts = Tally::default();
        counts.count_piece(pivots.d::<W>(), 0, Pivoting::default(), setup.hermitian);
        let Tally { negative, zero, two_by_two, largest_inverse, log_magnitude, angle, .. } = counts;
        self.tally = Tally { negative, zero, two_by_two, largest_inverse, log_magnitude, angle, ..self.tally };
        self.replaced = Some(pivots);
        Ok(())
    }

    pub fn damage() -> Error {
        Error::storage("the saved factor is damaged: one of its pieces makes no sense; factor again")
    }
}
