//! The equations of a panel, and the judging of their iterates.

use super::quality::{ColumnNorms, Quality};
use crate::error::Result;
use crate::factor::Factorization;
use crate::resources::Budget;
use crate::scalar::Field;
use crate::solve::columns::{export, users_place};
use crate::solve::equilibration::{EQUILIBRATED, GIVEN, PerSystem};
use crate::solve::norms::{Measure, Norms, Side};
use crate::solve::panel::Panel;
use crate::solve::residual::System;
use crate::solve::vectors::Vector;
use std::ops::Range;

/// A user's measure of the error, from a column's number, its solution and its residual.
pub type Judge<W> = dyn Fn(usize, &[W], &[W]) -> f64 + Send + Sync;

pub struct Equations<'a, W> {
    pub system: System<'a, W>,
    pub measure: Measure<'a>,
    pub b: Vector,
    pub b_norms: Vec<Norms>,
    /// The order of the matrix if it is singular, and otherwise 1.
    pub terms: usize,
    pub tolerance: f64,
    pub judge: Option<&'a Judge<W>>,
}

/// The best solutions so far.
pub struct Iterate {
    pub x: Vector,
    pub quality: Vec<Quality>,
}

impl<W: Field> Equations<'_, W> {
    /// Also returns the residual.
    pub fn assess(&self, panel: &mut Panel<W>, factors: &[Factorization], x: Vector) -> Result<(Iterate, Vector)> {
        let r = self.residual(panel, &x)?;
        let r_norms = self.measure.norms(panel, &r, Side::Right)?;
        let x_norms = self.measure.norms(panel, &x, Side::Solution)?;
        let measured = match self.judge {
            Some(judge) => by_user(judge, panel, factors, &x, &r)?,
            None if panel.setup.options.ladder.componentwise => {
                let magnitudes = self.magnitudes(panel, factors, &x)?;
                let errors = self.componentwise(panel, &x_norms, [&r, &magnitudes])?;
                panel.vectors.release(magnitudes);
                errors
            }
            None => Vec::new(),
        };
        let is_unit = panel.setup.options.solves_for_inverse;
        let quality = |c: usize| {
            let norms = ColumnNorms { x: x_norms[c], b: self.b_norms[c], residual: r_norms[c], is_unit };
            Quality::new(self.measure.equilibration.norms, norms, self.terms, measured.get(c).copied())
        };
        let quality: Vec<Quality> = (0..r_norms.len()).map(quality).collect();
        panel.history.push(quality.iter().map(|quality| quality.error).fold(0.0, f64::max));
        Ok((Iterate { x, quality }, r))
    }

    pub fn residual(&self, panel: &mut Panel<W>, x: &Vector) -> Result<Vector> {
        let r = panel.copy_of(&self.b)?;
        self.system.subtract_product(&mut panel.vectors, &r, x)?;
        Ok(r)
    }

    pub fn missed(&self, iterate: &Iterate) -> Vec<bool> {
        iterate.quality.iter().map(|quality| quality.error > self.tolerance).collect()
    }

    /// |A||x| + |b|.
    pub fn magnitudes(&self, panel: &mut Panel<W>, factors: &[Factorization], x: &Vector) -> Result<Vector> {
        panel.provide(factors, 2, 0)?;
        let sizes = panel.vectors.zeros();
        let sums = panel.vectors.zeros();
        for (to, from, sign) in [(&sizes, x, -1.0), (&sums, &self.b, 1.0)] {
            panel.update(to, [from], |_, to, [from]| {
                to.iter_mut().zip(from).for_each(|(to, from)| *to = W::from_f64(sign * from.magnitude()));
            })?;
        }
        self.system.subtract_magnitudes(&mut panel.vectors, &sums, &sizes)?;
        panel.vectors.release(sizes);
        Ok(sums)
    }

    /// A denominator at rounding level has the size of its row times that of x added.
    pub fn componentwise(&self, panel: &mut Panel<W>, x: &[Norms], [r, magnitudes]: [&Vector; 2]) -> Result<Vec<f64>> {
        let width = x.len();
        let reciprocals: Vec<PerSystem> =
            x.iter().map(|x| [0.0, x.largest[EQUILIBRATED].recip(), x.largest[GIVEN].recip()]).collect();
        let add = |errors: &mut [f64], rows: Range<usize>, [r, denominators]: [&[W]; 2]| {
            for (k, (r, denominator)) in r.iter().zip(denominators).enumerate() {
                let denominator = denominator.magnitude();
                let size = self.measure.weight(rows.start + k / width, &reciprocals[k % width]).recip();
                let is_noise = denominator <= 1000.0 * f64::EPSILON * size;
                // A ratio of 0/0 is passed over.
                errors[k % width] =
                    errors[k % width].max(r.magnitude() / if is_noise { denominator + size } else { denominator });
            }
        };
        panel.sum_columns([r, magnitudes], add, f64::max)
    }
}

fn by_user<W: Field>(
    judge: &Judge<W>,
    panel: &mut Panel<W>,
    factors: &[Factorization],
    x: &Vector,
    r: &Vector,
) -> Result<Vec<f64>> {
    let setup = panel.setup;
    let n = setup.structure().n();
    panel.provide(factors, 0, Budget::cost(2 * n * size_of::<W>()))?;
    let mut buffer = setup.budget.buffer(2 * n * size_of::<W>())?;
    let columns = panel.columns.clone();
    let (solution, residual) = buffer.values_mut::<W>()[..2 * n].split_at_mut(n);
    let measure = |(offset, column): (usize, usize)| {
        export(panel, x, users_place(setup, Side::Solution), offset, solution)?;
        export(panel, r, users_place(setup, Side::Right), offset, residual)?;
        Ok(judge(column, solution, residual))
    };
    let errors = columns.enumerate().map(measure).collect();
    drop(buffer);
    panel.provide(factors, 0, 0).and(errors)
}

impl Iterate {
    /// Takes those of the `open` columns in which `other` is better. Returns which it took.
    pub fn take_better<W: Field>(&mut self, panel: &mut Panel<W>, mut other: Self, open: &[bool]) -> Result<Vec<bool>> {
        let better: Vec<bool> = (0..open.len()).map(|c| open[c] && other.quality[c].beats(&self.quality[c])).collect();
        (0..open.len()).filter(|&c| better[c]).for_each(|c| self.quality[c] = other.quality[c]);
        if !better.contains(&false) {
            std::mem::swap(&mut self.x, &mut other.x);
        } else if better.contains(&true) {
            panel.update(&self.x, [&other.x], |_, to, [from]| {
                let taken = to.iter_mut().zip(from).zip(better.iter().cycle()).filter(|(_, better)| **better);
                taken.for_each(|((to, from), _)| *to = *from);
            })?;
        }
        panel.vectors.release(other.x);
        Ok(better)
    }
}
