//! What is kept from MA97's analysis to its factorizations.

use crate::status::{Failure, Outcome};
use oocldl::{Analysis, Options, Ordering, Solver, SymmetricMatrix};
use std::ffi::c_int;

/// A lower triangle by columns. It is analysed with its first values, since a good order for a saddle point needs them.
pub struct Pattern {
    /// Both count from 0.
    starts: Vec<usize>,
    rows: Vec<u32>,
    ordering: Ordering,
    analysis: Option<Analysis>,
}

impl Pattern {
    /// The number of entries, if the starts are in order.
    pub fn count(starts: &[c_int], base: c_int) -> Outcome<usize> {
        match starts {
            [first, .., last] if *first == base && starts.is_sorted() => Ok((last - base) as usize),
            _ => Err(Failure::input(format!("the order must be positive, and `ptr` must ascend from {base}"))),
        }
    }

    pub fn new(starts: &[c_int], rows: &[c_int], base: c_int, ordering: Ordering) -> Self {
        let starts = starts.iter().map(|start| (start - base) as usize).collect();
        Self { starts, rows: rows.iter().map(|row| row.wrapping_sub(base) as u32).collect(), ordering, analysis: None }
    }

    pub fn n(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.rows.len()
    }

    /// The row, the column and the place of each entry in the lower triangle. MA97 ignores all others.
    pub fn in_range(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let column = move |j: usize| (self.starts[j]..self.starts[j + 1]).map(move |k| (self.rows[k] as usize, j, k));
        (0..self.n()).flat_map(column).filter(|&(i, j, _)| (j..self.n()).contains(&i))
    }

    pub fn factor(&mut self, values: &[f64], options: Options) -> Outcome<Solver<f64>> {
        let matrix = SymmetricMatrix::from_triplets(self.n(), self.in_range().map(|(i, j, k)| (i, j, values[k])))?;
        let solver = match &self.analysis {
            Some(analysis) => analysis.solver(matrix, &options)?,
            None => Solver::new(matrix, &options.ordering(self.ordering.clone()))?,
        };
        self.analysis = Some(solver.factor().analysis().clone());
        Ok(solver)
    }
}
