//! The update C −= A·D·Bᴴ by tiles of which some are low-rank.
//!
//! With A = X·Yᵀ and B = U·Vᵀ the small factors go first: M = Yᵀ·D·V̄. It joins X or Uᴴ, whichever leaves the shallower
//! outer product. That choice rests on whole tiles, so no entry depends on which rows are updated together.
//!
//! Every term takes part, however small: those of far tiles have one sign, and leaving them out slows refinement.

use super::tile::{LowRank, TileLimits};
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
pub enum Side<'a, T> {
    /// By rows.
    Dense(&'a [T]),
    /// Some `rows` of a tile.
    LowRank { tile: LowRank<'a, T>, rows: Range<usize> },
}

impl<T> Side<'_, T> {
    /// Its rows, in a piece with `depth` pivots.
    pub fn height(&self, depth: usize) -> usize {
        match self {
            Self::Dense(values) => values.len() / depth,
            Self::LowRank { rows, .. } => rows.len(),
        }
    }

    /// The multiply-adds of its product with a `column_side`.
    pub fn work(&self, column_side: &Self, depth: usize) -> usize {
        let rows = self.height(depth);
        let columns = column_side.height(depth);
        match (self, column_side) {
            (Self::Dense(_), Self::Dense(_)) => rows * columns * depth,
            (Self::Dense(_), Self::LowRank { tile, .. }) => tile.rank * rows * (depth + columns),
            (Self::LowRank { tile, .. }, Self::Dense(_)) => tile.rank * columns * (depth + rows),
            (Self::LowRank { tile, .. }, Self::LowRank { tile: other, .. }) => {
                let joined = if tile.rank <= other.rank { columns } else { rows };
                tile.rank * other.rank * (depth + joined) + rows * columns * tile.rank.min(other.rank)
            }
        }
    }
}

/// A side that starts at this row of the source.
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
#[derive(Clone, Copy)]
enum Columns<T> {
    /// D·Bᴴ.
    Dense(Right<T>),
    LowRank {
        rank: usize,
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
        source: TiledSource<'a, T, impl Iterator<Item = RowSide<'a, T>>>,
        columns: &[u32],
        row_of: impl Fn(usize) -> usize,
        target: Target<T>,
    ) {
        /// What the choice between windows and scattering takes the depth of the outer products to be.
        const USUAL_RANK: usize = 16;
        let TiledSource { pivots, hermitian, row_sides, column_side } = source;
        let depth = pivots.len();
        if matches!(&column_side, Side::LowRank { tile, .. } if tile.rank == 0) {
            return;
        }
        assert!(column_side.height(depth) == columns.len());
        updater.lay_out(columns, USUAL_RANK, target.stride);
        let column_side = match column_side {
            Side::Dense(rows) => Columns::Dense(updater.pack(rows, pivots, hermitian)),
            Side::LowRank { tile, rows } => self.pack(updater, tile, rows, pivots, hermitian),
        };
        let slots = updater.slots();
        let Self { kernels, middle, joined, .. } = self;
        for RowSide { first, side } in row_sides {
            let mut subtract = |skipped: usize, left: Left<T>, right: Right<T>| {
                let first = first + skipped;
                let target = Target { data: target.data, diagonal: target.diagonal - first as isize, ..target };
                // SAFETY: each right factor below is as deep as its left one, and has a column for every slot.
                unsafe { updater.subtract_product(left, right, columns, |i| row_of(first + i), target) };
            };
            match (side, column_side) {
                (Side::LowRank { tile, .. }, _) if tile.rank == 0 => {}
                (Side::Dense(rows), Columns::Dense(packed)) => subtract(0, Left::by_rows(rows, depth), packed),
                (Side::Dense(rows), Columns::LowRank { rank, weighted, spread }) => {
                    for (index, strip) in rows.chunks(STRIP * depth).enumerate() {
                        let joined = multiply(kernels, Left::by_rows(strip, depth), weighted, rank, joined);
                        subtract(index * STRIP, joined.left, spread);
                    }
                }
                (Side::LowRank { tile, rows }, Columns::Dense(packed)) => {
                    let joined = multiply(kernels, Left::by_rows(tile.y, depth), packed, slots, joined);
                    subtract(0, x_of(&tile, rows), joined.right);
                }
                (Side::LowRank { tile, rows }, Columns::LowRank { rank, weighted, spread }) => {
                    let middle = multiply(kernels, Left::by_rows(tile.y, depth), weighted, rank, middle);
                    if tile.rank <= rank {
                        subtract(0, x_of(&tile, rows), multiply(kernels, middle.left, spread, slots, joined).right);
                        continue;
                    }
                    for start in rows.clone().step_by(STRIP) {
                        let x = x_of(&tile, start..rows.end.min(start + STRIP));
                        subtract(start - rows.start, multiply(kernels, x, middle.right, rank, joined).left, spread);
                    }
                }
            }
        }
    }

    /// Makes some `rows` of a tile ready as the column side, for the slots of the `updater`.
    fn pack(
        &mut self,
        updater: &Updater<T>,
        tile: LowRank<T>,
        rows: Range<usize>,
        pivots: &[Pivot<T>],
        hermitian: bool,
    ) -> Columns<T> {
        let Kernels { width, panel, .. } = self.kernels;
        let depth = pivots.len();
        let slots = updater.slots();
        let spread = self.spread.first(tile.rank * slots);
        for (spread, x) in spread.chunks_exact_mut(slots).zip(tile.x.chunks_exact(tile.height)) {
            updater.spread(&x[rows.clone()], hermitian, spread);
        }
        let weighted = self.weighted.first(tile.rank.next_multiple_of(panel) * depth);
        for (y, packed) in tile.y[..tile.rank * depth].chunks(panel * depth).zip(weighted.chunks_mut(panel * depth)) {
            // The columns that fill up the last register are never used.
            let mut rows = [y.as_ptr(); 64];
            rows.iter_mut().zip(y.chunks_exact(depth)).for_each(|(row, y)| *row = y.as_ptr());
            let rows = &rows[..(y.len() / depth).next_multiple_of(width)];
            // SAFETY: each row has `depth` values, and `packed` is a whole panel.
            unsafe { (self.kernels.pack)(rows, pivots, hermitian, packed.as_mut_ptr()) };
        }
        Columns::LowRank {
            rank: tile.rank,
            weighted: Right { start: weighted.as_ptr(), step: panel, panel: panel * depth },
            spread: Right { start: spread.as_ptr(), step: slots, panel },
        }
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

/// Some `rows` of X.
fn x_of<'a, T>(tile: &LowRank<'a, T>, rows: Range<usize>) -> Left<'a, T> {
    Left { values: &tile.x[rows.start..], rows: rows.len(), depth: tile.rank, row_step: 1, column_step: tile.height }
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
