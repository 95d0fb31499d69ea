//! What is kept from MA97's analysis to its factorizations.

use super::flag;
use super::layout::Info;
use crate::status::{Failure, Outcome};
use oocldl::{Analysis, Options, Ordering, Scaling, Solver, SymmetricMatrix};
use std::ffi::c_int;

/// A lower triangle by columns. It is analysed with its first values, since a good order for a saddle point needs them.
pub struct Pattern {
    /// Both count from 0.
    starts: Vec<usize>,
    rows: Vec<u32>,
    ordering: Ordering,
    analysis: Option<Analysis>,
    /// The method of the last scaling that the caller was given.
    pub returned_scaling: Option<Scaling>,
}

impl Pattern {
    /// The number of entries, if the starts are in order.
    pub fn count(starts: &[c_int], base: c_int) -> Outcome<usize> {
        match starts {
            [.., last] if starts[0] == base && starts.is_sorted() => Ok((last - base) as usize),
            _ => Err(Failure::input(format!("`ptr` must ascend from {base}"))),
        }
    }

    pub fn new(starts: &[c_int], rows: &[c_int], base: c_int, ordering: Ordering) -> Self {
        let starts = starts.iter().map(|start| (start - base) as usize).collect();
        let rows = rows.iter().map(|row| row.wrapping_sub(base) as u32).collect();
        Self { starts, rows, ordering, analysis: None, returned_scaling: None }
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

    /// Counts the entries that are out of range, repeated, or missing from the diagonal. Returns the warning for them.
    pub fn check(&self, info: &mut Info) -> c_int {
        let mut last_column_of = vec![usize::MAX; self.n()];
        // There are no more entries than `ptr` can count.
        info.matrix_outrange = self.entries() as c_int;
        info.matrix_missing_diag = self.n() as c_int;
        for (i, j, _) in self.in_range() {
            let is_repeated = std::mem::replace(&mut last_column_of[i], j) == j;
            info.matrix_outrange -= 1;
            info.matrix_dup += c_int::from(is_repeated);
            info.matrix_missing_diag -= c_int::from(i == j && !is_repeated);
        }
        let if_any = |count: c_int, flag: c_int| if count > 0 { flag } else { 0 };
        let stray = if_any(info.matrix_outrange, flag::OUT_OF_RANGE) + if_any(info.matrix_dup, flag::DUPLICATES);
        match (info.matrix_missing_diag, stray) {
            (0, _) => stray,
            (_, 0) => flag::MISSING_DIAGONAL,
            _ => flag::MISSING_DIAGONAL_AND_MORE,
        }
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
