//! SciPy's compressed columns as a matrix of the library.

use crate::call::{InputError, exception};
use numpy::PyReadonlyArray1;
use oocldl::{Complex64, Scalar, SymmetricMatrix};
use pyo3::prelude::*;

/// The starts and the rows, in whichever width SciPy has them.
#[derive(FromPyObject)]
enum Indices<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

/// A real or a complex one of something.
pub enum Typed<R, C> {
    Real(R),
    Complex(C),
}

/// Evaluates an expression for either type, and with `as Typed` keeps the results apart.
macro_rules! either {
    ($typed:expr, $inner:ident => $work:expr) => {
        match $typed {
            Typed::Real($inner) => $work,
            Typed::Complex($inner) => $work,
        }
    };
    ($typed:expr, $inner:ident as Typed => $work:expr) => {
        match $typed {
            Typed::Real($inner) => Typed::Real($work),
            Typed::Complex($inner) => Typed::Complex($work),
        }
    };
}
pub(crate) use either;

pub type AnyMatrix = Typed<SymmetricMatrix<f64>, SymmetricMatrix<Complex64>>;

/// It serves one call, which takes it over and so needs no copy.
#[pyclass]
pub struct Matrix(Option<AnyMatrix>);

#[pymethods]
impl Matrix {
    #[new]
    fn new(py: Python, n: usize, indices: Indices, values: PyReadonlyArray1<f64>, is_complex: bool) -> PyResult<Self> {
        let values = values.as_slice()?;
        Ok(Self(Some(match is_complex {
            true => Typed::Complex(compress(py, n, &indices, bytemuck::cast_slice(values))?),
            false => Typed::Real(compress(py, n, &indices, values)?),
        })))
    }
}

impl Matrix {
    pub fn take(&mut self) -> PyResult<AnyMatrix> {
        self.0.take().ok_or_else(|| InputError::new_err("the matrix has been used"))
    }
}

fn compress<T: Scalar>(py: Python, n: usize, indices: &Indices, values: &[T]) -> PyResult<SymmetricMatrix<T>> {
    macro_rules! from {
        ($starts:ident, $rows:ident) => {{
            let (starts, rows) = ($starts.as_slice()?, $rows.as_slice()?);
            py.detach(|| SymmetricMatrix::from_csc(n, starts, rows, values)).map_err(exception)
        }};
    }
    match indices {
        Indices::Narrow(starts, rows) => from!(starts, rows),
        Indices::Wide(starts, rows) => from!(starts, rows),
    }
}

pub fn mismatch() -> PyErr {
    InputError::new_err("the matrix is complex, but the factor is real")
}
