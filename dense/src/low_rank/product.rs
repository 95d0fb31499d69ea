//! The update C −= A·D·Bᴴ by tiles of which some are low-rank.
//!
//! With A = X·Yᵀ and B = U·Vᵀ the small factors go first: M = Yᵀ·D·V̄. It joins X or Uᴴ, whichever leaves the shallower
//! outer product. That choice rests on whole tiles, so no entry depends on which rows are updated together.

use super::tile::{LowRank, Terms, TileLimits};
use crate::aligned::{Aligned, in_lines};
use crate::field::Field;
use crate::operands::{Left, Right, Target};
use crate::pivot::Pivot;
use crate::simd::{Kernels, Product};
use crate::update::Updater;
use std::ops::Range;

/// Rows of a small product that go to the kernel at once.
const STRIP: usize = 96;

/// Consecutive rows of L.
#[derive(Clone)]
pub enum Side<'a, T> {
    /// By rows.
    Dense(&'a [T]),
    /// Some `rows` of a tile.
    LowRank { tile: LowRank<'a, T>, rows: Range<usize> },
}

/// A side that starts at this row of the source.
#[derive(Clone)]
pub struct RowSide<'a, T> {
    pub first: usize,
    pub side: Side<'a, T>,
}

/// One thread's room for the small factors.
pub struct LowRankUpdater<T> {
    kernels: Kernels<T>,
    /// D·V̄, packed.
    weighted: Aligned<T>,
    /// Uᴴ, spread out as the target's columns are.
    spread: Aligned<T>,
    middle: Aligned<T>,
    /// The new factor of the outer product.
    joined: Aligned<T>,
}

/// What is ready of the column side.
enum Columns<'a, T> {
    /// D·Bᴴ.
    Dense(Right<T>),
    LowRank {
        tile: LowRank<'a, T>,
        weighted: Right<T>,
        spread: Right<T>,
    },
}

/// The lengths of the work spaces.
struct Lengths {
    weighted: usize,
    spread: usize,
    middle: usize,
    joined: usize,
}

impl Lengths {
    fn new<T: Field>(columns: usize, TileLimits { depth, rank, .. }: TileLimits) -> Self {
        let spread = rank * Updater::<T>::most_slots(columns);
        let weighted = Updater::<T>::most_slots(rank) * depth;
        Self { weighted, spread, middle: rank * in_lines::<T>(rank), joined: spread.max(STRIP * in_lines::<T>(rank)) }
    }
}

impl<T: Field> LowRankUpdater<T> {
    pub fn bytes(columns: usize, limits: TileLimits) -> usize {
        let Lengths { weighted, spread, middle, joined } = Lengths::new::<T>(columns, limits);
        [weighted, spread, middle, joined].into_iter().map(Aligned::<T>::bytes).sum()
    }

    /// Room for targets of up to `columns`.
    pub fn new(kernels: Kernels<T>, columns: usize, limits: TileLimits) -> Self {
        let Lengths { weighted, spread, middle, joined } = Lengths::new::<T>(columns, limits);
        let [weighted, spread, middle, joined] = [weighted, spread, middle, joined].map(Aligned::zeros);
        Self { kernels, weighted, spread, middle, joined }
    }

