//! The columns that are solved together, and how memory is divided between them and the factor.

use super::sweep::{Pass, Route, Shape};
use super::vectors::{Vector, Vectors};
use crate::error::{ErrorKind, Result};
use crate::factor::{Factorization, PieceSource, Setup};
use crate::resources::trace;
use crate::scalar::Field;
use std::ops::Range;

/// More columns gain nothing from sharing a pass.
pub const MOST_COLUMNS: usize = 256;
const CHUNK_BYTES: Range<usize> = 4 << 10..512 << 10;

pub struct Panel<'a, W> {
    pub setup: &'a Setup,
    pub columns: Range<usize>,
    pub vectors: Vectors<W>,
    pub passes: usize,
    /// The worst error of each iterate.
    pub history: Vec<f64>,
    is_lone: bool,
    is_delivering: bool,
    batch_bytes: usize,
}

/// The ledger's room if all that can move went to the store.
fn room(setup: &Setup, factors: &[Factorization]) -> usize {
    setup.budget.available() + factors.iter().map(|factor| factor.source().resident_bytes()).sum::<usize>()
}

/// How the columns of a solve are cut into panels.
pub struct Panels<'a> {
    setup: &'a Setup,
    count: usize,
    width: usize,
    chunk_bytes: usize,
}

impl<'a> Panels<'a> {
    pub fn new<W: Field>(setup: &'a Setup, factors: &[Factorization], count: usize) -> Self {
        let room = room(setup, factors);
        let mut width = count.div_ceil(count.div_ceil(MOST_COLUMNS).max(1));
        while width > 1 && Shape::of(&factors[0], width).bytes::<W>(setup) > room / 4 {
            width = width.div_ceil(2);
        }
        Self { setup, count, width, chunk_bytes: (room / 128).clamp(CHUNK_BYTES.start, CHUNK_BYTES.end) }
    }

    /// A panel for which the budget proves too small is done again in halves, so `work` must deliver nothing until
    /// it cannot fail that way, and must [say so](Panel::begin_delivery) first.
    pub fn for_each<W: Field>(self, mut work: impl FnMut(&mut Panel<W>) -> Result<()>) -> Result<()> {
        let Self { setup, count, width, chunk_bytes } = self;
        let ranks = setup.ranks();
        let mut width = ranks.least(width)?;
        let mut first = 0;
        while first < count {
            let columns = first..count.min(first + width);
            let vectors = Vectors::new(setup.structure().n(), columns.len(), chunk_bytes, &setup.budget, &setup.disk);
            let mut panel = Panel {
                setup,
                columns: columns.clone(),
                vectors,
                passes: 0,
                history: Vec::new(),
                is_lone: count == 1,
                is_delivering: false,
                batch_bytes: 0,
            };
            match ranks.together(|| work(&mut panel)) {
                Err(error)
                    if error.kind() == ErrorKind::Budget && columns.len() > 1 && !ranks.any(panel.is_delivering)? =>
                {
                    width = columns.len().div_ceil(2)
                }
                outcome => first = outcome.map(|()| columns.end)?,
            }
        }
        Ok(())
    }
}

