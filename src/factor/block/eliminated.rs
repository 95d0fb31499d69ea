//! A front after its elimination, and the piece and the delayed columns that it becomes.

use super::context::Context;
use super::delayed::Slab;
use crate::dense::{Breakdown, Front, Pivot, Pivoting, triangle};
use crate::error::{Error, Result};
use crate::factor::pieces::{Piece, Records, Savings};
use crate::factor::tally::Tally;
use crate::resources::Buffer;
use crate::scalar::Field;

/// Rows that one task transposes, and the few of them that stay in the first cache while they are written.
const TASK_ROWS: usize = 256;
const STRIPE_ROWS: usize = 32;

/// Where finished pieces and their counts go.
pub struct Output {
    pub records: Records,
    pub tally: Tally,
}

/// The candidates that were not eliminated.
pub struct Leftovers {
    pub labels: Vec<u32>,
    pub slab: Option<Slab>,
}

pub fn front_bytes<S: Field>(height: usize, columns: usize) -> usize {
    Front::<S>::len_for(height, columns) * size_of::<S>()
}

pub struct Eliminated<'a, S> {
    pub front: Front<'a, S>,
    pub pivots: Vec<Pivot<S>>,
    pub pivoting: Pivoting,
}

impl<'a, S: Field> Eliminated<'a, S> {
    /// The first `at_least` pivots are taken whatever their growth. `column_of` takes the front's labels to columns.
    pub fn new(
        context: &Context<S>,
        mut front: Front<'a, S>,
        at_least: usize,
        column_of: impl Fn(u32) -> u32,
    ) -> Result<Self> {
        let mut pivots = Vec::with_capacity(front.labels.len());
        let outcome = front.eliminate(&context.rules, at_least, &context.kernels, context.executor, &mut pivots);
        let variable = |label: u32| context.structure.order[column_of(label) as usize] as usize + 1;
        let pivoting = outcome.map_err(|breakdown| {
            Error::numerical(match breakdown {
                Breakdown::NotPositive(column) => format!("the matrix is not positive definite: the pivot of variable {} (counting from 1) is not positive; factor it as indefinite", variable(column)),
                Breakdown::Overflow(column) => format!("the factorization overflowed at variable {} (counting from 1): scale the matrix, or raise the pivot threshold", variable(column)),
            })
        })?;
        Ok(Self { front, pivots, pivoting })
    }

    /// The columns that were not eliminated, without the pivots' rows.
    pub fn leftovers(&self, context: &Context<S>) -> Result<Option<Slab>> {
        let height = self.front.height;
        let done = self.pivots.len();
        let lines = self.leftover_lines(context, height, height)?;
        Ok(lines.map(|lines| Slab::new::<S>(lines, self.front.labels.len() - done, height - done)))
    }

    /// Room for those columns if they are `height` tall, with their first `rows` filled in.
    pub fn leftover_lines(&self, context: &Context<S>, rows: usize, height: usize) -> Result<Option<Buffer>> {
        let Front { data, stride, labels, .. } = &self.front;
        let done = self.pivots.len();
        if done == labels.len() {
            return Ok(None);
        }
        let mut buffer = context.budget.buffer((labels.len() - done) * (height - done) * size_of::<S>())?;
        for (line, q) in buffer.values_mut::<S>().chunks_exact_mut(height - done).zip(done..labels.len()) {
            let column = &data[q * stride..][done..rows];
            line.iter_mut().zip(column).for_each(|(to, from)| *to = from.conjugate_if(context.rules.hermitian));
        }
        Ok(Some(buffer))
    }

    /// Adds the piece, if there is any pivot. `others` label the candidates' rows that follow the front's own.
    pub fn record(&self, context: &Context<S>, block: usize, others: &[u32], output: &mut Output) -> Result<()> {
        self.start_record(context, block, self.front.height, others, &mut output.records)?;
        self.count_piece(context, self.front.height, &mut output.tally);
        Ok(())
    }

    /// Adds the record with L's first `rows`, and returns the room for the others.
    pub fn start_record<'r>(
        &self,
        context: &Context<S>,
        block: usize,
        rows: usize,
        others: &[u32],
        records: &'r mut Records,
    ) -> Result<&'r mut [S]> {
        let Front { data, stride, labels, .. } = &self.front;
        let done = self.pivots.len();
        if done == 0 {
            return Ok(&mut []);
        }
        let loose = (labels.len() + others.len() - done) as u32;
        let below = context.structure.blocks[block].below;
        let piece = Piece { block: block as u32, pivots: done as u32, loose, below, savings: Savings::default() };
        let parts = records.add::<S>(piece, Pivot::least_size(&self.pivots, context.rules.hermitian) as f32)?;
        for row in 1..done {
            let entries = parts.triangle[triangle(row)..][..row].iter_mut();
            entries.zip(data[row..].iter().step_by(*stride)).for_each(|(to, from)| *to = *from);
        }
        let (filled, rest) = parts.rows.split_at_mut((rows - done) * done);
        context.executor.for_each(filled.chunks_mut(TASK_ROWS * done).enumerate(), |(task, out)| {
            for (stripe, out) in out.chunks_mut(STRIPE_ROWS * done).enumerate() {
                let from = &data[done + task * TASK_ROWS + stripe * STRIPE_ROWS..];
                context.kernels.transpose(from, *stride, out, done, done, out.len() / done);
            }
        });
        parts.pivots.copy_from_slice(&self.pivots);
        parts.labels[..labels.len()].copy_from_slice(labels);
        parts.labels[labels.len()..].copy_from_slice(others);
        Ok(rest)
    }

    /// Counts its piece, which has `height` rows.
    pub fn count_piece(&self, context: &Context<S>, height: usize, tally: &mut Tally) {
        if !self.pivots.is_empty() {
            tally.count_piece(&self.pivots, height - self.pivots.len(), self.pivoting, context.rules.hermitian);
        }
    }
}
