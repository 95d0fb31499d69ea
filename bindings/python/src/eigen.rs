//! Eigenvalues of a pencil.

use crate::call::Options;
use crate::matrix::{Matrix, Typed, either, mismatch};
use crate::solver::{Flat, flat};
use oocldl::{Complex64, Pencil, Wanted};
use pyo3::prelude::*;

type AnyPencil = Typed<Pencil<f64>, Pencil<Complex64>>;

fn pencil(py: Python, stiffness: &mut Matrix, mass: Option<&mut Matrix>, options: &Options) -> PyResult<AnyPencil> {
    let pair = match (stiffness.take()?, mass.map(Matrix::take).transpose()?) {
        (Typed::Real(k), Some(Typed::Real(m))) => Typed::Real((k, Some(m))),
        (Typed::Complex(k), Some(Typed::Complex(m))) => Typed::Complex((k, Some(m))),
        (k, None) => either!(k, k as Typed => (k, None)),
        _ => return Err(mismatch()),
    };
    Ok(either!(pair, pair as Typed => options.run(py, |options| Pencil::new(pair.0, pair.1, options))?))
}

/// With the warnings.
#[pyfunction]
pub fn count(
    py: Python,
    stiffness: &mut Matrix,
    mut mass: Option<PyRefMut<Matrix>>,
    low: f64,
    high: f64,
    options: &Options,
) -> PyResult<(usize, Vec<String>)> {
    let mut pencil = pencil(py, stiffness, mass.as_deref_mut(), options)?;
    let count = options.run(py, |_| either!(&mut pencil, pencil => pencil.count(low, high)))?;
    Ok((count, either!(&pencil, pencil => pencil.report().warnings)))
}

/// Those in the interval if there is one, and otherwise so many nearest to a shift; their vectors; and the warnings.
#[pyfunction]
pub fn eigenpairs<'py>(
    stiffness: &Bound<'py, Matrix>,
    mut mass: Option<PyRefMut<Matrix>>,
    interval: Option<(f64, f64)>,
    sigma: f64,
    count: usize,
    with_vectors: bool,
    options: &Options,
) -> PyResult<(Flat<'py>, Flat<'py>, Vec<String>)> {
    let py = stiffness.py();
    let wanted = interval.map_or(Wanted::Nearest { sigma, count }, |(low, high)| Wanted::Interval { low, high });
    either!(&mut pencil(py, &mut stiffness.borrow_mut(), mass.as_deref_mut(), options)?, pencil => {
        let mut vectors = Vec::new();
        let found = options.run(py, |_| pencil.eigenpairs(wanted, with_vectors.then(|| (&mut vectors).into())))?;
        Ok((flat(py, found.values), flat(py, vectors), pencil.report().warnings))
    })
}
