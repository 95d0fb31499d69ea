//! A matrix of which all but some kept variables are eliminated.

use crate::arrays::{Flat, flat};
use crate::call::Options;
use crate::matrix::{Matrix, Typed, either};
use bytemuck::cast_slice;
use numpy::PyReadonlyArray1;
use oocldl::Complex64;
use pyo3::prelude::*;
use serde_json::Value;

#[pyclass]
pub struct Schur {
    typed: Typed<oocldl::Schur<f64>, oocldl::Schur<Complex64>>,
    options: Options,
}

#[pymethods]
impl Schur {
    /// With the complement.
    #[staticmethod]
    fn eliminate<'py>(
        py: Python<'py>,
        matrix: &mut Matrix,
        kept: Vec<usize>,
        options: &Options,
    ) -> PyResult<(Self, Flat<'py>)> {
        let complement;
        let typed = either!(matrix.take()?, matrix as Typed => {
            let mut values = Vec::new();
            let schur = options.run(py, |options| oocldl::Schur::new(matrix, &kept, &mut values, options))?;
            complement = flat(py, values);
            schur
        });
        Ok((Self { typed, options: options.clone() }, complement))
    }

    fn report(&self) -> String {
        either!(&self.typed, schur => Value::from(schur.interior())).to_string()
    }

    fn reduce<'py>(&mut self, py: Python<'py>, b: PyReadonlyArray1<f64>) -> PyResult<Flat<'py>> {
        let b = b.as_slice()?;
        Ok(either!(&mut self.typed, schur => flat(py, self.options.run(py, |_| schur.reduce(cast_slice(b)))?)))
    }

    fn expand<'py>(
        &mut self,
        py: Python<'py>,
        b: PyReadonlyArray1<f64>,
        kept: PyReadonlyArray1<f64>,
    ) -> PyResult<Flat<'py>> {
        let b = b.as_slice()?;
        let kept = kept.as_slice()?;
        Ok(
            either!(&mut self.typed, schur => flat(py, self.options.run(py, |_| schur.expand(cast_slice(b), cast_slice(kept)))?)),
        )
    }
}
