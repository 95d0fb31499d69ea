//! Eigenvalues of a pencil.

use crate::arrays::{Flat, flat};
use crate::call::Options;
use crate::matrix::{Matrix, Typed, either};
use oocldl::{Complex64, Wanted};
use pyo3::prelude::*;

#[pyclass]
pub struct Pencil {
    typed: Typed<oocldl::Pencil<f64>, oocldl::Pencil<Complex64>>,
    options: Options,
}

#[pymethods]
impl Pencil {
    #[new]
    fn new(
        py: Python,
        stiffness: &mut Matrix,
        mut mass: Option<PyRefMut<Matrix>>,
        options: &Options,
    ) -> PyResult<Self> {
        let pair = stiffness.take_with(mass.as_deref_mut())?;
        let typed =
            either!(pair, pair as Typed => options.run(py, |options| oocldl::Pencil::new(pair.0, pair.1, options))?);
        Ok(Self { typed, options: options.clone() })
    }

    fn warnings(&self) -> Vec<String> {
        either!(&self.typed, pencil => pencil.report().warnings)
    }

    fn count(&mut self, py: Python, low: f64, high: f64) -> PyResult<usize> {
        self.options.run(py, |_| either!(&mut self.typed, pencil => pencil.count(low, high)))
    }

    fn between<'py>(
        &mut self,
        py: Python<'py>,
        low: f64,
        high: f64,
        with_vectors: bool,
    ) -> PyResult<(Flat<'py>, Flat<'py>)> {
        self.eigenpairs(py, Wanted::Interval { low, high }, with_vectors)
    }

    fn nearest<'py>(
        &mut self,
        py: Python<'py>,
        sigma: f64,
        count: usize,
        with_vectors: bool,
    ) -> PyResult<(Flat<'py>, Flat<'py>)> {
        self.eigenpairs(py, Wanted::Nearest { sigma, count }, with_vectors)
    }
}

impl Pencil {
    fn eigenpairs<'py>(
        &mut self,
        py: Python<'py>,
        wanted: Wanted,
        with_vectors: bool,
    ) -> PyResult<(Flat<'py>, Flat<'py>)> {
        either!(&mut self.typed, pencil => {
            let mut vectors = Vec::new();
            let found = self.options.run(py, |_| pencil.eigenpairs(wanted, with_vectors.then(|| (&mut vectors).into())))?;
            Ok((flat(py, found.values), flat(py, vectors)))
        })
    }
}
