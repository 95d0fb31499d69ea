//! Factors sparse symmetric matrices, definite or not, as L·D·Lᵀ under a hard memory budget. What does not fit
//! goes to disk.
//!
//! A [`Solver`] owns a matrix and its factor, and checks and refines every solution:
//!
//! ```
//! use oocldl::{Options, Solver, SymmetricMatrix};
//!
//! // A second difference with a shift, which makes it indefinite.
//! let n = 1000;
//! let entries = (0..n).map(|i| (i, i, 1.5)).chain((1..n).map(|i| (i, i - 1, -1.0)));
//! let a = SymmetricMatrix::from_triplets(n, entries)?;
//! let b = a.multiply(&vec![1.0; n])?;
//!
//! let mut solver = Solver::new(a, &Options::new().memory(32 << 20))?;
//! let x = solver.solve(&b)?;
//! assert!(x.iter().all(|x: &f64| (x - 1.0).abs() < 1e-10));
//! assert_eq!(solver.inertia().map(|inertia| inertia.negative), Some(230));
//! # Ok::<(), oocldl::Error>(())
//! ```
//!
//! For many matrices with one pattern, make an [`Analysis`] once, and a [`Factor`] of each.
//!
//! The library prints nothing, installs no signal handler, and sets no global allocator or thread pool.
#![warn(missing_docs)]

mod analysis;
mod api;
mod archive;
mod dense;
mod eigen;
mod error;
mod factor;
#[cfg(all(debug_assertions, not(test)))]
mod instances;
mod inverse;
mod io;
mod json;
mod load;
mod matrix;
mod options;
mod ranks;
mod resources;
mod scalar;
mod scaling;
mod solve;

pub use analysis::{BlockShape, Forecast, RankForecast};
pub use api::{Analysis, BlockDiagonal, Dense, Factor, Part, Pencil, Schur, Solver};
pub use dense::Kernel;
pub use eigen::{EigenReport, Eigenpairs, Team, Wanted};
pub use error::{Error, ErrorKind, Result, Stage};
pub use factor::{CompressedBlock, Compression, Determinant, FactorReport, Inertia, PhaseReport, RankReport};
pub use inverse::InverseReport;
pub use io::{
    DenseShape, Destination, dense_shape, is_complex, read_ordering, read_scaling, read_variables, rhs_shape,
    write_matrix,
};
pub use load::{MatrixBuilder, read_matrix, read_pattern};
pub use matrix::SymmetricMatrix;
pub use num_complex::{Complex32, Complex64};
pub use options::{Existing, Ladder, Options, Ordering, Precision, Progress, Scaling, Symmetry, parse_size};
#[cfg(feature = "mpi")]
pub use ranks::MpiTransport;
pub use ranks::Transport;
pub use resources::Traffic;
pub use scalar::Scalar;
pub use solve::{ColumnReport, Rung, SolveReport};

/// Runs the README's example with the tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
