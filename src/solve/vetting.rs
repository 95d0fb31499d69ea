//! Settles what a new factor says of the spectrum, and replaces one in f32 that will not do.

use super::certificate::refinement_contracts;
use super::rank;
use super::residual::System;
use crate::error::Result;
use crate::factor::{Attempt, FactorReport, Factored, Factorization, Setup};
use crate::options::Precision;
use crate::scalar::Field;
use std::time::Instant;

/// `has_ladder` says whether solves can still fall back to f64 by themselves.
pub fn vet<W: Field>(factored: Factored<W>, has_ladder: bool) -> Result<Factored<W>> {
    let started = Instant::now();
    let Factored { setup, matrix, factorization, mut report } = factored;
    let options = &setup.options;
    let system = System::new(&setup, &matrix);
    let mut factors = vec![factorization];
    settle_rank(&setup, system, &mut factors, &mut report)?;
    let factorization = &factors[0];
    let falls_back = factorization.attempt.is_single && options.precision == Some(Precision::Mixed);
    let must_contract = falls_back && (!has_ladder || options.refuse_singular);
    if !factorization.is_faithful() && report.rank == report.n && (setup.hermitian || must_contract) {
        let contracts = refinement_contracts(&setup, system, factorization)?;
        report.inertia_certain = setup.hermitian && contracts;
        if must_contract && !contracts {
            factors.clear();
            factors.push(Factorization::new(&setup, &matrix, Attempt::widened(&setup))?);
            report = FactorReport::new(&setup, &matrix, &factors[0]).succeeding(&report);
            report.factorizations += 1;
            settle_rank(&setup, system, &mut factors, &mut report)?;
        }
    }
    report.factor_seconds += started.elapsed().as_secs_f64();
    report.check_regular(options)?;
    Ok(Factored { factorization: factors.swap_remove(0), setup, matrix, report })
}

/// For the only one of `factors`, which `report` describes before and after.
fn settle_rank<W: Field>(
    setup: &Setup,
    system: System<W>,
    factors: &mut Vec<Factorization>,
    report: &mut FactorReport,
) -> Result<()> {
    if rank::is_in_doubt(setup, &factors[0]) {
        report.factorizations += rank::settle(setup, system, factors)?;
        *report = FactorReport::new(setup, system.matrix(), &factors[0]).with_costs_of(report);
    }
    Ok(())
}
