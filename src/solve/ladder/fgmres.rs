//! One cycle of flexible GMRES for every column at once, minimizing the 2-norm of the residual with each row weighted as
//! in the backward errors.

use super::equations::Equations;
use crate::error::Result;
use crate::factor::Factorization;
use crate::scalar::Field;
use crate::solve::equilibration::PerSystem;
use crate::solve::norms::Measure;
use crate::solve::panel::Panel;
use crate::solve::vectors::Vector;
use num_complex::Complex64;
use std::ops::Range;

/// When one column stops.
pub struct Limit {
    pub steps: usize,
    pub residual: f64,
    /// Of the denominators of its backward errors, which give the rows their weights.
    pub reciprocals: PerSystem,
}

/// The inner product in which the residual is minimized.
#[derive(Clone, Copy)]
struct Weights<'a> {
    measure: Measure<'a>,
    limits: &'a [Limit],
}

/// One column's problem min ‖βe₁ − Hy‖, kept triangular by Givens rotations.
struct LeastSquares {
    columns: Vec<Vec<Complex64>>,
    rotations: Vec<(Complex64, Complex64)>,
    right: Vec<Complex64>,
    is_open: bool,
}

impl LeastSquares {
    /// Adds a column of H, unless it brings nothing new.
    fn add(&mut self, mut column: Vec<Complex64>, limit: &Limit) {
        let k = self.columns.len();
        let size = column.iter().fold(0.0, |size: f64, entry| size.hypot(entry.norm()));
        for (i, (c, s)) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) =
                (c.conj() * column[i] + s.conj() * column[i + 1], c * column[i + 1] - s * column[i]);
        }
        let length = column[k].norm().hypot(column[k + 1].norm());
        self.is_open = length > 1e-12 * size && length.is_finite();
        if self.is_open {
            let c = column[k] / length;
            let s = column[k + 1] / length;
            let last = self.right[k];
            column[k] = length.into();
            self.right.splice(k.., [c.conj() * last, -s * last]);
            self.rotations.push((c, s));
            self.columns.push(column);
            self.is_open = k + 1 < limit.steps && self.right[k + 1].norm() > limit.residual;
        }
    }

    fn solution(&self) -> Vec<Complex64> {
        let mut y = self.right[..self.columns.len()].to_vec();
        for (k, column) in self.columns.iter().enumerate().rev() {
            let value = y[k] / column[k].re;
            y[k] = value;
            y.iter_mut().zip(&column[..k]).for_each(|(y, entry)| *y -= entry * value);
        }
        y
    }
}

/// The correction for the residual `r`, and the steps that each column took. It uses `factor`, which is one of
/// `factors`.
pub fn cycle<W: Field>(
    equations: &Equations<W>,
    panel: &mut Panel<W>,
    factors: &[Factorization],
    factor: &Factorization,
    r: Vector,
    limits: &[Limit],
) -> Result<(Vector, Vec<usize>)> {
    let system = equations.system;
    let weights = Weights { measure: equations.measure, limits };
    let lengths = normalize(panel, &r, weights)?;
    let start = |c: usize| {
        let right = vec![Complex64::from(lengths[c])];
        LeastSquares { columns: Vec::new(), rotations: Vec::new(), right, is_open: limits[c].steps > 0 }
    };
    let mut problems: Vec<LeastSquares> = (0..limits.len()).map(start).collect();
    let mut basis = vec![r];
    let mut directions = Vec::new();
    while problems.iter().any(|problem| problem.is_open) {
        panel.provide(factors, 2, 0)?;
        let z = panel.copy_of(&basis[directions.len()])?;
        panel.pass(factor, &z)?;
        // w = −A·z, so H and y change sign, and the correction is −Z·y.
        let w = panel.vectors.zeros();
        system.subtract_product(&mut panel.vectors, &w, &z)?;
        let mut columns = vec![Vec::new(); limits.len()];
        for v in &basis {
            let products = dots(panel, v, &w, weights)?;
            subtract(panel, &w, v, &products.iter().copied().map(Some).collect::<Vec<_>>())?;
            columns.iter_mut().zip(products).for_each(|(column, product)| column.push(product.convert()));
        }
        let lengths = normalize(panel, &w, weights)?;
        for (c, mut column) in columns.into_iter().enumerate() {
            column.push(lengths[c].into());
            if problems[c].is_open {
                problems[c].add(column, &limits[c]);
            }
        }
        basis.push(w);
        directions.push(z);
    }

    basis.into_iter().for_each(|v| panel.vectors.release(v));
    let correction = panel.vectors.zeros();
    let solutions: Vec<_> = problems.iter().map(LeastSquares::solution).collect();
    for (k, z) in directions.into_iter().enumerate() {
        subtract(panel, &correction, &z, &solutions.iter().map(|y| y.get(k).map(|y| y.convert())).collect::<Vec<_>>())?;
        panel.vectors.release(z);
    }
    Ok((correction, solutions.iter().map(Vec::len).collect()))
}

/// The weighted uᴴv for each column.
fn dots<W: Field>(panel: &mut Panel<W>, u: &Vector, v: &Vector, weights: Weights) -> Result<Vec<W>> {
    let width = panel.columns.len();
    let add = |sums: &mut [Complex64], rows: Range<usize>, [u, v]: [&[W]; 2]| {
        for (k, (u, v)) in u.iter().zip(v).enumerate() {
            let weight = weights.measure.weight(rows.start + k / width, &weights.limits[k % width].reciprocals);
            sums[k % width] += (u.times(weight).conjugate_if(true) * v.times(weight)).convert::<Complex64>();
        }
    };
    let sums = panel.sum_columns([u, v], add, |left, right| left + right)?;
    Ok(sums.into_iter().map(Field::convert).collect())
}

/// Gives each column length 1, and returns the lengths that they had.
fn normalize<W: Field>(panel: &mut Panel<W>, v: &Vector, weights: Weights) -> Result<Vec<f64>> {
    let lengths: Vec<f64> = dots(panel, v, v, weights)?.iter().map(|square| square.parts().0.sqrt()).collect();
    divide(panel, v, &lengths)?;
    Ok(lengths)
}

fn divide<W: Field>(panel: &mut Panel<W>, v: &Vector, divisors: &[f64]) -> Result<()> {
    let factors: Vec<f64> = divisors.iter().map(|&divisor| if divisor > 0.0 { divisor.recip() } else { 0.0 }).collect();
    panel.update(v, [], |_, v, []| {
        v.iter_mut().zip(factors.iter().cycle()).for_each(|(v, &factor)| *v = v.times(factor))
    })
}

/// Subtracts a multiple of each column of `v` that has one.
fn subtract<W: Field>(panel: &mut Panel<W>, from: &Vector, v: &Vector, multiples: &[Option<W>]) -> Result<()> {
    panel.update(from, [v], |_, from, [v]| {
        for ((from, v), multiple) in from.iter_mut().zip(v).zip(multiples.iter().cycle()) {
            *from -= multiple.map_or(W::zero(), |multiple| multiple * *v);
        }
    })
}