impl<W: Field> Panel<'_, W> {
    /// The ledger's room if all vectors went to the store too.
    pub fn room(&self, factors: &[Factorization]) -> usize {
        room(self.setup, factors) + self.vectors.quota() * self.vectors.chunk_cost()
    }

    /// Finds memory for `more` new blocks, as far as it goes, and keeps `aside` bytes free. Vectors are used more
    /// often than the `factors`, so those move to the store first.
    pub fn provide(&mut self, factors: &[Factorization], more: usize, aside: usize) -> Result<()> {
        // A pass would see to it too, but with less room.
        factors.iter().try_for_each(|factor| factor.check_labels::<W>(self.setup))?;
        let budget = &self.setup.budget;
        let vectors = &mut self.vectors;
        let cost = vectors.chunk_cost();
        let wanted = vectors.live_chunks() + more * vectors.chunk_count();
        let held = vectors.quota() * cost;
        let scratch =
            factors.iter().map(|factor| Shape::of(factor, vectors.width()).bytes::<W>(self.setup)).max().unwrap_or(0);
        let is_in_core = factors.iter().all(|factor| !factor.source().is_out_of_core());
        if is_in_core && wanted * cost + scratch.max(aside) <= budget.available() + held {
            return vectors.set_quota(wanted);
        }
        let room = room(self.setup, factors) + held;
        let piece = factors.iter().map(|factor| factor.source().least_to_stream()).max().unwrap_or(0);
        let batch = factors.iter().map(|factor| factor.source().batch_bytes()).fold(piece, usize::max);
        // Reading gets a quarter of the room, or half of what the vectors leave if that is more.
        let share = (room / 4).max(room.saturating_sub(wanted * cost + scratch) / 2);
        let reading = (PieceSource::BATCHES * batch).min(share).max(piece);
        // Threads wait for each other once in a batch, so if room is short, two long ones are better than more.
        self.batch_bytes = (reading / 2 * 15 / 16).min(batch);
        let aside = aside.max(scratch + reading);
        let quota = wanted.min(room.saturating_sub(aside) / cost);
        vectors.set_quota(quota.min(vectors.quota()))?;
        for factor in factors {
            factor.source().make_room((quota - vectors.quota()) * cost + aside)?;
        }
        vectors.set_quota(quota)
    }

    /// Waits until no rank can have this panel done again. Alone, a delivery that fails has delivered nothing.
    pub fn begin_delivery(&mut self) -> Result<()> {
        self.setup.ranks().wait_for_all()?;
        self.is_delivering = !self.setup.ranks().is_alone();
        Ok(())
    }

    /// x ← F⁻¹x.
    pub fn pass(&mut self, factorization: &Factorization, x: &Vector) -> Result<()> {
        self.sweep(factorization, x, &Route::WHOLE)
    }

    /// A part of that.
    pub fn sweep(&mut self, factorization: &Factorization, x: &Vector, route: &Route) -> Result<()> {
        self.passes += 1;
        let pass = Pass { setup: self.setup, factorization, batch_bytes: self.batch_bytes, is_lone: self.is_lone };
        pass.run(&mut self.vectors, x, route)
    }

    /// [`Vectors::update_shared`], on the threads of the factor.
    pub fn update<const N: usize>(
        &mut self,
        target: &Vector,
        sources: [&Vector; N],
        work: impl Fn(Range<usize>, &mut [W], [&[W]; N]) + Sync,
    ) -> Result<()> {
        trace::step("vectors");
        self.vectors.update_shared(&self.setup.executor, target, sources, work)
    }

    /// A new block whose columns are zero but in one of these `rows` each, which has its `value`.
    pub fn unit_columns(
        &mut self,
        factors: &[Factorization],
        rows: &[u32],
        value: impl Fn(usize) -> f64,
    ) -> Result<Vector> {
        self.provide(factors, 1, 0)?;
        let block = self.vectors.zeros();
        self.vectors.update(&block, [], |own, chunk, []| {
            for (offset, row) in rows.iter().map(|&row| row as usize).enumerate().filter(|(_, row)| own.contains(row)) {
                chunk[(row - own.start) * rows.len() + offset] = W::from_f64(value(row));
            }
        })?;
        Ok(block)
    }

    pub fn copy_of(&mut self, from: &Vector) -> Result<Vector> {
        let copy = self.vectors.zeros();
        self.update(&copy, [from], |_, to, [from]| to.copy_from_slice(from))?;
        Ok(copy)
    }

    /// [`Vectors::sum_columns`], on the threads of the factor.
    pub fn sum_columns<S: Copy + Default + Send, const N: usize>(
        &mut self,
        blocks: [&Vector; N],
        add: impl Fn(&mut [S], Range<usize>, [&[W]; N]) + Sync,
        join: impl Fn(S, S) -> S,
    ) -> Result<Vec<S>> {
        trace::step("norms");
        self.vectors.sum_columns(&self.setup.executor, blocks, add, join)
    }
}
