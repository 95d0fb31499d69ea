//! The equations of a panel, and the judging of their iterates.

use super::quality::Quality;
use crate::error::Result;
use crate::factor::Factorization;
use crate::resources::Budget;
use crate::scalar::Field;
use crate::solve::columns::export;
use crate::solve::panel::Panel;
use crate::solve::residual::{Norms, Side, System};
use crate::solve::vectors::Vector;

/// A user's measure of the error, from a column's number, its solution and its residual.
pub type Judge<W> = dyn Fn(usize, &[W], &[W]) -> f64 + Send + Sync;

pub struct Equations<'a, W> {
    pub system: System<'a, W>,
    /// ‖A‖∞.
    pub norm: f64,
    pub b: Vector,
    pub b_norms: Vec<Norms>,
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
        let r_norms = self.system.norms(&mut panel.vectors, &r, Side::Right)?;
        let x_norms = self.system.norms(&mut panel.vectors, &x, Side::Solution)?;
        let measured = match self.judge {
            Some(judge) => by_user(judge, panel, factors, (&x, &r))?,
            None if panel.setup.options.ladder.componentwise => self.componentwise(panel, factors, (&x, &r))?,
            None => Vec::new(),
        };
        let quality =
            |c: usize| Quality::new(self.norm, x_norms[c], self.b_norms[c], r_norms[c], measured.get(c).copied());
        Ok((Iterate { x, quality: (0..r_norms.len()).map(quality).collect() }, r))
    }

    pub fn residual(&self, panel: &mut Panel<W>, x: &Vector) -> Result<Vector> {
        let r = panel.vectors.copy_of(&self.b)?;
        self.system.subtract_product(&mut panel.vectors, &r, x)?;
        Ok(r)
    }

    pub fn missed(&self, iterate: &Iterate) -> Vec<bool> {
        iterate.quality.iter().map(|quality| quality.error > self.tolerance).collect()
    }

    /// It is the same for the scaled system, whose rows have a size of about 1.
    fn componentwise(
        &self,
        panel: &mut Panel<W>,
        factors: &[Factorization],
        (x, r): (&Vector, &Vector),
    ) -> Result<Vec<f64>> {
        panel.provide(factors, 2, 0)?;
        let (vectors, width) = (&mut panel.vectors, panel.columns.len());
        let (sizes, denominators, mut largest) = (vectors.zeros(), vectors.zeros(), vec![0.0f64; width]);
        vectors.update(&sizes, [x], |_, sizes, [x]| {
            for (k, (size, x)) in sizes.iter_mut().zip(x).enumerate() {
                (*size, largest[k % width]) = (W::from_f64(-x.magnitude()), largest[k % width].max(x.magnitude()));
            }
        })?;
        vectors.update(&denominators, [&self.b], |_, sums, [b]| {
            sums.iter_mut().zip(b).for_each(|(sum, b)| *sum = W::from_f64(b.magnitude()));
        })?;
        self.system.subtract_magnitudes(vectors, &denominators, &sizes)?;
        let mut errors = vec![0.0f64; width];
        vectors.inspect([r, &denominators], |_, [r, denominators]| {
            for (k, (r, denominator)) in r.iter().zip(denominators).enumerate() {
                let (denominator, size) = (denominator.magnitude(), largest[k % width]);
                let is_noise = denominator <= 1000.0 * f64::EPSILON * size;
                // A ratio of 0/0 is passed over.
                errors[k % width] =
                    errors[k % width].max(r.magnitude() / if is_noise { denominator + size } else { denominator });
            }
        })?;
        [sizes, denominators].into_iter().for_each(|vector| vectors.release(vector));
        Ok(errors)
    }
}

fn by_user<W: Field>(
    judge: &Judge<W>,
    panel: &mut Panel<W>,
    factors: &[Factorization],
    (x, r): (&Vector, &Vector),
) -> Result<Vec<f64>> {
    let n = panel.setup.structure().n();
    panel.provide(factors, 0, Budget::cost(2 * n * size_of::<W>()))?;
    let (mut buffer, columns) = (panel.setup.budget.buffer(2 * n * size_of::<W>())?, panel.columns.clone());
    let (solution, residual) = buffer.values_mut::<W>()[..2 * n].split_at_mut(n);
    let measure = |(offset, column): (usize, usize)| {
        export(panel, (x, Side::Solution), offset, solution)?;
        export(panel, (r, Side::Right), offset, residual)?;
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
            panel.vectors.update(&self.x, [&other.x], |_, to, [from]| {
                let taken = to.iter_mut().zip(from).zip(better.iter().cycle()).filter(|(_, better)| **better);
                taken.for_each(|((to, from), _)| *to = *from);
            })?;
        }
        panel.vectors.release(other.x);
        Ok(better)
    }
}
