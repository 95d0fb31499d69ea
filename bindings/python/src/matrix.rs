//! SciPy's compressed columns as a matrix of the library.

use crate::call::{InputError, exception};
use numpy::PyReadonlyArray1;
use oocldl::{Complex64, Scalar, SymmetricMatrix};
use pyo3::prelude::*;
use std::cmp::Ordering;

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
pub struct Matrix {
    matrix: Option<AnyMatrix>,
    /// Whether the arrays had values on just one side of the diagonal, which were mirrored.
    #[pyo3(get)]
    is_triangle: bool,
}

#[pymethods]
impl Matrix {
    #[new]
    fn new(py: Python, n: usize, indices: Indices, values: PyReadonlyArray1<f64>, is_complex: bool) -> PyResult<Self> {
        let values = values.as_slice()?;
        match is_complex {
            true => compress(py, n, &indices, bytemuck::cast_slice(values), Typed::Complex),
            false => compress(py, n, &indices, values, Typed::Real),
        }
    }
}

impl Matrix {
    pub fn take(&mut self) -> PyResult<AnyMatrix> {
        self.matrix.take().ok_or_else(|| InputError::new_err("the matrix has been used"))
    }
}

fn compress<T: Scalar + Default>(
    py: Python,
    n: usize,
    indices: &Indices,
    values: &[T],
    typed: fn(SymmetricMatrix<T>) -> AnyMatrix,
) -> PyResult<Matrix> {
    macro_rules! from {
        ($starts:ident, $rows:ident) => {{
            let starts = $starts.as_slice()?;
            let rows = $rows.as_slice()?;
            py.detach(|| {
                let matrix = SymmetricMatrix::from_csc(n, starts, rows, values).map_err(exception)?;
                Ok(Matrix { matrix: Some(typed(matrix)), is_triangle: is_triangle(starts, rows, values) })
            })
        }};
    }
    match indices {
        Indices::Narrow(starts, rows) => from!(starts, rows),
        Indices::Wide(starts, rows) => from!(starts, rows),
    }
}

/// The arrays must have been found sound.
fn is_triangle<I: Copy + Into<i64>, T: Default + PartialEq>(starts: &[I], rows: &[I], values: &[T]) -> bool {
    let has_value = |side: Ordering| {
        (0..).zip(starts.windows(2)).any(|(column, ends)| {
            let mut entries = ends[0].into() as usize..ends[1].into() as usize;
            entries.any(|k| rows[k].into().cmp(&column) == side && values[k] != T::default())
        })
    };
    has_value(Ordering::Less) != has_value(Ordering::Greater)
}

pub fn mismatch() -> PyErr {
    InputError::new_err("the matrix is complex, but the factor is real")
}
