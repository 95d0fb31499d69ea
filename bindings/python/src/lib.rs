//! `oocldl._native`, which the Python files beside it wrap. Arrays cross as flat float64, by columns, with complex
//! values in pairs.

mod arrays;
mod call;
mod eigen;
mod matrix;
mod schur;
mod solver;
mod watch;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        call::Options,
        eigen::Pencil,
        matrix::{Matrix, is_complex},
        schur::Schur,
        solver::{Analysis, Solver},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
