//! Settles what a new factor says of the spectrum, and replaces an approximate one that will not do.

use super::certificate::refinement_contracts;
use super::rank;
use super::residual::System;
use crate::error::Result;
use crate::factor::{FactorReport, Factored, Factorization, Setup};
use crate::scalar::Field;
use std::time::Instant;

/// `has_ladder` says whether solves can still fall back to an exact factor by themselves.
pub fn vet<W: Field>(factored: Factored<W>, has_ladder: bool) -> Result<Factored<W>> {
    let started = Instant::now();
    let Factored { setup, matrix, factorization, mut report } = factored;
    let options = &setup.options;
    let system = System::new(&setup, &matrix);
    let mut factors = vec![factorization];
    settle_rank(&setup, system, &mut factors, &mut report)?;
    while !factors[0].is_faithful() && report.rank == report.n {
        let factorization = &factors[0];
        let is_compressed = report.compression.is_some();
        let must_contract = !has_ladder || options.refuse_singular || (is_compressed && options.error_bounds);
        let fall_back = factorization.attempt.more_exact_than(&factorization.tally, &setup).filter(|_| must_contract);
        if !setup.hermitian && !is_compressed && fall_back.is_none() {
            break;
        }
        if refinement_contracts(&setup, system, factorization)? {
            report.certify();
            break;
        }
        let Some(attempt) = fall_back else { break };
        factors.clear();
        factors.push(Factorization::new(&setup, &matrix, attempt)?);
        report = FactorReport::new(&setup, &matrix, &factors[0]).succeeding(&report);
        report.factorizations += 1;
        settle_rank(&setup, system, &mut factors, &mut report)?;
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
