//! Reads D and the pivot order from the ends of the pieces, and replaces D.

use super::numeric::Factorization;
use super::pieces::PieceSource;
use super::pivots::Pivots;
use super::setup::Setup;
use super::tally::Tally;
use crate::archive::{Input, Output};
use crate::dense::{Pivot, Pivoting};
use crate::error::{Error, Result};
use crate::ranks::Topic;
use crate::scalar::Field;
use std::ops::Range;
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
        let ranks = setup.ranks();
        let mapping = &setup.part.mapping;
        let places_of = places_of_assignments(setup, source)?;
        let mut next_places: Vec<usize> = places_of.iter().map(|places| places.start).collect();
        source.scan_endings(batch_bytes, |resident| {
            for item in resident.items {
                let view = resident.view(setup.structure(), item);
                let place = &mut next_places[mapping.number_of(item.piece.block as usize)];
                for (k, &label) in view.pivots().iter().enumerate() {
                    columns[*place] = label;
                    d[*place] = Pivot::<W> { diagonal: view.d().at(2 * k), below: view.d().at(2 * k + 1) };
                    *place += 1;
                }
            }
            Ok(())
        })?;
        for owner in ranks.all() {
            let owned = mapping.assignments.iter().zip(&places_of).filter(|(each, _)| each.owner == owner);
            let owned = owned.map(|(_, places)| places.clone());
            ranks.broadcast(
                owner,
                &ranks.all(),
                Topic::Values,
                &mut (&mut *columns, &mut *d),
                |(columns, d), out| {
                    owned.clone().try_for_each(|places| {
                        out.values(&columns[places.clone()]).and_then(|()| out.values(&d[places]))
                    })
                },
                |(columns, d), input| {
                    owned.clone().try_for_each(|places| {
                        input.fill(&mut columns[places.clone()]).and_then(|()| input.fill(&mut d[places]))
                    })
                },
            )?;
        }
        places.fill(u32::MAX);
        for (place, &label) in (0..).zip(&*columns) {
            let slot = places[..n].get_mut(label as usize).filter(|slot| **slot == u32::MAX);
            *slot.ok_or_else(Factorization::damage)? = place;
        }
        Ok(pivots)
    }
}

/// Where the pivots of each assignment stand in the order of all.
fn places_of_assignments(setup: &Setup, source: &PieceSource) -> Result<Vec<Range<usize>>> {
    let mapping = &setup.part.mapping;
    let own = (0..mapping.assignments.len()).filter(|&number| mapping.assignments[number].owner == setup.part.rank);
    let count = |number: usize| {
        [number, source.items()[source.places_of(mapping, number)].iter().map(|item| item.piece.pivots as usize).sum()]
    };
    let mut places = vec![0..0; mapping.assignments.len()];
    for [number, count] in setup.ranks().concatenate(own.map(count).collect())? {
        places[number].end = count;
    }
    let mut start = 0;
    for &number in &mapping.in_postorder {
        places[number] = start..start + places[number].end;
        start = places[number].end;
    }
    Ok(places)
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
