//! Rungs 1 to 3 with one factor. All columns share each pass, but none's result depends on another.

use super::fgmres;
use super::quality::Quality;
use crate::error::Result;
use crate::factor::Factorization;
use crate::scalar::Field;
use crate::solve::panel::Panel;
use crate::solve::report::{ColumnReport, Rung};
use crate::solve::residual::{Norms, Side, System};
use crate::solve::vectors::Vector;

const REFINEMENT_STEPS: usize = 10;
/// A step or a cycle must cut the error to this share of the last.
const CONTRACTION: f64 = 0.3;
const FIRST_RESTART: usize = 4;
const LAST_RESTART: usize = 16;
const FGMRES_ITERATIONS: usize = 32;

/// The equations of a panel.
pub struct Equations<'a, W> {
    pub system: System<'a, W>,
    /// ‖A‖∞.
    pub norm: f64,
    pub b: Vector,
    pub b_norms: Vec<Norms>,
    pub tolerance: f64,
}

/// The best solutions so far.
pub struct Iterate {
    pub x: Vector,
    pub quality: Vec<Quality>,
}

impl<W: Field> Equations<'_, W> {
    /// Also returns the residual.
    pub fn judge(&self, panel: &mut Panel<W>, x: Vector) -> Result<(Iterate, Vector)> {
        let r = self.residual(panel, &x)?;
        let r_norms = self.system.norms(&mut panel.vectors, &r, Side::Right)?;
        let x_norms = self.system.norms(&mut panel.vectors, &x, Side::Solution)?;
        let quality = |c: usize| Quality::new(self.norm, x_norms[c].largest, self.b_norms[c].largest, r_norms[c]);
        Ok((Iterate { x, quality: (0..r_norms.len()).map(quality).collect() }, r))
    }

    fn residual(&self, panel: &mut Panel<W>, x: &Vector) -> Result<Vector> {
        let r = panel.vectors.copy_of(&self.b)?;
        self.system.subtract_product(&mut panel.vectors, &r, x)?;
        Ok(r)
    }

    pub fn missed(&self, iterate: &Iterate) -> Vec<bool> {
        iterate.quality.iter().map(|quality| quality.error() > self.tolerance).collect()
    }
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
                to.iter_mut()
                    .zip(from)
                    .zip(better.iter().cycle())
                    .filter(|(_, better)| **better)
                    .for_each(|((to, from), _)| *to = *from);
            })?;
        }
        panel.vectors.release(other.x);
        Ok(better)
    }
}

/// The state of a climb with the last of `factors`.
pub struct Climb<'a, 'p, W> {
    pub equations: &'a Equations<'a, W>,
    pub factors: &'a [Factorization],
    pub factor: &'a Factorization,
    pub panel: &'a mut Panel<'p, W>,
    pub reports: &'a mut [ColumnReport],
}

impl<W: Field> Climb<'_, '_, W> {
    /// Improves the `open` columns of a first solve, whose residual is `r`.
    pub fn run(&mut self, best: &mut Iterate, r: Vector, open: &[bool]) -> Result<()> {
        let still_open = |best: &Iterate| {
            self.equations.missed(best).iter().zip(open).map(|(missed, open)| *missed && *open).collect()
        };
        self.refine(best, r, still_open(best))?;
        self.minimize(best, still_open(best))
    }

    fn refine(&mut self, best: &mut Iterate, mut r: Vector, mut open: Vec<bool>) -> Result<()> {
        for _ in 0..REFINEMENT_STEPS {
            if !open.contains(&true) {
                break;
            }
            for (report, _) in self.reports.iter_mut().zip(&open).filter(|(_, open)| **open) {
                (report.rung, report.refinement_steps) =
                    (report.rung.max(Rung::Refinement), report.refinement_steps + 1);
            }
            self.panel.provide(self.factors, 1, 0)?;
            self.panel.pass(self.factor, &r)?;
            let contracted;
            (contracted, r) = self.correct(best, r, &open)?;
            open = self
                .equations
                .missed(best)
                .iter()
                .zip(contracted)
                .map(|(missed, contracted)| *missed && contracted)
                .collect();
        }
        self.panel.vectors.release(r);
        Ok(())
    }

    fn minimize(&mut self, best: &mut Iterate, open: Vec<bool>) -> Result<()> {
        let is_hopeful = |c: usize| open[c] && best.quality[c].error().is_finite();
        let mut restarts: Vec<usize> = (0..open.len()).map(|c| if is_hopeful(c) { FIRST_RESTART } else { 0 }).collect();
        let mut left = vec![FGMRES_ITERATIONS; open.len()];
        while restarts.iter().any(|&restart| restart > 0) {
            let limit = |c: usize| fgmres::Limit {
                steps: restarts[c].min(left[c]),
                residual: 0.25 * self.equations.tolerance * best.quality[c].denominator,
            };
            let limits: Vec<_> = (0..open.len()).map(limit).collect();
            self.panel.provide(self.factors, 1, 0)?;
            let r = self.equations.residual(self.panel, &best.x)?;
            let (correction, steps) = fgmres::cycle(self, r, &limits)?;
            let (contracted, r) =
                self.correct(best, correction, &restarts.iter().map(|&restart| restart > 0).collect::<Vec<_>>())?;
            self.panel.vectors.release(r);
            for (c, missed) in self.equations.missed(best).into_iter().enumerate().filter(|&(c, _)| limits[c].steps > 0)
            {
                let report = &mut self.reports[c];
                (report.rung, report.fgmres_iterations) =
                    (report.rung.max(Rung::Fgmres), report.fgmres_iterations + steps[c]);
                left[c] -= steps[c].max(1);
                let next = if contracted[c] { restarts[c] } else { 2 * restarts[c] };
                restarts[c] = if missed && left[c] > 0 && next <= LAST_RESTART { next } else { 0 };
            }
        }
        Ok(())
    }

    /// Tries x + `correction` in the `open` columns. Returns where the error contracted, and the trial's residual.
    fn correct(&mut self, best: &mut Iterate, correction: Vector, open: &[bool]) -> Result<(Vec<bool>, Vector)> {
        self.panel
            .vectors
            .update(&correction, [&best.x], |_, sum, [x]| sum.iter_mut().zip(x).for_each(|(sum, x)| *sum += *x))?;
        let (trial, r) = self.equations.judge(self.panel, correction)?;
        let before: Vec<f64> = best.quality.iter().map(Quality::error).collect();
        let taken = best.take_better(self.panel, trial, open)?;
        Ok(((0..open.len()).map(|c| taken[c] && best.quality[c].error() <= CONTRACTION * before[c]).collect(), r))
    }
}
