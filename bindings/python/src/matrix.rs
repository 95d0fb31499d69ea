//! SciPy's compressed columns or rows, or a file, as a matrix of the library.

use crate::call::{InputError, Options, exception};
use numpy::PyReadonlyArray1;
use oocldl::{Complex64, Scalar, SymmetricMatrix, read_matrix};
use pyo3::prelude::*;
use std::cmp::Ordering;
use std::path::PathBuf;

/// A sum of matrices that take more than this share of the budget is formed in the store.
const SUMMED_SHARE: usize = 4;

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
    fn new(
        py: Python,
        n: usize,
        indices: Indices,
        by_rows: bool,
        values: PyReadonlyArray1<f64>,
        is_complex: bool,
    ) -> PyResult<Self> {
        let values = values.as_slice()?;
        match is_complex {
            true => compress(py, n, &indices, by_rows, bytemuck::cast_slice(values), Typed::Complex),
            false => compress(py, n, &indices, by_rows, values, Typed::Real),
        }
    }

    /// A file may be read as the `partner` of another matrix, and beside it.
    #[staticmethod]
    fn read(py: Python, path: PathBuf, is_complex: bool, partner: Option<&Self>, options: &Options) -> PyResult<Self> {
        let partner = partner.and_then(|partner| partner.matrix.as_ref());
        let matrix = options.run(py, |options| {
            let options = &partner.into_iter().fold(options.clone(), |options, partner| {
                either!(partner, partner => options.reserved(partner.bytes()).numbered_like(partner))
            });
            Ok(if is_complex {
                Typed::Complex(read_matrix(path, options)?)
            } else {
                Typed::Real(read_matrix(path, options)?)
            })
        })?;
        Ok(Self { matrix: Some(matrix), is_triangle: false })
    }

    /// Becomes A − shift·M.
    fn shift(&mut self, py: Python, shift: f64, mut mass: Option<PyRefMut<Self>>, options: &Options) -> PyResult<()> {
        let shifted = either!(self.take_with(mass.as_deref_mut())?, pair as Typed => options.run(py, |options| {
            let (a, mass) = pair;
            let bytes = a.bytes() + mass.as_ref().map_or(0, SymmetricMatrix::bytes);
            let a = if bytes > options.memory_budget() / SUMMED_SHARE { a.stored(options)? } else { a };
            a.shifted(shift, mass.as_ref())
        })?);
        self.matrix = Some(shifted);
        Ok(())
    }

    #[getter]
    fn n(&self) -> usize {
        self.matrix.as_ref().map_or(0, |matrix| either!(matrix, matrix => matrix.n()))
    }

    #[getter]
    fn is_complex(&self) -> bool {
        matches!(self.matrix, Some(Typed::Complex(_)))
    }
}

type Pair<T> = (SymmetricMatrix<T>, Option<SymmetricMatrix<T>>);

impl Matrix {
    pub fn take(&mut self) -> PyResult<AnyMatrix> {
        self.matrix.take().ok_or_else(|| InputError::new_err("the matrix has been used"))
    }

    /// With another of its type, if there is one.
    pub fn take_with(&mut self, other: Option<&mut Self>) -> PyResult<Typed<Pair<f64>, Pair<Complex64>>> {
        Ok(match (self.take()?, other.map(Self::take).transpose()?) {
            (Typed::Real(own), Some(Typed::Real(other))) => Typed::Real((own, Some(other))),
            (Typed::Complex(own), Some(Typed::Complex(other))) => Typed::Complex((own, Some(other))),
            (own, None) => either!(own, own as Typed => (own, None)),
            _ => return Err(mismatch()),
        })
    }
}

/// Whether the matrix in a file is.
#[pyfunction]
pub fn is_complex(path: PathBuf) -> PyResult<bool> {
    oocldl::is_complex(path).map_err(exception)
}

fn compress<T: Scalar + Default>(
    py: Python,
    n: usize,
    indices: &Indices,
    by_rows: bool,
    values: &[T],
    typed: fn(SymmetricMatrix<T>) -> AnyMatrix,
) -> PyResult<Matrix> {
    macro_rules! from {
        ($starts:ident, $rows:ident) => {{
            let starts = $starts.as_slice()?;
            let rows = $rows.as_slice()?;
            py.detach(|| {
                let build = if by_rows { SymmetricMatrix::from_csr } else { SymmetricMatrix::from_csc };
                let matrix = build(n, starts, rows, values).map_err(exception)?;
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
