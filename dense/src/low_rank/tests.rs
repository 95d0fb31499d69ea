//! Compression and the low-rank products against plain loops, for every instruction set and type.

use super::{Compressor, LowRank, LowRankUpdater, RowSide, Side, TileLimits, TiledSource};
use crate::field::Field;
use crate::simd::tests::{assert_close, for_all_kernels, for_each_table, pivots, sum, through_d, values};
use crate::{Kernels, Pivot, Target, Updater};
use fastrand::Rng;
use num_complex::{Complex32, Complex64};
use std::ops::Range;

const LIMITS: TileLimits = TileLimits { height: 130, depth: 70, rank: 40 };

for_all_kernels!(exact_ranks, decaying_tiles, refusals, updates);

/// Its entries, by rows.
fn expanded<T: Field>(tile: LowRank<T>, depth: usize) -> Vec<T> {
    let entry = |i: usize, k: usize| sum((0..tile.rank).map(|t| tile.x[t * tile.height + i] * tile.y[t * depth + k]));
    (0..tile.height * depth).map(|place| entry(place / depth, place % depth)).collect()
}

/// A sum of `rank` outer products, of which each is `decay` times as large as the last.
fn random_tile<T: Field>(height: usize, depth: usize, rank: usize, decay: f64, random: &mut Rng) -> Vec<T> {
    let mut stored = values::<T>(rank * (height + depth), random);
    for (t, y) in stored[..rank * depth].chunks_mut(depth).enumerate() {
        y.iter_mut().for_each(|entry| *entry *= T::from_f64(decay.powi(t as i32)));
    }
    expanded(LowRank::new(&stored, height, rank), depth)
}

/// Checks the promise of [`Compressor::compress`], and returns the rank.
fn checked_rank<T: Field>(kernels: Kernels<T>, tile: &[T], pivots: &[Pivot<T>], tolerance: f64) -> usize {
    let depth = pivots.len();
    let height = tile.len() / depth;
    let mut stored = tile.to_vec();
    let rank = Compressor::new(kernels, LIMITS).compress(&mut stored, pivots, tolerance, LIMITS.rank).unwrap();
    let found = expanded(LowRank::new(&stored[..rank * (height + depth)], height, rank), depth);
    for k in 0..depth {
        let mut unit = vec![T::zero(); depth];
        unit[k] = T::from_f64(1.0);
        let square = |(row, found): (&[T], &[T])| {
            let error: Vec<T> = row.iter().zip(found).map(|(&exact, &found)| exact - found).collect();
            through_d(&error, pivots, &unit, false).magnitude().powi(2)
        };
        let length = tile.chunks(depth).zip(found.chunks(depth)).map(square).sum::<f64>().sqrt();
        // A pair adds up two columns of the error.
        assert!(length <= 2.1 * tolerance, "{length:e} for {tolerance:e}");
    }
    rank
}

fn exact_ranks<T: Field>(kernels: Kernels<T>, random: &mut Rng) {
    let height = random.usize(24..=LIMITS.height);
    let depth = random.usize(24..=LIMITS.depth);
    let rank = random.usize(..10);
    let tile = random_tile::<T>(height, depth, rank, 1.0, random);
    let tolerance = if size_of::<T::Real>() == 4 { 1e-2 } else { 1e-6 };
    assert_eq!(checked_rank(kernels, &tile, &pivots(depth, false, random), tolerance), rank);
}

/// The tolerance applies to L·D, whatever the sizes of the pivots.
fn decaying_tiles<T: Field>(kernels: Kernels<T>, random: &mut Rng) {
    let height = random.usize(60..=LIMITS.height);
    let depth = random.usize(50..=LIMITS.depth);
    let mut tile = random_tile::<T>(height, depth, 40, 0.4, random);
    let sizes: Vec<f64> = (0..depth).map(|_| 10f64.powi(random.i32(-8..8))).collect();
    let pivots: Vec<_> = sizes.iter().map(|&size| Pivot::single(T::from_f64(size))).collect();
    tile.iter_mut().zip(sizes.iter().cycle()).for_each(|(entry, size)| *entry *= T::from_f64(size.recip()));
    let digits = random.i32(1..=4);
    let rank = checked_rank(kernels, &tile, &pivots, 10f64.powi(-digits));
    let terms_above_tolerance = f64::from(digits) / -0.4f64.log10();
    assert!((rank as f64 - terms_above_tolerance).abs() <= 4.0, "rank {rank} for {digits} digits");
}

