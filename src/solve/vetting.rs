//! Settles what a new factor says of the spectrum, and replaces one in f32 that will not do.

use super::certificate::refinement_contracts;
use super::residual::System;
use crate::error::Result;
use crate::factor::{Attempt, FactorReport, Factored, Factorization};
use crate::options::Precision;
use crate::scalar::Field;
use std::time::Instant;

/// `has_ladder` says whether solves can still fall back to f64 by themselves.
pub fn vet<W: Field>(factored: Factored<W>, has_ladder: bool) -> Result<Factored<W>> {
    let (started, Factored { setup, matrix, mut factorization, mut report }) = (Instant::now(), factored);
    let (options, system) = (&setup.options, System { matrix: &matrix, scale: &setup.scale });
    let falls_back = factorization.attempt.is_single && options.precision == Some(Precision::Mixed);
    let must_contract = falls_back && (!has_ladder || options.refuse_singular);
    if !factorization.is_faithful() && report.rank == report.n && (setup.hermitian || must_contract) {
        let contracts = refinement_contracts(&setup, system, &factorization)?;
        report.inertia_certain = setup.hermitian && contracts;
        if must_contract && !contracts {
            drop(factorization);
            factorization = Factorization::new(&setup, &matrix, Attempt::widened(options))?;
            report = FactorReport::new(&setup, &matrix, &factorization).succeeding(&report);
            report.factorizations += 1;
        }
    }
    report.factor_seconds += started.elapsed().as_secs_f64();
    report.check_regular(options)?;
    Ok(Factored { setup, matrix, factorization, report })
}
