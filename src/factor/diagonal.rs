//! Reads D and the pivot order from the ends of the pieces, and replaces D.

use super::numeric::Factorization;
use super::pivots::Pivots;
use super::setup::Setup;
use super::tally::Tally;
use crate::dense::{Pivot, Pivoting};
use crate::error::{Error, Result};
use crate::scalar::Field;
use std::sync::Arc;

impl Pivots {
    fn read<W: Field>(setup: &Setup, factorization: &Factorization) -> Result<Self> {
        let n = setup.structure().n();
        let source = &mut **factorization.source();
        let batch_bytes = source.room_to_stream(Self::bytes::<W>(n))?;
        let order = setup.budget.buffer(2 * n * size_of::<u32>())?;
        let mut pivots = Self { n, order, d: setup.budget.buffer(n * size_of::<Pivot<W>>())? };
        let (columns, places) = pivots.order.values_mut::<u32>().split_at_mut(n);
        let d = pivots.d.values_mut();
        places.fill(u32::MAX);
        let mut place = 0;
        source.scan_endings(batch_bytes, |resident| {
            for view in resident.items.iter().map(|item| resident.view(setup.structure(), item)) {
                let stored = view.d();
                for (k, &label) in view.pivots().iter().enumerate() {
                    let slot = places[..n].get_mut(label as usize).filter(|slot| **slot == u32::MAX);
                    *slot.ok_or_else(Factorization::damage)? = place as u32;
                    columns[place] = label;
                    d[place] = Pivot::<W> { diagonal: stored.at(2 * k), below: stored.at(2 * k + 1) };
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
        self.replaced.clone().map_or_else(|| Pivots::read::<W>(setup, self).map(Arc::new), Ok)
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
