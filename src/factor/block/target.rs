//! A block as the target of updates. It lies by rows: its own, then those below.

use super::context::{Context, Workspace};
use crate::analysis::Block;
use crate::dense::{Source, Target};
use crate::factor::pieces::{Piece, TileEntries, View};
use crate::scalar::Field;
use std::ops::Range;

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

/// Consecutive rows of a target, with one owner.
pub struct Tile<'a, S> {
    context: &'a Context<'a, S>,
    workspace: &'a mut Workspace<S>,
    block: &'a Block,
    /// The numbers of its rows lie here.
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
        Self { context, workspace, block, span, data }
    }

    /// Starts it from the matrix.
    pub fn assemble(&mut self) {
        self.data.fill(S::zero());
        let Workspace { map, cursor, .. } = &mut *self.workspace;
        let stride = stride_of::<S>(self.block);
        self.context.entries.scatter(self.block.columns(), self.span.clone(), map, cursor, self.data, stride);
    }

    /// Subtracts a source, whose record ends where `bytes` do.
    pub fn update(&mut self, piece: &Piece, bytes: &[u8], touch: Touch) {
        let view = View::new(*piece, bytes, size_of::<S>(), self.context.structure.below(piece.block as usize));
        let top = touch.first as usize;
        let rows = &view.below[top..];
        let before = |bound: u32| match (rows[0] >= bound, rows[rows.len() - 1] < bound) {
            (true, _) => 0,
            (_, true) => rows.len(),
            _ => rows.partition_point(|&row| row < bound),
        };
        let first = before(self.span.start);
        let end = before(self.span.end);
        if first == end {
            return;
        }
        let TileEntries::Dense(row_side) = view.joined_tiles(top + first..top + end).entries;
        let TileEntries::Dense(column_side) = view.joined_tiles(top..touch.end()).entries;
        let source = Source {
            pivots: bytemuck::cast_slice(view.d().stored::<S>()),
            hermitian: self.context.rules.hermitian,
            row_side: row_side.stored(),
            column_side: column_side.stored(),
        };
        let Workspace { map, updater, columns, .. } = self.workspace;
        columns.clear();
        columns.extend(rows[..touch.count as usize].iter().map(|row| row - self.block.first));
        let target = Target { data: self.data, stride: stride_of::<S>(self.block), diagonal: -(first as isize) };
        updater.subtract(&source, columns, |i| map.place(rows[first + i]), target);
    }
}
