//! Eliminates a front, and turns it into a piece and a slab of what is left.

use super::candidates::STRIPE;
use super::delayed::{Delayed, Slab};
use super::{Candidates, Context};
use crate::dense::{Breakdown, Front, Pivot, Pivoting, Shared, triangle};
use crate::error::{Error, Result};
use crate::factor::pieces::{Piece, Records};
use crate::factor::tally::Tally;
use crate::resources::{Budget, Buffer, Executor};
use crate::scalar::Field;

/// The most memory that [`eliminate_whole`] takes.
pub fn whole_cost<S: Field>(candidates: &Candidates) -> usize {
    let parked = candidates.delayed.iter().flat_map(|delayed| &delayed.slabs).any(Slab::is_parked);
    let reading = if parked { Slab::read_cost::<S>(candidates.height) } else { 0 };
    window_cost::<S>(candidates.height, candidates.count)
        .max(Budget::cost(front_bytes::<S>(candidates.height, candidates.count)) + reading)
}

fn front_bytes<S: Field>(height: usize, columns: usize) -> usize {
    Front::<S>::len_for(height, columns) * size_of::<S>()
}

/// A front, and the piece and the slab that it becomes.
pub(super) fn window_cost<S: Field>(height: usize, columns: usize) -> usize {
    let bytes = front_bytes::<S>(height + 2, columns);
    Budget::cost(bytes) + Budget::cost_of_two(bytes) + Delayed::bookkeeping(height)
}

/// Eliminates all candidates in one front, and adds the piece to `records`. `target` is dropped
/// as soon as it has been read. If this fails, `records` and `tally` are as they were.
pub fn eliminate_whole<S: Field>(
    context: &Context<S>,
    candidates: &Candidates,
    target: impl std::borrow::Borrow<Buffer>,
    space: &mut Option<Buffer>,
    (records, tally): (&mut Records, &mut Tally),
    executor: &Executor,
) -> Result<Option<Delayed>> {
    let Candidates { block, count, height, .. } = *candidates;
    let space = context.budget.reuse(space, front_bytes::<S>(height, count))?;
    let mut labels = candidates.labels(context);
    let front = Front { data: space.values_mut(), stride: Front::<S>::stride_for(height), height, labels: &mut labels };
    candidates.expand(context, target.borrow().values(), 0..count, (front.data, front.stride), executor)?;
    drop(target);

    let at_root = height == count;
    let factored = Factored::new(context, front, if at_root { count } else { 0 }, |label| label, executor)?;
    let slab = factored.leftovers(context)?;
    let left = &factored.front.labels[factored.pivots.len()..];
    let delayed = slab.map(|slab| Delayed::new(block, left.to_vec(), vec![slab], context.budget)).transpose()?;
    factored.record(context, block, &[], (records, tally), executor)?;
    tally.count_block(context.structure, candidates, left);
    Ok(delayed)
}

/// A front after its elimination.
pub(super) struct Factored<'a, S> {
    pub front: Front<'a, S>,
    pub pivots: Vec<Pivot<S>>,
    pivoting: Pivoting,
}

impl<'a, S: Field> Factored<'a, S> {
    pub fn new(
        context: &Context<S>,
        mut front: Front<'a, S>,
        at_least: usize,
        column_of: impl Fn(u32) -> u32,
        executor: &Executor,
    ) -> Result<Self> {
        let mut pivots = Vec::with_capacity(front.labels.len());
        let outcome = front.eliminate(&context.rules, at_least, &context.kernels, executor, &mut pivots);
        let variable = |label: u32| context.structure.order[column_of(label) as usize] as usize + 1;
        let pivoting = outcome.map_err(|breakdown| {
            Error::numerical(match breakdown {
                Breakdown::NotPositive(column) => format!(
                    "the matrix is not positive definite: the pivot of variable {} (counting from 1) is not positive; factor it as indefinite",
                    variable(column)
                ),
                Breakdown::Overflow(column) => format!(
                    "the factorization overflowed at variable {} (counting from 1): scale the matrix, or raise the pivot threshold",
                    variable(column)
                ),
            })
        })?;
        Ok(Self { front, pivots, pivoting })
    }

    /// The columns that were not eliminated, without the pivots' rows.
    pub fn leftovers(&self, context: &Context<S>) -> Result<Option<Slab>> {
        let Front { data, stride, height, labels } = &self.front;
        let done = self.pivots.len();
        let (lines, length) = (labels.len() - done, height - done);
        if lines == 0 {
            return Ok(None);
        }
        let mut buffer = context.budget.buffer(lines * length * size_of::<S>())?;
        for (line, q) in buffer.values_mut::<S>().chunks_exact_mut(length).zip(done..labels.len()) {
            let column = &data[q * stride + done..][..length];
            line.iter_mut().zip(column).for_each(|(to, from)| *to = from.conjugate_if(context.rules.hermitian));
        }
        Ok(Some(Slab::new::<S>(buffer, lines, length)))
    }

    /// Adds the piece, if there is any pivot. `others` label the candidates' rows that follow the front's own.
    pub fn record(
        &self,
        context: &Context<S>,
        block: usize,
        others: &[u32],
        (records, tally): (&mut Records, &mut Tally),
        executor: &Executor,
    ) -> Result<()> {
        let Front { data, stride, height, labels } = &self.front;
        let done = self.pivots.len();
        if done == 0 {
            return Ok(());
        }
        let loose = (labels.len() + others.len() - done) as u32;
        let piece =
            Piece { block: block as u32, pivots: done as u32, loose, below: context.structure.blocks[block].below };
        let parts = records.add::<S>(piece)?;
        for row in 1..done {
            let entries = parts.triangle[triangle(row)..][..row].iter_mut();
            entries.zip(data[row..].iter().step_by(*stride)).for_each(|(to, from)| *to = *from);
        }
        let rows = Shared::new(&mut parts.rows[..(height - done) * done]);
        executor.for_each((done..*height).step_by(STRIPE), |first| {
            // Short stripes keep the rows that are being written in the first cache.
            for row in (first..(first + STRIPE).min(*height)).step_by(32) {
                // SAFETY: `rows` was checked to hold all rows under the pivots, and each task has its own.
                unsafe {
                    context.kernels.transpose_to(
                        &data[row..],
                        *stride,
                        rows.start().add((row - done) * done),
                        done,
                        done,
                        32.min(height - row),
                    )
                };
            }
        });
        parts.pivots.copy_from_slice(&self.pivots);
        parts.labels[..labels.len()].copy_from_slice(labels);
        parts.labels[labels.len()..].copy_from_slice(others);
        tally.count_piece(&self.pivots, height - done, self.pivoting, context.rules.hermitian);
        Ok(())
    }
}