fn refusals<T: Field>(kernels: Kernels<T>, random: &mut Rng) {
    let height = random.usize(1..=LIMITS.height);
    let depth = random.usize(1..=LIMITS.depth);
    let pivots = vec![Pivot::single(T::from_f64(1.0)); depth];
    let tile = values::<T>(height * depth, random);
    let mut stored = tile.clone();
    for tolerance in [1e-6, 1e-30, 1e-300] {
        assert_eq!(Compressor::new(kernels, LIMITS).compress(&mut stored, &pivots, tolerance, LIMITS.rank), None);
        assert_eq!(stored, tile);
    }
}

/// Rows of a source, dense or not.
struct Rows<T> {
    stored: Vec<T>,
    height: usize,
    rank: Option<usize>,
    entries: Vec<T>,
}

impl<T: Field> Rows<T> {
    fn new(height: usize, depth: usize, random: &mut Rng) -> Self {
        let rank = (random.u8(..4) > 0).then(|| random.usize(..=LIMITS.rank));
        let stored = values::<T>(rank.map_or(height * depth, |rank| rank * (height + depth)), random);
        let entries = rank.map_or(stored.clone(), |rank| expanded(LowRank::new(&stored, height, rank), depth));
        Self { stored, height, rank, entries }
    }

    fn side(&self, rows: Range<usize>) -> Side<'_, T> {
        let depth = self.entries.len() / self.height;
        match self.rank {
            Some(rank) => Side::LowRank { tile: LowRank::new(&self.stored, self.height, rank), rows },
            None => Side::Dense(&self.stored[rows.start * depth..rows.end * depth]),
        }
    }
}

/// The column side is a part of a tile, and cutting the row sides changes no bit.
fn updates<T: Field>(kernels: Kernels<T>, random: &mut Rng) {
    let depth = random.usize(1..=20);
    let stride = random.usize(1..60);
    let hermitian = random.bool();
    let density = if random.bool() { 1.0 } else { random.f64() };
    let columns: Vec<u32> = (0..stride as u32).filter(|&j| j + 1 == stride as u32 || random.f64() < density).collect();
    let pivots = pivots::<T>(depth, hermitian, random);
    let skipped = random.usize(..5);
    let column_tile = Rows::<T>::new(skipped + columns.len() + random.usize(..5), depth, random);
    let row_tiles = [LIMITS.height, 12].map(|most| Rows::<T>::new(random.usize(1..=most), depth, random));
    let row_entries = [&row_tiles[0].entries[..], &row_tiles[1].entries].concat();
    let before = values::<T>(2 * row_entries.len() / depth * stride, random);

    let updated = |most_rows: usize| {
        let starts = [0, row_tiles[0].height];
        let row_sides = row_tiles.iter().zip(starts).flat_map(|(tile, start)| {
            let part = move |first: usize| first..tile.height.min(first + most_rows);
            (0..tile.height).step_by(most_rows).map(move |i| RowSide { first: start + i, side: tile.side(part(i)) })
        });
        let column_side = column_tile.side(skipped..skipped + columns.len());
        let source = TiledSource { pivots: &pivots, hermitian, row_sides, column_side };
        let mut after = before.clone();
        let target = Target { data: &mut after, stride, diagonal: -(stride as isize) };
        let mut updater = Updater::new(kernels, stride, depth);
        LowRankUpdater::new(kernels, stride, LIMITS).subtract(&mut updater, source, &columns, |i| 2 * i, target);
        after
    };
    let after = updated(LIMITS.height);
    assert_eq!(after, updated(random.usize(1..20)));
    for (place, (&found, &old)) in after.iter().zip(&before).enumerate() {
        let row = place / stride;
        match columns.binary_search(&((place % stride) as u32)) {
            Ok(j) if row.is_multiple_of(2) => {
                let column = &column_tile.entries[(skipped + j) * depth..];
                assert_close(found, old - through_d(&row_entries[row / 2 * depth..], &pivots, column, hermitian));
            }
            _ => assert_eq!(found, old),
        }
    }
}
