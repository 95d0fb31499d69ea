//! A pass: the factor streams by once going forward and once going back, whatever the number of columns.

use super::backward::backward;
use super::division::divide;
use super::exchange::Exchange;
use super::forward::forward;
use super::kernel::{PieceKernel, Shape};
use super::route::{Pieces, Route};
use super::stretch::Stretch;
use crate::dense::Kernels;
use crate::error::{Result, Stage};
use crate::factor::{Batch, Direction, Factorization, Item, PieceSource, Request, Resident, Setup};
use crate::resources::{Executor, Scratch};
use crate::scalar::Field;
use crate::solve::vectors::{Rows, Vector, Vectors};

/// With more columns a sweep takes longer than reading, and all threads had better share it.
const MOST_COLUMNS_FOR_TURNS: usize = 4;

/// Sweeps with one factor.
pub struct Pass<'a> {
    pub setup: &'a Setup,
    pub factorization: &'a Factorization,
    /// How much is read from the store at a time.
    pub batch_bytes: usize,
    /// Whether the whole solve has just one column.
    pub is_lone: bool,
}

fn kernels<T: Field>(setup: &Setup, shape: Shape, is_lone: bool) -> Scratch<'_, PieceKernel<T>> {
    let kernels = Kernels::new(setup.options.kernel);
    Scratch::new(move || PieceKernel::new(kernels, shape, setup.hermitian, is_lone))
}

/// Takes all the rows of x forward through pieces that are in memory.
pub fn forward_batch<T: Field>(setup: &Setup, batch: &Batch, x: &mut [T], shape: Shape) {
    if !batch.items.is_empty() {
        forward(&Stretch {
            structure: setup.structure(),
            resident: &Resident::of_batch(batch, shape.value_size::<T>()),
            items: &batch.items,
            x: &Rows::contiguous(x, shape.width),
            executor: &setup.executor,
            kernels: &kernels(setup, shape, shape.width == 1),
        });
    }
}

/// x ← A⁻¹x in the user's scaling, for vectors whose memory is not from the factor's ledger.
pub fn apply_inverse<T: Field>(
    setup: &Setup,
    factorization: &Factorization,
    vectors: &mut Vectors<T>,
    x: &Vector,
) -> Result<()> {
    let width = vectors.width();
    let scale = |vectors: &mut Vectors<T>| {
        vectors.update_shared(&setup.executor, x, [], |rows, x, []| {
            for (row, &factor) in x.chunks_exact_mut(width).zip(&setup.scale[rows]) {
                row.iter_mut().for_each(|value| *value = value.times(factor));
            }
        })
    };
    let scratch = Shape::of(factorization, width).bytes::<T>(setup);
    let batch_bytes = factorization.source().room_to_stream(scratch)?;
    scale(vectors)?;
    Pass { setup, factorization, batch_bytes, is_lone: width == 1 }.run(vectors, x, &Route::WHOLE)?;
    scale(vectors)
}

impl Pass<'_> {
    /// x ← (L·D·Lᴴ)⁻¹x, or a part of that.
    pub fn run<T: Field>(&self, vectors: &mut Vectors<T>, x: &Vector, route: &Route) -> Result<()> {
        let Self { setup, factorization, .. } = *self;
        factorization.check_labels::<T>(setup)?;
        let structure = setup.structure();
        let shape = Shape::of(factorization, vectors.width());
        let _lease = setup.budget.lease(shape.bytes::<T>(setup))?;
        let kernels = &kernels(setup, shape, self.is_lone);
        let source = &**factorization.source();
        let total = route.forward.count(source.items().len()) + route.backward.count(source.items().len());
        let mut done = 0;
        let divides = route.divides && factorization.replaced.is_none();
        let mut exchange = Exchange::new(setup, factorization, vectors, x)?;
        let mut sweep = |vectors: &mut Vectors<T>, exchange: &mut Option<Exchange>, chosen: &Pieces, direction| {
            if matches!(chosen, Pieces::None) {
                return Ok(());
            }
            exchange.iter_mut().try_for_each(|exchange| exchange.begin(vectors, direction))?;
            self.stream(source, chosen, direction, vectors.width(), &mut |resident, executor| {
                let mut left = resident.items;
                while let Some((number, items)) = self.next_assignment(&mut left, direction) {
                    exchange.iter_mut().try_for_each(|exchange| exchange.reach(vectors, direction, Some(number)))?;
                    let rows_of = |item: usize, name: &mut dyn FnMut(&[u32])| {
                        let view = resident.view(structure, &items[item]);
                        [view.pivots(), view.loose(), view.below].into_iter().for_each(name);
                    };
                    vectors.by_stretches([x], items.len(), direction, rows_of, |some, [x]| {
                        let stretch = Stretch { structure, resident, items: &items[some], x: &x, executor, kernels };
                        match direction {
                            Direction::Forward => forward(&stretch),
                            Direction::Backward => backward(&stretch, divides),
                        }
                    })?;
                }
                done += resident.items.len();
                setup.ranks().check()?;
                setup.options.callback.report(Stage::Solve, done as f64 / total as f64, 0, || setup.disk.traffic())
            })?;
            exchange.iter_mut().try_for_each(|exchange| exchange.reach(vectors, direction, None))
        };
        sweep(vectors, &mut exchange, &route.forward, Direction::Forward)?;
        if let Some(pivots) = factorization.replaced.as_ref().filter(|_| route.divides) {
            exchange.iter().try_for_each(|exchange| exchange.gather(vectors))?;
            divide(vectors, x, pivots, setup.hermitian)?;
        }
        sweep(vectors, &mut exchange, &route.backward, Direction::Backward)?;
        exchange.iter().try_for_each(|exchange| exchange.gather(vectors))
    }

    /// Takes off those of some `items` that come next and are of one assignment, and returns them with its number.
    fn next_assignment<'i>(&self, items: &mut &'i [Item], direction: Direction) -> Option<(usize, &'i [Item])> {
        let number_of = |item: &Item| self.setup.part.mapping.number_of(item.piece.block as usize);
        let number = number_of(if direction == Direction::Forward { items.first() } else { items.last() }?);
        let taken = match direction {
            Direction::Forward => items.split_off(..items.partition_point(|item| number_of(item) <= number)),
            Direction::Backward => items.split_off(items.partition_point(|item| number_of(item) < number)..),
        };
        Some((number, taken?))
    }

    fn stream(
        &self,
        source: &PieceSource,
        chosen: &Pieces,
        direction: Direction,
        width: usize,
        work: &mut (dyn FnMut(&Resident, &Executor) -> Result<()> + Send),
    ) -> Result<()> {
        let executor = &self.setup.executor;
        // Without the page cache, long reads that are far ahead count for more than the processor's cache. And only the
        // caller's thread may send messages.
        let takes_turns =
            width <= MOST_COLUMNS_FOR_TURNS && !self.setup.options.direct_io && self.setup.ranks().is_alone();
        match chosen {
            Pieces::None => Ok(()),
            Pieces::All if takes_turns => source.scan_in_turns(direction, self.batch_bytes, executor, work),
            Pieces::All => source.scan(direction, self.batch_bytes, |resident| work(resident, executor)),
            Pieces::Only(pieces) => {
                let whole = |index: usize| Request { piece: pieces[index], skip: 0 };
                source.stream(pieces.len(), &whole, direction, self.batch_bytes, |resident| work(resident, executor))
            }
        }
    }
}
