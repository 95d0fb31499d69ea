//! The accuracy ladder: solve, refine, FGMRES, and factor again more carefully.

mod climb;
mod fgmres;
mod quality;

use super::columns::Columns;
use super::panel::{Panel, Panels};
use super::report::{ColumnReport, Rung, SolveReport};
use super::residual::{Side, System};
use crate::error::Result;
use crate::factor::{Attempt, Factorization, Setup};
use crate::options::Precision;
use crate::scalar::Field;
use climb::{Climb, Equations, Iterate};
use std::time::Instant;

/// The thresholds of later factorizations.
const THRESHOLDS: [f64; 2] = [0.1, 0.5];
/// The zero tolerance of a later factorization: about the rounding error of one operation.
const LEAST_ZERO_TOLERANCE: f64 = 1e-16;

pub struct Ladder<'a, W> {
    pub setup: &'a Setup,
    pub system: System<'a, W>,
    /// ‖A‖∞.
    pub norm: f64,
    /// Every panel starts from the first, so that no column's result depends on how they are cut into panels.
    pub factors: &'a mut Vec<Factorization>,
    /// The last factor that brought a column within the tolerance.
    pub proven: usize,
    pub factor_seconds: f64,
    pub report: SolveReport,
}

impl<W: Field> Ladder<'_, W> {
    pub fn solve(&mut self, columns: &mut dyn Columns<W>) -> Result<()> {
        let started = Instant::now();
        Panels::new::<W>(self.setup, self.factors, columns.count())
            .for_each(|panel| self.solve_panel(panel, columns))?;
        self.report.file_seconds = columns.file_seconds();
        let accounted = self.report.file_seconds + self.report.solve_seconds + self.factor_seconds;
        self.report.refine_seconds = (started.elapsed().as_secs_f64() - accounted).max(0.0);
        Ok(())
    }

    fn solve_panel(&mut self, panel: &mut Panel<W>, columns: &mut dyn Columns<W>) -> Result<()> {
        let (started, file_seconds) = (Instant::now(), columns.file_seconds());
        let x = columns.load(panel, self.factors)?;
        // Without room for a copy, b is loaded again later, which leaves the first pass all the memory.
        panel.provide(self.factors, 1, 0)?;
        let has_room = panel.vectors.quota() >= 2 * panel.vectors.chunk_count();
        let b = has_room.then(|| panel.vectors.copy_of(&x)).transpose()?;
        panel.pass(&self.factors[0], &x)?;
        self.report.solve_seconds += started.elapsed().as_secs_f64() - (columns.file_seconds() - file_seconds);

        let b = b.map_or_else(|| columns.load(panel, self.factors), Ok)?;
        panel.provide(self.factors, 1, 0)?;
        let b_norms = self.system.norms(&mut panel.vectors, &b, Side::Right)?;
        let equations =
            Equations { system: self.system, norm: self.norm, b, b_norms, tolerance: self.setup.options.tolerance };
        let mut reports = vec![ColumnReport::default(); panel.columns.len()];
        let (mut best, r) = equations.judge(panel, x)?;
        if self.setup.options.refine {
            let (factors, open) = (&self.factors[..], equations.missed(&best));
            Climb { equations: &equations, factors, factor: &factors[0], panel, reports: &mut reports }
                .run(&mut best, r, &open)?;
            self.climb_again(panel, &equations, &mut best, &mut reports)?;
        } else {
            panel.vectors.release(r);
        }
        for ((report, quality), missed) in reports.iter_mut().zip(&best.quality).zip(equations.missed(&best)) {
            (report.backward_error, report.converged) = (quality.backward_error, !missed);
        }
        panel.vectors.release(equations.b);
        columns.deliver(panel, self.factors, &best.x)?;
        self.report.columns.extend(reports);
        self.report.passes += panel.passes;
        Ok(())
    }

    fn climb_again(
        &mut self,
        panel: &mut Panel<W>,
        equations: &Equations<W>,
        best: &mut Iterate,
        reports: &mut [ColumnReport],
    ) -> Result<()> {
        for index in 1.. {
            let open = equations.missed(best);
            if !open.contains(&true) || (index == self.factors.len() && !self.factor_again(panel)?) {
                break;
            }
            reports
                .iter_mut()
                .zip(&open)
                .filter(|(_, open)| **open)
                .for_each(|(report, _)| report.rung = Rung::Refactorization);
            let (factors, factor) = (&self.factors[..], &self.factors[index]);
            panel.provide(factors, 2, 0)?;
            let x = panel.vectors.copy_of(&equations.b)?;
            panel.pass(factor, &x)?;
            let (mut rival, r) = equations.judge(panel, x)?;
            Climb { equations, factors, factor, panel, reports }.run(&mut rival, r, &open)?;
            best.take_better(panel, rival, &open)?;
            if equations.missed(best) != open {
                self.proven = self.proven.max(index);
            }
        }
        Ok(())
    }

    /// Adds a more careful factorization, if there is one to try.
    fn factor_again(&mut self, panel: &mut Panel<W>) -> Result<bool> {
        let Some(attempt) = self.factors.last().and_then(|last| more_careful(last, self.setup)) else {
            return Ok(false);
        };
        let started = Instant::now();
        if self.setup.budget.available() < self.setup.in_core_bytes() {
            panel.vectors.set_quota(0)?;
            self.factors
                .iter()
                .try_for_each(|factor| factor.shelf().make_room(self.setup.in_core_bytes()).map(drop))?;
        }
        self.factors.push(Factorization::new(self.setup, self.system.matrix, attempt)?);
        self.factor_seconds += started.elapsed().as_secs_f64();
        Ok(true)
    }
}

fn more_careful(last: &Factorization, setup: &Setup) -> Option<Attempt> {
    let Factorization { attempt, tally, .. } = *last;
    if attempt.precision == Precision::Single {
        return Some(Attempt::first(&setup.options));
    }
    // A claim of definiteness and static pivoting both mean that the user wants no delays.
    if setup.options.positive_definite || attempt.static_pivot.is_some() {
        return None;
    }
    if tally.zero > 0 && attempt.zero_tolerance > LEAST_ZERO_TOLERANCE {
        return Some(Attempt { zero_tolerance: LEAST_ZERO_TOLERANCE, ..attempt });
    }
    // A threshold that all pivots have already passed would change nothing.
    let threshold =
        THRESHOLDS.into_iter().find(|&threshold| threshold > attempt.threshold && threshold * tally.growth > 1.0)?;
    Some(Attempt { threshold, ..attempt })
}
