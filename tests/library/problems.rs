//! Matrices with known answers, and the measures that judge a solution.

use fastrand::Rng;
use oocldl::{Analysis, Options, SymmetricMatrix};

pub type Matrix = SymmetricMatrix<f64>;

/// The Laplacian of a box with fixed walls, less `shift` times the identity.
pub fn laplacian(sides: &[usize], shift: f64) -> Matrix {
    let n = sides.iter().product();
    let mut entries: Vec<_> = (0..n).map(|i| (i, i, 2.0 * sides.len() as f64 - shift)).collect();
    let mut step = 1;
    for &side in sides {
        entries.extend((0..n).filter(|i| i / step % side > 0).map(|i| (i, i - step, -1.0)));
        step *= side;
    }
    Matrix::from_triplets(n, entries).unwrap()
}

pub fn laplacian_eigenvalues(sides: &[usize], shift: f64) -> Vec<f64> {
    sides.iter().fold(vec![-shift], |sums, &side| {
        let mode = |k: usize| 2.0 - 2.0 * (std::f64::consts::PI * k as f64 / (side + 1) as f64).cos();
        sums.iter().flat_map(|sum| (1..=side).map(move |k| sum + mode(k))).collect()
    })
}

/// The Laplacian of a box that floats: its rows sum to zero.
pub fn floating(sides: &[usize]) -> Matrix {
    let a = laplacian(sides, 0.0);
    let sums = a.multiply(&vec![1.0; a.n()]).unwrap();
    Matrix::from_triplets(
        a.n(),
        a.triplets().unwrap().into_iter().chain(sums.iter().enumerate().map(|(i, sum)| (i, i, -sum))),
    )
    .unwrap()
}

/// [0 B; Bᵀ 0] ⊗ a grid Laplacian, with B dense: in natural order, half of it is delayed before any pivot passes.
/// Half of its eigenvalues are negative.
pub fn far_partners(k: usize, side: usize) -> Matrix {
    let (mut random, grid) = (Rng::with_seed(5), laplacian(&[side, side], 0.0));
    let mut entries = Vec::new();
    for (p, q) in (0..k).flat_map(|p| (0..k).map(move |q| (p, q))) {
        let link = signed(&mut random) + if p == q { 2.0 * k as f64 } else { 0.0 };
        let (top, left) = ((k + p) * grid.n(), q * grid.n());
        for (i, j, value) in grid.triplets().unwrap() {
            entries.push((top + i, left + j, link * value));
            entries.extend((i != j).then_some((top + j, left + i, link * value)));
        }
    }
    Matrix::from_triplets(2 * k * grid.n(), entries).unwrap()
}

/// A shifted Laplacian with `k` coupled unknowns at each node, so that the matrix is nearly as large as its factor.
pub fn coupled(sides: &[usize], k: usize) -> Matrix {
    let grid = laplacian(sides, 0.3);
    let entries = grid.triplets().unwrap().into_iter().flat_map(|(i, j, value)| {
        (0..k * k).map(move |place| {
            (i * k + place / k, j * k + place % k, value * if place / k == place % k { 3.0 } else { 0.25 })
        })
    });
    Matrix::from_triplets(k * grid.n(), entries.filter(|(i, j, _)| i >= j)).unwrap()
}

/// Optimal control of a Poisson problem: states, controls and multipliers. A third of its eigenvalues are negative.
pub fn control(side: usize, diagonal: f64) -> Matrix {
    let grid = laplacian(&[side, side], 0.0);
    let m = grid.n();
    let mut entries: Vec<_> = (0..m)
        .flat_map(|i| [(i, i, 1e-6), (m + i, m + i, 1e-8), (2 * m + i, m + i, 1e-6), (2 * m + i, 2 * m + i, diagonal)])
        .collect();
    for (i, j, value) in grid.triplets().unwrap() {
        entries.push((2 * m + i, j, value));
        entries.extend((i != j).then_some((2 * m + j, i, value)));
    }
    Matrix::from_triplets(3 * m, entries).unwrap()
}

pub fn signed(random: &mut Rng) -> f64 {
    2.0 * random.f64() - 1.0
}

/// A·X for a random X, so that the system is consistent.
pub fn right_hand_sides(a: &Matrix, columns: usize, seed: u64) -> Vec<f64> {
    let mut random = Rng::with_seed(seed);
    (0..columns)
        .flat_map(|_| a.multiply(&(0..a.n()).map(|_| signed(&mut random)).collect::<Vec<_>>()).unwrap())
        .collect()
}

/// That of the worst column.
pub fn backward_error(a: &Matrix, x: &[f64], b: &[f64]) -> f64 {
    assert!(x.len() == b.len() && x.iter().all(|x| x.is_finite()));
    let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    let magnitudes =
        Matrix::from_triplets(a.n(), a.triplets().unwrap().into_iter().map(|(i, j, value)| (i, j, value.abs())))
            .unwrap();
    let norm = largest(&magnitudes.multiply(&vec![1.0; a.n()]).unwrap());
    let error = |(x, b): (&[f64], &[f64])| {
        let residual: Vec<f64> = a.multiply(x).unwrap().iter().zip(b).map(|(product, b)| b - product).collect();
        largest(&residual) / (norm * largest(x) + largest(b) + f64::MIN_POSITIVE)
    };
    x.chunks(a.n()).zip(b.chunks(a.n())).map(error).fold(0.0, f64::max)
}

/// The options under the least budget that the analysis states.
pub fn at_minimum(a: &Matrix, options: &Options) -> Options {
    options.clone().memory(Analysis::new(a, options).unwrap().forecast().minimum_memory)
}

pub fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}
