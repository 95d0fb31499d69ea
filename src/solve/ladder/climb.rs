//! Rungs 1 to 3 with one factor. All columns share each pass, but none's result depends on another.

use super::equations::{Equations, Iterate};
use super::fgmres;
use crate::error::Result;
use crate::factor::Factorization;
use crate::options::Ladder;
use crate::scalar::Field;
use crate::solve::panel::Panel;
use crate::solve::report::{ColumnReport, Rung};
use crate::solve::vectors::Vector;

/// The state of a climb with `factor`, which is one of `factors`.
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
        for _ in 0..self.panel.setup.options.ladder.refinement_steps {
            if !open.contains(&true) {
                break;
            }
            for (report, _) in self.reports.iter_mut().zip(&open).filter(|(_, open)| **open) {
                report.rung = report.rung.max(Rung::Refinement);
                report.refinement_steps += 1;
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
        let Ladder { fgmres_iterations, first_restart, last_restart, .. } = self.panel.setup.options.ladder;
        let is_hopeful = |c: usize| open[c] && fgmres_iterations > 0 && best.quality[c].error.is_finite();
        let mut restarts: Vec<usize> = (0..open.len()).map(|c| if is_hopeful(c) { first_restart } else { 0 }).collect();
        let mut left = vec![fgmres_iterations; open.len()];
        while restarts.iter().any(|&restart| restart > 0) {
            let limit = |c: usize| fgmres::Limit {
                steps: restarts[c].min(left[c]),
                residual: 0.25 * self.equations.tolerance * best.quality[c].normwise / best.quality[c].error,
                reciprocals: best.quality[c].denominators.map(f64::recip),
            };
            let limits: Vec<_> = (0..open.len()).map(limit).collect();
            self.panel.provide(self.factors, 1, 0)?;
            let r = self.equations.residual(self.panel, &best.x)?;
            let (correction, steps) = fgmres::cycle(self.equations, self.panel, self.factors, self.factor, r, &limits)?;
            let (contracted, r) =
                self.correct(best, correction, &restarts.iter().map(|&restart| restart > 0).collect::<Vec<_>>())?;
            self.panel.vectors.release(r);
            for (c, missed) in self.equations.missed(best).into_iter().enumerate().filter(|&(c, _)| limits[c].steps > 0)
            {
                let report = &mut self.reports[c];
                report.rung = report.rung.max(Rung::Fgmres);
                report.fgmres_iterations += steps[c];
                left[c] -= steps[c].max(1);
                let next = if contracted[c] { restarts[c] } else { last_restart.min(2 * restarts[c]) };
                restarts[c] = if missed && left[c] > 0 && (contracted[c] || next > restarts[c]) { next } else { 0 };
            }
        }
        Ok(())
    }

    /// Tries x + `correction` in the `open` columns. Returns where the error contracted, and the trial's residual.
    fn correct(&mut self, best: &mut Iterate, correction: Vector, open: &[bool]) -> Result<(Vec<bool>, Vector)> {
        self.panel
            .update(&correction, [&best.x], |_, sum, [x]| sum.iter_mut().zip(x).for_each(|(sum, x)| *sum += *x))?;
        let (trial, r) = self.equations.assess(self.panel, self.factors, correction)?;
        let contraction = self.panel.setup.options.ladder.contraction;
        let goals: Vec<f64> = best.quality.iter().map(|quality| contraction * quality.error).collect();
        let taken = best.take_better(self.panel, trial, open)?;
        Ok(((0..open.len()).map(|c| taken[c] && best.quality[c].error <= goals[c]).collect(), r))
    }
}
