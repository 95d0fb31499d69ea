//! The accuracy ladder: solve, refine, FGMRES, and factor again more carefully.

mod bounds;
mod climb;
mod equations;
mod fgmres;
mod quality;

pub use equations::Judge;

use super::columns::Columns;
use super::norms::{Measure, Side};
use super::panel::{Panel, Panels};
use super::rank;
use super::report::{ColumnReport, Rung, SolveReport};
use super::residual::System;
use crate::error::Result;
use crate::factor::{Factorization, Setup};
use crate::resources::trace;
use crate::scalar::Field;
use climb::Climb;
use equations::{Equations, Iterate};
use std::time::Instant;

/// One solve on its way up.
pub struct Ascent<'a, W> {
    pub setup: &'a Setup,
    pub system: System<'a, W>,
    pub measure: Measure<'a>,
    pub judge: Option<&'a Judge<W>>,
    /// Every panel starts from the first, so that no column's result depends on how they are cut into panels.
    pub factors: &'a mut Vec<Factorization>,
    /// The factor for later solves: the last that brought a column within the tolerance, or replaced an approximate one.
    pub proven: usize,
    /// The factorizations that it made, those that were thrown away included, and their time.
    pub factorizations: usize,
    pub factor_seconds: f64,
    pub report: SolveReport,
}

impl<W: Field> Ascent<'_, W> {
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
        trace::stage("solve");
        let started = Instant::now();
        let file_seconds = columns.file_seconds();
        self.factors[0].source().map_if_it_fits(self.setup.footprint.headroom)?;
        let x = columns.load(panel, self.factors)?;
        // Without room for a copy, b is loaded again later, which leaves the first pass all the memory.
        panel.provide(self.factors, 1, 0)?;
        let has_room = panel.vectors.can_hold(2);
        let b = has_room.then(|| panel.copy_of(&x)).transpose()?;
        columns.first_pass(panel, &self.factors[0], &x)?;
        self.report.solve_seconds += started.elapsed().as_secs_f64() - (columns.file_seconds() - file_seconds);
        trace::stage("refine");

        let b = b.map_or_else(|| columns.load(panel, self.factors), Ok)?;
        panel.provide(self.factors, 1, 0)?;
        let b_norms = self.measure.norms(panel, &b, Side::Right)?;
        let mut equations = Equations {
            system: self.system,
            measure: self.measure,
            b,
            b_norms,
            terms: self.terms_with(0),
            tolerance: self.setup.options.tolerance.unwrap_or(0.0),
            judge: self.judge,
        };
        let mut reports = vec![ColumnReport::default(); panel.columns.len()];
        let (mut best, r) = equations.assess(panel, self.factors, x)?;
        if self.setup.options.refine {
            let factors = &self.factors[..];
            let open = equations.missed(&best);
            Climb { equations: &equations, factors, factor: &factors[0], panel, reports: &mut reports }
                .run(&mut best, r, &open)?;
            self.climb_again(panel, &mut equations, &mut best, &mut reports)?;
        } else {
            panel.vectors.release(r);
        }
        for ((report, quality), missed) in reports.iter_mut().zip(&best.quality).zip(equations.missed(&best)) {
            report.backward_error = quality.backward_error;
            report.error = quality.error;
            report.converged = !missed;
        }
        if self.setup.options.error_bounds {
            bounds::add_bounds(&equations, panel, self.factors, self.proven, &best.x, &mut reports)?;
        }
        panel.vectors.release(equations.b);
        panel.begin_delivery()?;
        columns.deliver(panel, self.factors, &best.x)?;
        self.report.columns.extend(reports);
        self.report.passes += panel.passes;
        let history = &mut self.report.history;
        history.resize(history.len().max(panel.history.len()), 0.0);
        history.iter_mut().zip(&panel.history).for_each(|(worst, error)| *worst = worst.max(*error));
        Ok(())
    }

    fn climb_again(
        &mut self,
        panel: &mut Panel<W>,
        equations: &mut Equations<W>,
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
            equations.terms = equations.terms.max(self.terms_with(index));
            let factors = &self.factors[..];
            let factor = &factors[index];
            panel.provide(factors, 2, 0)?;
            let x = panel.copy_of(&equations.b)?;
            panel.pass(factor, &x)?;
            let (mut rival, r) = equations.assess(panel, self.factors, x)?;
            Climb { equations, factors, factor, panel, reports }.run(&mut rival, r, &open)?;
            best.take_better(panel, rival, &open)?;
            if equations.missed(best) != open || factors[index - 1].is_approximate() {
                self.proven = self.proven.max(index);
            }
        }
        Ok(())
    }

    /// [`Equations::terms`], by what one of the factors says of the matrix.
    fn terms_with(&self, index: usize) -> usize {
        if self.factors[index].tally.zero > 0 { self.system.matrix().n() } else { 1 }
    }

    /// Adds a more careful factorization, if there is one to try.
    fn factor_again(&mut self, panel: &mut Panel<W>) -> Result<bool> {
        let options = &self.setup.options;
        let next = self.factors.last().and_then(|last| last.attempt.more_careful(&last.tally, self.setup));
        let Some(attempt) = next.filter(|_| options.ladder.refactorization) else { return Ok(false) };
        let started = Instant::now();
        let needed = self.setup.in_core_bytes(attempt);
        if self.setup.budget.available() < needed {
            panel.vectors.set_quota(0)?;
            self.factors.iter().try_for_each(|factor| factor.source().make_room(needed).map(drop))?;
        }
        let is_first_exact = self.factors.iter().all(Factorization::is_approximate);
        let factorization = Factorization::new(self.setup, self.system.matrix(), attempt)?;
        let is_in_doubt = is_first_exact && rank::is_in_doubt(self.setup, &factorization);
        self.factors.push(factorization);
        self.factorizations += 1;
        if is_in_doubt {
            panel.vectors.set_quota(0)?;
            self.factorizations += rank::settle(self.setup, self.system, self.factors)?;
        }
        self.factor_seconds += started.elapsed().as_secs_f64();
        Ok(true)
    }
}
