//! Shows that a rounded, compressed or perturbed factor F has the inertia of A.
//!
//! If I − F⁻¹A contracts, no matrix between F and A is singular, so no eigenvalue changes sign on the way.

use super::panel::Panels;
use super::residual::System;
use crate::error::Result;
use crate::factor::{Factorization, Setup};
use crate::scalar::Field;

const MOST_STEPS: usize = 12;
const CONTRACTION: f64 = 0.5;
/// The entries start at about 1. A direction that does not contract is missed with about this probability.
const VANISHED: f64 = 1e-4;

/// Whether plain refinement of A·e = 0 takes a random start to nothing.
pub fn refinement_contracts<W: Field>(setup: &Setup, system: System<W>, factorization: &Factorization) -> Result<bool> {
    let factors = std::slice::from_ref(factorization);
    let mut contracts = false;
    Panels::new::<W>(setup, factors, 1).for_each::<W>(|panel| {
        panel.provide(factors, 2, 0)?;
        let e = panel.vectors.zeros();
        let mut random = fastrand::Rng::with_seed(0);
        let mut entry = || W::from_parts(2.0 * random.f64() - 1.0, 2.0 * random.f64() - 1.0);
        panel.vectors.update(&e, [], |_, e, []| e.fill_with(&mut entry))?;
        let mut last = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            let step = panel.vectors.zeros();
            system.subtract_product(&mut panel.vectors, &step, &e)?;
            panel.pass(factorization, &step)?;
            panel.update(&e, [&step], |_, e, [step]| e.iter_mut().zip(step).for_each(|(e, step)| *e += *step))?;
            let add = |sums: &mut [f64], _, [e]: [&[W]; 1]| e.iter().for_each(|e| sums[0] += e.magnitude().powi(2));
            let square = panel.sum_columns([&e], add, |left, right| left + right)?[0];
            panel.vectors.release(step);
            contracts = square.sqrt() < VANISHED;
            if contracts || !square.is_finite() || square.sqrt() > CONTRACTION * last {
                break;
            }
            last = square.sqrt();
        }
        Ok(())
    })?;
    Ok(contracts)
}
