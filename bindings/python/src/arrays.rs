//! Results as NumPy's arrays.

use numpy::PyArray1;
use pyo3::prelude::*;

pub type Flat<'py> = Bound<'py, PyArray1<f64>>;

/// Hands the values to NumPy, with no copy.
pub fn flat<T: bytemuck::Pod>(py: Python, values: Vec<T>) -> Flat {
    PyArray1::from_vec(py, bytemuck::cast_vec(values))
}

/// The entries of a sparse matrix. The limit on the order keeps their indices within 32 bits.
#[derive(Default)]
pub struct Triplets<T> {
    rows: Vec<i32>,
    columns: Vec<i32>,
    values: Vec<T>,
}

pub type TripletArrays<'py> = (Bound<'py, PyArray1<i32>>, Bound<'py, PyArray1<i32>>, Flat<'py>);

impl<T: bytemuck::Pod> Triplets<T> {
    pub fn push(&mut self, row: usize, column: usize, value: T) {
        self.rows.push(row as i32);
        self.columns.push(column as i32);
        self.values.push(value);
    }

    pub fn into_arrays(self, py: Python) -> TripletArrays {
        (PyArray1::from_vec(py, self.rows), PyArray1::from_vec(py, self.columns), flat(py, self.values))
    }
}
