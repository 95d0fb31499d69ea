//! Analyses and solvers.

use crate::call::{Options, UsageError, exception};
use crate::matrix::{Matrix, Typed, either, mismatch};
use bytemuck::{cast_slice_mut, cast_vec};
use numpy::{PyArray1, PyReadwriteArray1};
use oocldl::{Complex64, Existing, FactorReport, Part};
use pyo3::prelude::*;
use serde_json::Value;
use std::path::PathBuf;

pub type Flat<'py> = Bound<'py, PyArray1<f64>>;

/// Hands the values to NumPy, with no copy.
pub fn flat<T: bytemuck::Pod>(py: Python, values: Vec<T>) -> Flat {
    PyArray1::from_vec(py, cast_vec(values))
}

#[pyclass(frozen)]
pub struct Analysis(oocldl::Analysis);

#[pymethods]
impl Analysis {
    #[new]
    fn new(py: Python, matrix: &mut Matrix, options: &Options) -> PyResult<Self> {
        either!(matrix.take()?, matrix => options.run(py, |options| oocldl::Analysis::new(&matrix, options))).map(Self)
    }

    fn forecast(&self) -> String {
        Value::from(self.0.forecast()).to_string()
    }
}

#[pyclass]
pub struct Solver {
    typed: Typed<oocldl::Solver<f64>, oocldl::Solver<Complex64>>,
    options: Options,
}

#[pymethods]
impl Solver {
    #[new]
    fn new(py: Python, matrix: &mut Matrix, options: &Options, analysis: Option<&Analysis>) -> PyResult<Self> {
        let typed = either!(matrix.take()?, matrix as Typed => options.run(py, |options| match analysis {
            Some(analysis) => analysis.0.solver(matrix, options),
            None => oocldl::Solver::new(matrix, options),
        })?);
        Ok(Self { typed, options: options.clone() })
    }

    #[staticmethod]
    fn open(py: Python, folder: PathBuf, options: &Options) -> PyResult<Self> {
        let typed = match FactorReport::read(&folder).map_err(exception)?.complex {
            true => Typed::Complex(options.run(py, |options| oocldl::Solver::open(folder, options))?),
            false => Typed::Real(options.run(py, |options| oocldl::Solver::open(folder, options))?),
        };
        Ok(Self { typed, options: options.clone() })
    }

    #[staticmethod]
    fn schur<'py>(py: Python<'py>, matrix: &mut Matrix, kept: Vec<usize>, options: &Options) -> PyResult<Flat<'py>> {
        either!(matrix.take()?, matrix => {
            let mut complement = Vec::new();
            options.run(py, |options| oocldl::Solver::schur(matrix, &kept, &mut complement, options).map(drop))?;
            Ok(flat(py, complement))
        })
    }

    fn is_complex(&self) -> bool {
        matches!(self.typed, Typed::Complex(_))
    }

    fn report(&self) -> String {
        either!(&self.typed, solver => Value::from(solver)).to_string()
    }

    /// In place. `part` is one of the factor's, "plain" for all of it, or "refined".
    fn solve(&mut self, py: Python, mut b: PyReadwriteArray1<f64>, part: &str) -> PyResult<()> {
        let b = b.as_slice_mut()?;
        let part = match part {
            "refined" => {
                return self.options.run(py, |_| either!(&mut self.typed, s => s.solve_in_place(cast_slice_mut(b))));
            }
            "plain" => None,
            "lower" => Some(Part::Lower),
            "diagonal" => Some(Part::Diagonal),
            "upper" => Some(Part::Upper),
            "diagonal_upper" => Some(Part::DiagonalUpper),
            _ => return Err(UsageError::new_err("the part must be lower, diagonal, upper or diagonal_upper")),
        };
        self.options.run(py, |_| {
            either!(&self.typed, solver => match part {
                Some(part) => solver.factor().solve_part(part, cast_slice_mut(b)),
                None => solver.factor().solve_in_place(cast_slice_mut(b)),
            })
        })
    }

    fn refactor(&mut self, py: Python, matrix: &mut Matrix) -> PyResult<()> {
        match (&mut self.typed, matrix.take()?) {
            (Typed::Real(solver), Typed::Real(matrix)) => self.options.run(py, |_| solver.refactor(matrix)),
            (Typed::Complex(solver), Typed::Complex(matrix)) => self.options.run(py, |_| solver.refactor(matrix)),
            _ => Err(mismatch()),
        }
    }

    fn save(&self, py: Python, folder: PathBuf, overwrite: bool) -> PyResult<()> {
        let existing = if overwrite { Existing::Overwrite } else { Existing::Refuse };
        self.options.run(py, |_| either!(&self.typed, solver => solver.save(folder, existing)))
    }

    fn condition(&self, py: Python) -> PyResult<f64> {
        self.options.run(py, |_| either!(&self.typed, solver => solver.condition()))
    }

    fn null_space<'py>(&self, py: Python<'py>) -> PyResult<Flat<'py>> {
        either!(&self.typed, solver => {
            let mut basis = Vec::new();
            self.options.run(py, |_| solver.factor().null_space(&mut basis))?;
            Ok(flat(py, basis))
        })
    }
}
