//! Small matrices of every kind, with their dense forms, and the settings under which each call is tried.

use crate::problems::{laplacian, signed};
use fastrand::Rng;
use nalgebra::DMatrix;
use oocldl::{Analysis, Complex64, Options, Ordering, Scalar, SymmetricMatrix};

pub type Dense = DMatrix<Complex64>;

pub trait Number: Scalar + Into<Complex64> + 'static {
    fn new(re: f64, im: f64) -> Self;
}

impl Number for f64 {
    fn new(re: f64, _: f64) -> Self {
        re
    }
}

impl Number for Complex64 {
    fn new(re: f64, im: f64) -> Self {
        Self::new(re, im)
    }
}

pub const N: usize = 384;

/// A box with random values, a weak diagonal and rows of very different sizes.
pub fn random_matrix<T: Number>(is_hermitian: bool, seed: u64) -> SymmetricMatrix<T> {
    let (mut random, size) = (Rng::with_seed(seed), |i: usize| 1.5f64.powi(i as i32 % 7));
    let entries = laplacian(&[8, 8, 6], 0.0).triplets().unwrap().into_iter().map(|(i, j, _)| {
        let [re, im] = [(); 2].map(|()| signed(&mut random) * size(i) * size(j));
        (i, j, if i == j { T::new(0.05 * re, 0.0) } else { T::new(re, im) })
    });
    let build = if is_hermitian { SymmetricMatrix::hermitian_from_triplets } else { SymmetricMatrix::from_triplets };
    build(N, entries.collect::<Vec<_>>()).unwrap()
}

pub fn random_columns<T: Number>(len: usize) -> Vec<T> {
    let mut random = Rng::with_seed(7);
    (0..len).map(|_| T::new(signed(&mut random), signed(&mut random))).collect()
}

pub fn dense<T: Number>(a: &SymmetricMatrix<T>) -> Dense {
    let mut all = Dense::zeros(a.n(), a.n());
    for (i, j, value) in a.triplets().unwrap() {
        all[(j, i)] = if a.is_hermitian() { value.into().conj() } else { value.into() };
        all[(i, j)] = value.into();
    }
    all
}

pub fn columns<T: Number>(rows: usize, values: &[T]) -> Dense {
    Dense::from_iterator(rows, values.len() / rows, values.iter().map(|&value| value.into()))
}

#[track_caller]
pub fn assert_near(found: &Dense, expected: &Dense) {
    let error = (found - expected).camax() / expected.camax();
    assert!(error < 1e-9, "a relative error of {error:.1e}");
}

/// In core; and with the matrix in the store, under the least budget.
pub fn settings<T: Number>(a: &SymmetricMatrix<T>) -> [(SymmetricMatrix<T>, Options); 2] {
    let options = Options::new().ordering(Ordering::Amd).block_width(8).threshold(0.3).threads(1);
    let stored = a.stored(&options).unwrap();
    // With room for other options, and for the copy that a shift keeps.
    let least = Analysis::new(&stored, &options).unwrap().forecast().minimum_memory + (1 << 18);
    [(a.clone(), options.clone().threads(3)), (stored, options.memory(least))]
}

/// Runs a generic check on a real, a Hermitian and a complex symmetric matrix.
macro_rules! for_every_kind {
    ($check:ident) => {
        $check(&random_matrix::<f64>(true, 1));
        $check(&random_matrix::<oocldl::Complex64>(true, 2));
        $check(&random_matrix::<oocldl::Complex64>(false, 3));
    };
}
pub(crate) use for_every_kind;
