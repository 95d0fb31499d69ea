//! A pass: the factor streams by once going forward and once going back, whatever the number of columns.

mod kernel;
mod stretch;
mod view;

use super::vectors::{Vector, Vectors};
use crate::dense::Kernels;
use crate::error::{Error, Result, Stage};
use crate::factor::{Direction, Factorization, Reader, Setup, Want};
use crate::resources::Scratch;
use crate::scalar::Field;
use kernel::PieceKernel;
use stretch::{MOST_PARTS, Stretch};
use view::View;

/// Batches in memory at once: one in hand, and the others being read.
pub const BATCHES: usize = 3;

/// The memory of a pass beside the vectors and the factor.
pub fn scratch_bytes<T: Field>(setup: &Setup, factorization: &Factorization, width: usize) -> usize {
    let (depth, threads) = (factorization.shelf().most_pivots(), setup.workers.count());
    let is_single = factorization.attempt.is_single;
    threads * PieceKernel::<T>::bytes(depth, width, is_single) + (MOST_PARTS + threads) * depth * width * size_of::<T>()
}

/// x ← (L·D·Lᴴ)⁻¹x. `is_lone` says that the whole solve has just this one column.
pub fn pass<T: Field>(
    (setup, factorization): (&Setup, &Factorization),
    (vectors, x): (&mut Vectors<T>, &Vector),
    batch_bytes: usize,
    is_lone: bool,
) -> Result<()> {
    let _scratch = setup.budget.lease(scratch_bytes::<T>(setup, factorization, vectors.width()))?;
    let (structure, workers, shelf) = (setup.structure(), &setup.workers, &**factorization.shelf());
    let (kernels, depth, width) = (Kernels::new(setup.options.kernel), shelf.most_pivots(), vectors.width());
    let scratch = &Scratch::new(move || {
        PieceKernel::new(kernels, [setup.hermitian, is_lone, factorization.attempt.is_single], depth, width)
    });
    let (pieces, is_single) = (shelf.items().len(), factorization.attempt.is_single);
    let (whole, mut done) = (|piece: usize| Want { piece: piece as u32, skip: 0 }, 0);
    let mut sweep = |direction: Direction| -> Result<()> {
        let mut reader = Reader::new(pieces, &whole, direction, batch_bytes);
        loop {
            while reader.in_flight() < BATCHES
                && let Some(cost) = reader.next_cost(shelf)
                && (reader.in_flight() == 0 || cost <= setup.budget.available())
            {
                reader.start(shelf)?;
            }
            let Some(batch) = &reader.take()? else { return Ok(()) };
            let is_sound = |item| View::<T>::new(structure, batch, item, is_single).is_sound(structure.n());
            if factorization.is_opened && !batch.items.iter().all(is_sound) {
                return Err(Error::storage(
                    "the saved factor is damaged: one of its pieces makes no sense; factor again",
                ));
            }
            let rows_of = |item: usize, name: &mut dyn FnMut(&[u32])| {
                let view = View::<T>::new(structure, batch, &batch.items[item], is_single);
                [view.pivots, view.loose, view.below].into_iter().for_each(name);
            };
            vectors.by_stretches([x], (batch.items.len(), direction), rows_of, |items, [x]| {
                let stretch =
                    Stretch { structure, batch, items: &batch.items[items], is_single, x: &x, workers, scratch };
                if direction == Direction::Forward { stretch.forward() } else { stretch.backward() }
            })?;
            done += batch.items.len();
            setup.options.watcher.tell(Stage::Solve, done as f64 / (2 * pieces) as f64, 0, || setup.disk.traffic())?;
        }
    };
    workers.enter(|| sweep(Direction::Forward).and_then(|()| sweep(Direction::Backward)))
}
