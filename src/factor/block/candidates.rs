//! A block's candidates for pivots: its own columns, then those that its children delayed.
//!
//! Their rows are the candidates in that order, then the rows below the block. An entry between
//! an own column and a delayed one comes from the delayed one; between the delays of different
//! children it is zero.

use super::context::Context;
use super::delayed::Delayed;
use super::target::stride_of;
use crate::dense::Shared;
use crate::error::Result;
use crate::scalar::Field;
use std::ops::Range;
use std::sync::Arc;

/// Rows that are transposed by one task.
const STRIPE: usize = 256;

/// Room for columns that are `stride` apart.
pub struct Columns<'a, S> {
    pub data: &'a mut [S],
    pub stride: usize,
}

#[derive(Clone, Copy)]
pub struct Candidates<'a> {
    pub block: usize,
    pub delayed: &'a [Arc<Delayed>],
    pub count: usize,
    pub height: usize,
}

impl<'a> Candidates<'a> {
    pub fn new<S>(context: &Context<S>, block: usize, delayed: &'a [Arc<Delayed>]) -> Self {
        let own = &context.structure.blocks[block];
        let count = own.width as usize + delayed.iter().map(|delayed| delayed.labels.len()).sum::<usize>();
        Self { block, delayed, count, height: count + own.below as usize }
    }

    pub(super) fn labels<S>(&self, context: &Context<S>) -> Vec<u32> {
        let mut labels = Vec::with_capacity(self.count);
        labels.extend(context.structure.blocks[self.block].columns());
        self.delayed.iter().for_each(|delayed| labels.extend(&delayed.labels));
        labels
    }

    /// Writes out `columns` in full. `target` is the block with all its updates.
    pub(super) fn expand<S: Field>(
        &self,
        context: &Context<S>,
        target: &[S],
        columns: Range<usize>,
        mut out: Columns<S>,
    ) -> Result<()> {
        let width = context.structure.blocks[self.block].width as usize;
        let own = columns.start.min(width)..columns.end.min(width);
        if !own.is_empty() {
            self.expand_square(context, target, own.clone(), &mut out);
            self.expand_below(context, target, own.clone(), &mut out);
        }
        let mut first = width;
        for delayed in self.delayed {
            let end = first + delayed.labels.len();
            if !own.is_empty() || (first < columns.end && columns.start < end) {
                self.expand_delayed(context, delayed, first, &columns, &mut out)?;
            }
            first = end;
        }
        Ok(())
    }

    /// The candidates' rows of some `own` columns, with zeros in those of the delayed ones.
    pub(super) fn expand_square<S: Field>(
        &self,
        context: &Context<S>,
        target: &[S],
        own: Range<usize>,
        out: &mut Columns<S>,
    ) {
        let block = &context.structure.blocks[self.block];
        let width = block.width as usize;
        let target_stride = stride_of::<S>(block);
        context.kernels.transpose(&target[own.start..], target_stride, out.data, out.stride, width, own.len());
        for (q, column) in own.zip(out.data.chunks_mut(out.stride)) {
            let row = &target[q * target_stride..][..q];
            column.iter_mut().zip(row).for_each(|(above, left)| *above = left.conjugate_if(context.rules.hermitian));
            column[width..self.count].fill(S::zero());
        }
    }

    /// The rows below the block.
    fn expand_below<S: Field>(&self, context: &Context<S>, target: &[S], own: Range<usize>, out: &mut Columns<S>) {
        let block = &context.structure.blocks[self.block];
        let width = block.width as usize;
        let below = block.below as usize;
        let target_stride = stride_of::<S>(block);
        let kernels = &context.kernels;
        let stride = out.stride;
        let out = Shared::new(&mut out.data[..(own.len() - 1) * stride + self.height]);
        context.executor.for_each((0..below).step_by(STRIPE), |row| {
            let from = &target[(width + row) * target_stride + own.start..];
            // SAFETY: `out` was checked to hold these columns, and each task has its own rows of them.
            unsafe {
                kernels.transpose_to(
                    from,
                    target_stride,
                    out.start().add(self.count + row),
                    stride,
                    STRIPE.min(below - row),
                    own.len(),
                )
            };
        });
    }

    /// One child's part: its columns, which are candidates `first..`, and its rows of the own columns.
    fn expand_delayed<S: Field>(
        &self,
        context: &Context<S>,
        delayed: &Delayed,
        first: usize,
        columns: &Range<usize>,
        out: &mut Columns<S>,
    ) -> Result<()> {
        let block = &context.structure.blocks[self.block];
        let hermitian = context.rules.hermitian;
        let rows = context.structure.below(delayed.block);
        let below = context.structure.below(self.block);
        let (own_rows, lower_rows) = rows.split_at(rows.partition_point(|&row| row < block.first + block.width));
        let count = delayed.labels.len();
        let has_own = columns.start < block.width as usize;
        let mut slab_first = first;
        for slab in &delayed.slabs {
            let line_of = |column: usize| column.clamp(slab_first, slab_first + slab.lines) - slab_first;
            let lines = if has_own { 0..slab.lines } else { line_of(columns.start)..line_of(columns.end) };
            slab.visit(lines, context.budget, |index, line: &[S]| {
                let q = slab_first + index;
                let (among_delayed, rest) = line.split_at(count);
                let (in_own, in_lower) = rest.split_at(own_rows.len());
                let own_places = own_rows.iter().map(|row| (row - block.first) as usize);
                for (place, &entry) in own_places.clone().zip(in_own).filter(|(place, _)| columns.contains(place)) {
                    out.data[(place - columns.start) * out.stride + q] = entry;
                }
                if columns.contains(&q) {
                    let column = &mut out.data[(q - columns.start) * out.stride..][..self.height];
                    let (top, bottom) = column.split_at_mut(self.count);
                    top[..first].fill(S::zero());
                    top[first + count..].fill(S::zero());
                    let put = |(to, entry): (&mut S, &S)| *to = entry.conjugate_if(hermitian);
                    top[first..].iter_mut().zip(among_delayed).for_each(put);
                    own_places.zip(in_own).for_each(|(place, entry)| put((&mut top[place], entry)));
                    // Along a supernode the rows stay the same.
                    if lower_rows.len() == below.len() {
                        bottom.iter_mut().zip(in_lower).for_each(put);
                    } else {
                        bottom.fill(S::zero());
                        places_in(lower_rows, below)
                            .zip(in_lower)
                            .for_each(|(place, entry)| put((&mut bottom[place], entry)));
                    }
                }
            })?;
            slab_first += slab.lines;
        }
        Ok(())
    }
}

/// Where each of `rows` stands in `all`; both ascend.
fn places_in<'a>(rows: &'a [u32], all: &'a [u32]) -> impl Iterator<Item = usize> + 'a {
    let mut place = 0;
    rows.iter().map(move |&row| {
        while all[place] < row {
            place += 1;
        }
        place
    })
}
