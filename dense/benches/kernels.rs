//! The speed of an update C −= A·D·Bᵀ on one thread, in real Gflop/s.
//!
//! `cargo bench -p oocldl-dense` times each instruction set that the CPU has, with the packing of D·Bᵀ.
//! `--features openblas` adds two columns: the same update by way of gemm, whatever its size, and gemm
//! alone, which neither applies D nor scatters.

mod timing;

use fastrand::Rng;
use num_complex::{Complex32, Complex64};
use oocldl_dense::{Field, Kernels, Pivot, Source, Target, Updater};
use std::hint::black_box;
use timing::{INSTRUCTION_SETS, seconds_each};

/// Rows, columns and depth.
const SHAPES: [(usize, usize, usize); 6] =
    [(2000, 128, 128), (301, 77, 53), (96, 48, 32), (37, 19, 11), (12, 8, 4), (500, 5, 3)];
const ROUNDS: usize = 5;

fn main() {
    table::<f64>("f64");
    table::<f32>("f32");
    table::<Complex64>("Complex64");
    table::<Complex32>("Complex32");
}

fn table<T: Field>(type_name: &str) {
    let cases = SHAPES.into_iter().flat_map(|shape| [(shape, "contiguous", 1), (shape, "scattered", 2)]);
    for (index, (shape, layout, spread)) in cases.enumerate() {
        let update = Update::<T>::new(shape, spread);
        let mut contenders = contenders(&update);
        if index == 0 {
            let names: String = contenders.iter().map(|(name, _)| format!("{name:>12}")).collect();
            println!("\n{type_name:10}{:16}{names}", "rows×cols×depth");
        }
        let mut target = vec![T::zero(); spread * shape.0 * update.stride];
        // The contenders take turns, so that a noisy moment does not fall on one alone.
        let mut best = vec![f64::INFINITY; contenders.len()];
        for _ in 0..ROUNDS {
            for ((_, run), best) in contenders.iter_mut().zip(&mut best) {
                *best = best.min(seconds_each(|| run(black_box(&mut target))));
            }
        }
        let (rows, columns, depth) = shape;
        let flops = (2 * T::PARTS * T::PARTS * rows * columns * depth) as f64;
        let rates: String = best.iter().map(|seconds| format!("{:12.1}", flops / seconds / 1e9)).collect();
        println!("{layout:11}{:15}{rates}", format!("{rows}×{columns}×{depth}"));
    }
}

/// A source, and the places in the target that it touches.
struct Update<T> {
    pivots: Vec<Pivot<T>>,
    row_side: Vec<T>,
    column_side: Vec<T>,
    rows: Vec<u32>,
    columns: Vec<u32>,
    stride: usize,
}

impl<T: Field> Update<T> {
    /// The target is `spread` times as tall and as wide, and the places in it are drawn at random.
    fn new((rows, columns, depth): (usize, usize, usize), spread: usize) -> Self {
        let mut random = Rng::with_seed(1);
        let [row_places, column_places] = [rows, columns].map(|count| {
            let mut places = random.choose_multiple(0..(spread * count) as u32, count);
            places.sort_unstable();
            places
        });
        let mut values = |count| (0..count).map(|_| T::from_parts(random.f64() - 0.5, random.f64() - 0.5)).collect();
        let [diagonal, row_side, column_side]: [Vec<T>; 3] = [depth, rows * depth, columns * depth].map(&mut values);
        let pivots = diagonal.into_iter().map(Pivot::single).collect();
        let stride = (spread * columns).next_multiple_of(64 / size_of::<T>());
        Self { pivots, row_side, column_side, rows: row_places, columns: column_places, stride }
    }

    fn source(&self) -> Source<'_, T> {
        Source { pivots: &self.pivots, hermitian: false, row_side: &self.row_side, column_side: &self.column_side }
    }

    /// All of it lies below the diagonal.
    fn target<'a>(&self, data: &'a mut [T]) -> Target<'a, T> {
        Target { data, stride: self.stride, diagonal: -(self.stride as isize) }
    }
}

/// A name, and a way to apply the update to a target.
type Contender<'a, T> = (&'static str, Box<dyn FnMut(&mut [T]) + 'a>);

fn contenders<T: Field>(update: &Update<T>) -> Vec<Contender<'_, T>> {
    let depth = update.pivots.len();
    let row_of = move |i: usize| update.rows[i] as usize;
    let mut all: Vec<Contender<T>> = Vec::new();
    for (name, kernel) in INSTRUCTION_SETS {
        if kernel.is_present() {
            let mut updater = Updater::new(Kernels::new(kernel), update.stride, depth);
            let run = move |c: &mut [T]| updater.subtract(&update.source(), &update.columns, row_of, update.target(c));
            all.push((name, Box::new(run)));
        }
    }
    #[cfg(feature = "openblas")]
    {
        use oocldl_dense::openblas::{GemmUpdater, gemm::subtract_product};
        let mut updater = GemmUpdater::new(update.stride, depth);
        let run = move |c: &mut [T]| updater.subtract(&update.source(), &update.columns, row_of, update.target(c));
        all.push(("by gemm", Box::new(run)));
        let run = move |c: &mut [T]| subtract_product(&update.row_side, &update.column_side, depth, c, update.stride);
        all.push(("gemm alone", Box::new(run)));
    }
    all
}
