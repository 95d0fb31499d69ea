//! Analyses and solvers.

use crate::arrays::{Flat, TripletArrays, Triplets, flat};
use crate::call::{Options, UsageError, exception};
use crate::matrix::{Matrix, Typed, either, mismatch};
use bytemuck::cast_slice_mut;
use numpy::{PyArray1, PyReadwriteArray1};
use oocldl::{Complex64, Existing, FactorReport, Part};
use pyo3::prelude::*;
use serde_json::Value;
use std::path::PathBuf;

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

    /// Factors straight into a folder, with checkpoints.
    #[staticmethod]
    fn create(
        py: Python,
        matrix: &mut Matrix,
        folder: PathBuf,
        resume: bool,
        overwrite: bool,
        options: &Options,
    ) -> PyResult<Self> {
        let existing = if resume { Existing::Resume } else { existing(overwrite) };
        let typed = either!(matrix.take()?, matrix as Typed => {
            options.run(py, |options| oocldl::Solver::create(matrix, folder, existing, options))?
        });
        Ok(Self { typed, options: options.clone() })
    }

    fn options(&self) -> Options {
        self.options.clone()
    }

    fn is_complex(&self) -> bool {
        matches!(self.typed, Typed::Complex(_))
    }

    fn report(&self) -> String {
        either!(&self.typed, solver => Value::from(solver)).to_string()
    }

    /// In place. `part` is one of the factor's, "plain" for all of it, "refined" or "transposed".
    fn solve(&mut self, py: Python, mut b: PyReadwriteArray1<f64>, part: &str) -> PyResult<()> {
        let b = b.as_slice_mut()?;
        let part = match part {
            "refined" => {
                return self.options.run(py, |_| either!(&mut self.typed, s => s.solve_in_place(cast_slice_mut(b))));
            }
            "transposed" => {
                return self
                    .options
                    .run(py, |_| either!(&mut self.typed, s => s.solve_transposed_in_place(cast_slice_mut(b))));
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
        self.options.run(py, |_| either!(&self.typed, solver => solver.save(folder, existing(overwrite))))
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

    fn inverse_diagonal<'py>(&mut self, py: Python<'py>) -> PyResult<Flat<'py>> {
        either!(&mut self.typed, solver => {
            let mut diagonal = Vec::new();
            self.options.run(py, |_| solver.inverse_diagonal(&mut diagonal))?;
            Ok(flat(py, diagonal))
        })
    }

    /// The lower triangle, and whether the upper is its conjugate.
    fn inverse_entries<'py>(
        &mut self,
        py: Python<'py>,
        mut pattern: Option<PyRefMut<Matrix>>,
    ) -> PyResult<(TripletArrays<'py>, bool)> {
        let pattern = pattern.as_deref_mut().map(Matrix::take).transpose()?;
        let pair = match (&mut self.typed, pattern) {
            (Typed::Real(solver), Some(Typed::Real(pattern))) => Typed::Real((solver, Some(pattern))),
            (Typed::Complex(solver), Some(Typed::Complex(pattern))) => Typed::Complex((solver, Some(pattern))),
            (typed, None) => either!(typed, solver as Typed => (solver, None)),
            _ => return Err(mismatch()),
        };
        either!(pair, pair => {
            let (solver, pattern) = pair;
            let mut triplets = Triplets::default();
            let is_hermitian = self.options.run(py, |_| {
                let inverse = solver.inverse_entries(pattern.as_ref())?;
                inverse.visit(|i, j, value| triplets.push(i, j, value)).map(|()| inverse.is_hermitian())
            })?;
            Ok((triplets.into_arrays(py), is_hermitian))
        })
    }

    fn l<'py>(&self, py: Python<'py>) -> PyResult<TripletArrays<'py>> {
        either!(&self.typed, solver => {
            let mut triplets = Triplets::default();
            self.options.run(py, |_| solver.factor().visit_l(|i, j, value| triplets.push(i, j, value)))?;
            Ok(triplets.into_arrays(py))
        })
    }

    /// Its diagonal, and the entries under that.
    fn d<'py>(&self, py: Python<'py>) -> PyResult<(Flat<'py>, Flat<'py>)> {
        either!(&self.typed, solver => {
            let d = self.options.run(py, |_| solver.factor().d())?;
            Ok((flat(py, d.diagonal), flat(py, d.below)))
        })
    }

    fn pivot_order<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<usize>>> {
        let order = self.options.run(py, |_| either!(&self.typed, solver => solver.factor().pivot_order()))?;
        Ok(PyArray1::from_vec(py, order))
    }

    fn scaling<'py>(&self, py: Python<'py>) -> PyResult<Flat<'py>> {
        Ok(flat(py, self.options.run(py, |_| either!(&self.typed, solver => solver.factor().scaling()))?))
    }
}

fn existing(overwrite: bool) -> Existing {
    if overwrite { Existing::Overwrite } else { Existing::Refuse }
}
