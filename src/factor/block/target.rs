//! A block as the target of updates. It lies by rows: its own, then those below.

use super::context::{Context, Workspace};
use crate::analysis::Block;
use crate::dense::{RowSide, Source, Target, TiledSource};
use crate::factor::pieces::{Piece, View};
use crate::scalar::Field;
use std::ops::Range;

/// Low-rank products are too shallow to hide the loading of the target. So compressed sources are gathered, and take
/// its rows in parts that stay in the second cache.
const GATHERED_SOURCES: usize = 64;
const CACHED_BYTES: usize = 384 << 10;

/// The distance between a target's rows.
pub fn stride_of<S>(block: &Block) -> usize {
    block.padded_width(size_of::<S>())
}

/// The rows of a source's body that are columns of one target.
#[derive(Clone, Copy, Debug)]
pub struct Touch {
    pub first: u32,
    pub count: u32,
}

impl Touch {
    /// The touch that starts at row `first` of a body with these `rows`, whose target ends before `column_end`.
    #[inline]
    pub fn at(rows: &[u32], first: usize, column_end: u32) -> Self {
        let most = (rows.len() - first).min((column_end - rows[first]) as usize);
        Self { first: first as u32, count: rows[first..first + most].partition_point(|&row| row < column_end) as u32 }
    }

    #[inline]
    pub fn end(&self) -> usize {
        (self.first + self.count) as usize
    }
}

/// One piece as the source of one target.
#[derive(Clone, Copy)]
pub struct Update<'a> {
    pub piece: Piece,
    /// They end where its record does.
    pub bytes: &'a [u8],
    pub touch: Touch,
}

/// Consecutive rows of a target, with one owner.
pub struct Tile<'a, S> {
    context: &'a Context<'a, S>,
    workspace: &'a mut Workspace<S>,
    block: &'a Block,
    /// The rows below the block that it has; the numbers of all its rows lie in `span`.
    below: &'a [u32],
    span: Range<u32>,
    data: &'a mut [S],
}

impl<'a, S: Field> Tile<'a, S> {
    /// The tile that starts at `place` among the rows of block `index` and is as long as `data`.
    pub fn new(
        context: &'a Context<'a, S>,
        workspace: &'a mut Workspace<S>,
        index: usize,
        place: usize,
        data: &'a mut [S],
    ) -> Self {
        let block = &context.structure.blocks[index];
        let below = context.structure.below(index);
        let width = block.width as usize;
        let end = place + data.len() / stride_of::<S>(block);
        let own = block.first + place.min(width) as u32..block.first + end.min(width) as u32;
        let below = &below[place.saturating_sub(width)..end.saturating_sub(width)];
        let span = (if own.is_empty() { below[0] } else { own.start })..below.last().map_or(own.end, |last| last + 1);
        workspace.map.set(own.chain(below.iter().copied()));
        Self { context, workspace, block, below, span, data }
    }

    /// Starts it from the matrix.
    pub fn assemble(&mut self) {
        self.data.fill(S::zero());
        let Workspace { map, cursor, .. } = &mut *self.workspace;
        let stride = stride_of::<S>(self.block);
        self.context.entries.scatter(self.block.columns(), self.span.clone(), map, cursor, self.data, stride);
    }

    /// Subtracts sources. Every entry takes them in this order.
    pub fn update<'u>(&mut self, updates: impl Iterator<Item = Update<'u>>) {
        let mut gathered = Vec::new();
        for update in updates {
            if !gathered.is_empty() && (!update.piece.is_compressed() || gathered.len() == GATHERED_SOURCES) {
                self.subtract_gathered(&mut gathered);
            }
            if update.piece.is_compressed() {
                gathered.push(update);
            } else {
                self.subtract(&update, self.span.clone());
            }
        }
        if !gathered.is_empty() {
            self.subtract_gathered(&mut gathered);
        }
    }

    fn subtract_gathered(&mut self, gathered: &mut Vec<Update>) {
        let structure = self.context.structure;
        let cached_rows = self.context.executor.grain(CACHED_BYTES / (stride_of::<S>(self.block) * size_of::<S>()));
        let mut start = self.span.start;
        // The parts end where blocks do, as the tiles of the sources do.
        for &row in self.below.iter().step_by(cached_rows.max(1)).skip(1) {
            let end = structure.first_column(structure.block_of[row as usize] as usize).max(start);
            gathered.iter().for_each(|update| self.subtract(update, start..end));
            start = end;
        }
        gathered.drain(..).for_each(|update| self.subtract(&update, start..self.span.end));
    }

    /// Subtracts a source from the rows whose numbers lie in `span`.
    #[inline]
    fn subtract(&mut self, &Update { piece, bytes, touch }: &Update, span: Range<u32>) {
        let view = View::new(piece, bytes, size_of::<S>(), self.context.structure.below(piece.block as usize));
        let top = touch.first as usize;
        let rows = &view.below[top..];
        let before = |bound: u32| match (rows[0] >= bound, rows[rows.len() - 1] < bound) {
            (true, _) => 0,
            (_, true) => rows.len(),
            _ => rows.partition_point(|&row| row < bound),
        };
        let first = before(span.start);
        let end = before(span.end);
        if first == end {
            return;
        }
        let pivots = bytemuck::cast_slice(view.d().stored::<S>());
        let hermitian = self.context.rules.hermitian;
        let Workspace { map, updater, columns, low_rank, .. } = self.workspace;
        columns.clear();
        columns.extend(rows[..touch.count as usize].iter().map(|row| row - self.block.first));
        let row_of = |i: usize| map.place(rows[first + i]);
        let target = Target { data: self.data, stride: stride_of::<S>(self.block), diagonal: -(first as isize) };
        let mut places = top + first..top + end;
        let Some(low_rank) = low_rank.as_mut().filter(|_| piece.is_compressed()) else {
            let column_side = view.dense_rows(top..touch.end());
            let source = Source { pivots, hermitian, row_side: view.dense_rows(places), column_side };
            return updater.subtract(&source, columns, row_of, target);
        };
        let row_sides = std::iter::from_fn(move || {
            (!places.is_empty())
                .then(|| RowSide { first: places.start - top - first, side: view.next_side(&mut places) })
        });
        let source = TiledSource { pivots, hermitian, row_sides, column_side: view.next_side(&mut (top..touch.end())) };
        low_rank.updater.subtract(updater, source, columns, row_of, target);
    }
}