    /// As [`Updater::subtract`], for a source in tiles.
    pub fn subtract<'a>(
        &mut self,
        updater: &mut Updater<T>,
        source: TiledSource<'a, T, impl Iterator<Item = RowSide<'a, T>> + Clone>,
        columns: &[u32],
        row_of: impl Fn(usize) -> usize,
        target: Target<T>,
    ) {
        let depth = source.pivots.len();
        let Some(column_side) = self.prepare(updater, &source, columns, target.stride) else { return };
        for RowSide { first, side } in source.row_sides {
            let mut subtract = |updater: &mut Updater<T>, skipped: usize, left: Left<T>, right: Right<T>| {
                let first = first + skipped;
                let target = Target { data: target.data, diagonal: target.diagonal - first as isize, ..target };
                // SAFETY: each right factor below is as deep as its left one, and has a column for every slot.
                unsafe { updater.subtract_product(left, right, columns, |i| row_of(first + i), target) };
            };
            match (side, &column_side) {
                (Side::Dense(rows), &Columns::Dense(packed)) => {
                    subtract(updater, 0, Left::by_rows(rows, depth), packed)
                }
                (Side::Dense(rows), &Columns::LowRank { tile, weighted, spread }) => {
                    for (index, strip) in rows.chunks(STRIP * depth).enumerate().filter(|_| tile.rank() > 0) {
                        let left = Left::by_rows(strip, depth);
                        let joined = multiply(&self.kernels, left, weighted, tile.rank(), &mut self.joined);
                        subtract(updater, index * STRIP, joined.left, spread);
                    }
                }
                (Side::LowRank { tile, rows }, &Columns::Dense(packed)) if tile.rank() > 0 => {
                    let y = Left::by_rows(tile.y, depth);
                    let joined = multiply(&self.kernels, y, packed, updater.slots(), &mut self.joined);
                    subtract(updater, 0, x_of(&tile, rows, tile.rank()), joined.right);
                }
                (Side::LowRank { .. }, Columns::Dense(_)) => {}
                (Side::LowRank { tile, rows }, &Columns::LowRank { tile: other, weighted, spread }) => {
                    let Terms { of_rows, of_columns } = Terms::of(&tile, &other);
                    if of_rows == 0 || of_columns == 0 {
                        continue;
                    }
                    let y = Left::by_rows(&tile.y[..of_rows * depth], depth);
                    let middle = multiply(&self.kernels, y, weighted, of_columns, &mut self.middle);
                    if of_rows <= of_columns {
                        let joined = multiply(&self.kernels, middle.left, spread, updater.slots(), &mut self.joined);
                        subtract(updater, 0, x_of(&tile, rows, of_rows), joined.right);
                        continue;
                    }
                    for start in rows.clone().step_by(STRIP) {
                        let x = x_of(&tile, start..rows.end.min(start + STRIP), of_rows);
                        let joined = multiply(&self.kernels, x, middle.right, of_columns, &mut self.joined);
                        subtract(updater, start - rows.start, joined.left, spread);
                    }
                }
            }
        }
    }

    /// Packs as much of the column side as any row side needs. Nothing, if that is none.
    fn prepare<'a>(
        &mut self,
        updater: &mut Updater<T>,
        source: &TiledSource<'a, T, impl Iterator<Item = RowSide<'a, T>> + Clone>,
        columns: &[u32],
        stride: usize,
    ) -> Option<Columns<'a, T>> {
        /// What the choice between windows and scattering takes the outer products to be.
        const USUAL_RANK: usize = 8;
        let TiledSource { pivots, hermitian, .. } = *source;
        let depth = pivots.len();
        let (tile, rows) = match source.column_side.clone() {
            Side::Dense(rows) => {
                updater.lay_out(columns, 4 * USUAL_RANK, stride);
                return Some(Columns::Dense(updater.pack(rows, pivots, hermitian)));
            }
            Side::LowRank { tile, rows } => (tile, rows),
        };
        let norms = source.row_sides.clone().map(|row_side| match row_side.side {
            Side::Dense(_) => f32::INFINITY,
            Side::LowRank { tile, .. } => tile.norm,
        });
        let terms = tile.terms_beside(norms.fold(0.0, f32::max));
        if terms == 0 {
            return None;
        }
        updater.lay_out(columns, USUAL_RANK, stride);
        let Kernels { width, panel, .. } = self.kernels;
        let slots = updater.slots();
        let spread = self.spread.first(terms * slots);
        for (spread, x) in spread.chunks_exact_mut(slots).zip(tile.x.chunks_exact(tile.height)) {
            updater.spread(&x[rows.clone()], hermitian, spread);
        }

        let weighted = self.weighted.first(terms.next_multiple_of(panel) * depth);
        for (y, packed) in tile.y[..terms * depth].chunks(panel * depth).zip(weighted.chunks_mut(panel * depth)) {
            // The columns that fill up the last register are never used.
            let mut rows = [y.as_ptr(); 64];
            rows.iter_mut().zip(y.chunks_exact(depth)).for_each(|(row, y)| *row = y.as_ptr());
            let rows = &rows[..(y.len() / depth).next_multiple_of(width)];
            // SAFETY: each row has `depth` values, and `packed` is a whole panel.
            unsafe { (self.kernels.pack)(rows, pivots, hermitian, packed.as_mut_ptr()) };
        }
        Some(Columns::LowRank {
            tile,
            weighted: Right { start: weighted.as_ptr(), step: panel, panel: panel * depth },
            spread: Right { start: spread.as_ptr(), step: slots, panel },
        })
    }
}

/// The rows of L on each side of an update.
pub struct TiledSource<'a, T, R> {
    pub pivots: &'a [Pivot<T>],
    pub hermitian: bool,
    pub row_sides: R,
    /// One row for each column.
    pub column_side: Side<'a, T>,
}

/// A small product, as either factor of the next.
struct Small<'a, T> {
    left: Left<'a, T>,
    right: Right<T>,
}

/// Some `rows` of the first `terms` columns of X.
fn x_of<'a, T>(tile: &LowRank<'a, T>, rows: Range<usize>, terms: usize) -> Left<'a, T> {
    Left { values: &tile.x[rows.start..], rows: rows.len(), depth: terms, row_step: 1, column_step: tile.height }
}

/// The product with the first `columns` of `right`, which must be as deep as `left`.
fn multiply<'a, T: Field>(
    kernels: &Kernels<T>,
    left: Left<T>,
    right: Right<T>,
    columns: usize,
    space: &'a mut Aligned<T>,
) -> Small<'a, T> {
    let stride = columns.next_multiple_of(kernels.width);
    let values = space.first(left.rows * stride);
    let mut c = [std::ptr::null_mut(); STRIP];
    let start = values.as_mut_ptr();
    for first in (0..left.rows).step_by(STRIP) {
        let c = &mut c[..STRIP.min(left.rows - first)];
        c.iter_mut().zip(first..).for_each(|(row, i)| *row = start.wrapping_add(i * stride));
        let job = Product { c, columns: stride, overwrites: true, ..left.times(first, right) };
        // SAFETY: `times` checked the left factor, the right ones of this file are whole registers wide, and the rows
        // of the result were cut from `space`.
        unsafe { (kernels.product)(&job) };
    }
    Small {
        right: Right { start: values.as_ptr(), step: stride, panel: kernels.panel },
        left: Left { values, rows: left.rows, depth: columns, row_step: stride, column_step: 1 },
    }
}
