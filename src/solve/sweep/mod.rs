//! A pass: the factor streams by once going forward and once going back, whatever the number of columns.

mod division;
mod kernel;
mod route;
mod stretch;
mod view;

pub use division::divide;
pub use route::{Pieces, Route};
pub use view::View;

use super::vectors::{Rows, Vector, Vectors};
use crate::dense::Kernels;
use crate::error::{Result, Stage};
use crate::factor::{Attempt, Batch, Direction, Factorization, Request, Setup};
use crate::resources::Scratch;
use crate::scalar::Field;
use kernel::PieceKernel;
use stretch::{MOST_PARTS, Stretch};

/// The shape of a sweep's work space.
#[derive(Clone, Copy)]
pub struct Shape {
    /// The most pivots in a piece.
    pub depth: usize,
    pub width: usize,
    pub is_single: bool,
}

impl Shape {
    pub fn of(factorization: &Factorization, width: usize) -> Self {
        let Attempt { is_single, .. } = factorization.attempt;
        Self { depth: factorization.source().most_pivots(), width, is_single }
    }

    /// The memory of a pass beside the vectors and the factor.
    pub fn bytes<T: Field>(&self, setup: &Setup) -> usize {
        let (Self { depth, width, is_single }, threads) = (*self, setup.executor.count());
        threads * PieceKernel::<T>::bytes(depth, width, is_single)
            + (MOST_PARTS + threads) * depth * width * size_of::<T>()
    }

    fn scratch<'a, T: Field>(self, setup: &'a Setup, is_lone: bool) -> Scratch<'a, PieceKernel<T>> {
        let (kernels, flags) = (Kernels::new(setup.options.kernel), [setup.hermitian, is_lone, self.is_single]);
        Scratch::new(move || PieceKernel::new(kernels, flags, self.depth, self.width))
    }
}

/// Takes all the rows of x forward through pieces that are in memory.
pub fn forward<T: Field>(setup: &Setup, batch: &Batch, x: &mut [T], shape: Shape) {
    let (x, scratch) = (&Rows::contiguous(x, shape.width), &shape.scratch(setup, shape.width == 1));
    let (structure, executor, items) = (setup.structure(), &setup.executor, &batch.items);
    Stretch { structure, batch, items, is_single: shape.is_single, divides: false, x, executor, scratch }.forward();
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
        vectors.update(x, [], |rows, x, []| {
            for (row, &factor) in x.chunks_exact_mut(width).zip(&setup.scale[rows]) {
                row.iter_mut().for_each(|value| *value = value.times(factor));
            }
        })
    };
    let scratch = Shape::of(factorization, width).bytes::<T>(setup);
    let batch_bytes = factorization.source().room_to_stream(scratch)?;
    scale(vectors)?;
    pass((setup, factorization), (vectors, x), &Route::WHOLE, batch_bytes, width == 1)?;
    scale(vectors)
}

/// x ← (L·D·Lᴴ)⁻¹x, or a part of that. `is_lone` says that the whole solve has just this one column.
pub fn pass<T: Field>(
    (setup, factorization): (&Setup, &Factorization),
    (vectors, x): (&mut Vectors<T>, &Vector),
    route: &Route,
    batch_bytes: usize,
    is_lone: bool,
) -> Result<()> {
    let shape @ Shape { is_single, .. } = Shape::of(factorization, vectors.width());
    let (_lease, scratch) = (setup.budget.lease(shape.bytes::<T>(setup))?, &shape.scratch(setup, is_lone));
    let (structure, executor, source) = (setup.structure(), &setup.executor, &**factorization.source());
    let (pieces, mut done) = (source.items().len(), 0);
    let total = route.forward.count(pieces) + route.backward.count(pieces);
    let divides = route.divides && factorization.replaced.is_none();
    let mut sweep = |vectors: &mut Vectors<T>, chosen: &Pieces, direction: Direction| {
        let whole = |index: usize| Request { piece: chosen.get(index), skip: 0 };
        source.stream((chosen.count(pieces), &whole), direction, batch_bytes, |batch| {
            if factorization.is_opened {
                batch.items.iter().try_for_each(|item| {
                    View::<T>::new(structure, batch, item, is_single).check(structure, item.piece.block)
                })?;
            }
            let rows_of = |item: usize, name: &mut dyn FnMut(&[u32])| {
                let view = View::<T>::new(structure, batch, &batch.items[item], is_single);
                [view.pivots, view.loose, view.below].into_iter().for_each(name);
            };
            vectors.by_stretches([x], (batch.items.len(), direction), rows_of, |items, [x]| {
                let items = &batch.items[items];
                let stretch = Stretch { structure, batch, items, is_single, divides, x: &x, executor, scratch };
                if direction == Direction::Forward { stretch.forward() } else { stretch.backward() }
            })?;
            done += batch.items.len();
            setup.options.watcher.tell(Stage::Solve, done as f64 / total as f64, 0, || setup.disk.traffic())
        })
    };
    sweep(vectors, &route.forward, Direction::Forward)?;
    if let Some(pivots) = factorization.replaced.as_ref().filter(|_| route.divides) {
        divide((vectors, x), pivots, setup.hermitian)?;
    }
    sweep(vectors, &route.backward, Direction::Backward)
}
