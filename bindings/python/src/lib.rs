//! `oocldl._native`, which the Python files beside it wrap. Arrays cross as flat float64, by columns, with complex
//! values in pairs.

mod call;
mod eigen;
mod matrix;
mod solver;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        call::Options,
        eigen::{count, eigenpairs},
        matrix::Matrix,
        solver::{Analysis, Solver},
    };
}
