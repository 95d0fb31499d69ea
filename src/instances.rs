//! Compiles the generic numerics once in a debug build, where dependent crates then share that code. Otherwise each
//! test, example and binding would spend a minute on a copy of its own.

use crate::api::{Analysis, Pencil, Solver};
use crate::load::{MatrixBuilder, read_matrix};
use crate::scalar::Scalar;
use num_complex::{Complex32, Complex64};
use std::path::Path;

fn mention<T: Scalar>() {
    std::hint::black_box([
        read_matrix::<T> as fn(&'static Path, &_) -> _ as *const (),
        MatrixBuilder::<T>::matrix as *const (),
        Analysis::new::<T> as *const (),
        Analysis::factor::<T> as *const (),
        Solver::<T>::new as *const (),
        Solver::<T>::open as fn(&'static Path, &_) -> _ as *const (),
        Solver::<T>::create as fn(_, &'static Path, _, &_) -> _ as *const (),
        Solver::<T>::solve_files as *const (),
        Solver::<T>::shift as *const (),
        Solver::<T>::condition as *const (),
        Solver::<T>::inverse_entries as *const (),
        Pencil::<T>::new as *const (),
        Pencil::<T>::eigenpairs as *const (),
    ]);
}

#[used]
static MENTIONED: [fn(); 4] = [mention::<f64>, mention::<Complex64>, mention::<f32>, mention::<Complex32>];
