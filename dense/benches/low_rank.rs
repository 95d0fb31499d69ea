//! The microseconds to compress a square tile, and to update with two such tiles, beside a dense update.
//!
//! `cargo bench -p oocldl-dense --bench low_rank` times each instruction set that the CPU has. Each time is given for one
//! thread, and then for a tile among those of all threads, which work side by side as they do in a factorization.

mod timing;

use fastrand::Rng;
use num_complex::{Complex32, Complex64};
use oocldl_dense::{
    Compressor, Field, Kernels, LowRank, LowRankUpdater, Pivot, RowSide, Side, Target, TileLimits, TiledSource, Updater,
};
use std::hint::black_box;
use timing::{INSTRUCTION_SETS, seconds_each};

const SIDE: usize = 128;
const LIMITS: TileLimits = TileLimits { height: SIDE, depth: SIDE, rank: SIDE / 2 };
const RANKS: [usize; 3] = [4, 16, 40];
/// The row sides that share one packing of the column side.
const TILES: usize = 8;
const TOLERANCE: f64 = 1e-4;
const ROUNDS: usize = 9;

fn main() {
    table::<f64>("f64");
    table::<f32>("f32");
    table::<Complex64>("Complex64");
    table::<Complex32>("Complex32");
}

fn table<T: Field>(type_name: &str) {
    let headings = ["QR", "both low-rank", "one low-rank", "dense"].map(|heading| format!("{heading:>16}")).concat();
    println!("\n{type_name:10}rank{headings}");
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    for (name, set) in INSTRUCTION_SETS.into_iter().filter(|(_, set)| set.is_present()) {
        for rank in RANKS {
            let tile = Tile::<T>::new(Kernels::new(set), rank);
            let timers: [&(dyn Fn() -> f64 + Sync); 4] = [
                &|| tile.seconds_to_compress(),
                &|| tile.seconds_to_update(Tile::low_rank, Tile::low_rank),
                &|| tile.seconds_to_update(Tile::dense, Tile::low_rank),
                &|| tile.seconds_to_update(Tile::dense, Tile::dense),
            ];
            let cell = |timer| format!("{:9.1}{:7.1}", 1e6 * on_threads(1, timer), 1e6 * on_threads(threads, timer));
            println!("{name:10}{rank:4}{}", timers.map(cell).concat());
        }
    }
}

/// The time for each job when so many threads do them, in the best round.
fn on_threads(threads: usize, timer: &(dyn Fn() -> f64 + Sync)) -> f64 {
    let best_rate = || (0..ROUNDS).map(|_| timer().recip()).fold(0.0, f64::max);
    std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(best_rate)).collect();
        workers.into_iter().map(|worker| worker.join().expect("a timer does not panic")).sum::<f64>().recip()
    })
}

/// A tile in both forms, whose terms fall evenly to the tolerance.
struct Tile<T> {
    kernels: Kernels<T>,
    pivots: Vec<Pivot<T>>,
    rank: usize,
    factors: Vec<T>,
    entries: Vec<T>,
}

impl<T: Field> Tile<T> {
    fn new(kernels: Kernels<T>, rank: usize) -> Self {
        let mut random = Rng::with_seed(1);
        let size = |index: usize| (10.0 * TOLERANCE).powf((index / SIDE % rank) as f64 / (2 * rank) as f64);
        let value = |index| T::from_parts(size(index) * (random.f64() - 0.5), size(index) * (random.f64() - 0.5));
        let factors: Vec<T> = (0..2 * rank * SIDE).map(value).collect();
        let LowRank { x, y, .. } = LowRank::new(&factors, SIDE, rank);
        let entry = |i: usize, k: usize| (0..rank).fold(T::zero(), |sum, t| sum + x[t * SIDE + i] * y[t * SIDE + k]);
        let entries = (0..SIDE * SIDE).map(|place| entry(place / SIDE, place % SIDE)).collect();
        Self { kernels, pivots: vec![Pivot::single(T::from_f64(1.0)); SIDE], rank, factors, entries }
    }

    fn low_rank(&self) -> Side<'_, T> {
        Side::LowRank { tile: LowRank::new(&self.factors, SIDE, self.rank), rows: 0..SIDE }
    }

    fn dense(&self) -> Side<'_, T> {
        Side::Dense(&self.entries)
    }

    fn seconds_to_compress(&self) -> f64 {
        let mut compressor = Compressor::new(self.kernels, LIMITS);
        let mut tile = self.entries.clone();
        let overwritten = self.factors.len();
        seconds_each(|| {
            assert_eq!(compressor.compress(&mut tile, &self.pivots, TOLERANCE, LIMITS.rank), Some(self.rank));
            tile[..overwritten].copy_from_slice(&self.entries[..overwritten]);
        })
    }

    fn seconds_to_update(&self, row_side: fn(&Self) -> Side<T>, column_side: fn(&Self) -> Side<T>) -> f64 {
        let mut updater = Updater::new(self.kernels, SIDE, SIDE);
        let mut low_rank = LowRankUpdater::new(self.kernels, SIDE, LIMITS);
        let columns: Vec<u32> = (0..SIDE as u32).collect();
        let mut data = vec![T::zero(); TILES * SIDE * SIDE];
        let seconds = seconds_each(|| {
            let row_sides = (0..TILES).map(|tile| RowSide { first: tile * SIDE, side: row_side(self) });
            let source =
                TiledSource { pivots: &self.pivots, hermitian: false, row_sides, column_side: column_side(self) };
            let target = Target { data: black_box(&mut data), stride: SIDE, diagonal: -(SIDE as isize) };
            low_rank.subtract(&mut updater, source, &columns, |i| i, target);
        });
        seconds / TILES as f64
    }
}
