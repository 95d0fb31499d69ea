//! The componentwise backward error of a solution, and a bound on its forward error.
//!
//! With γ the rounding error of each row's residual, ‖x − x̂‖∞ ≤ ‖ |A⁻¹|·(|r| + γ·(|A||x̂| + |b|)) ‖∞.

use super::equations::Equations;
use crate::error::Result;
use crate::factor::Factorization;
use crate::scalar::Field;
use crate::solve::equilibration::GIVEN;
use crate::solve::estimate::weighted_inverse_norms;
use crate::solve::norms::Side;
use crate::solve::panel::Panel;
use crate::solve::report::ColumnReport;
use crate::solve::vectors::Vector;

/// The inverse is that of `factors[used]`.
pub fn add_bounds<W: Field>(
    equations: &Equations<W>,
    panel: &mut Panel<W>,
    factors: &[Factorization],
    used: usize,
    x: &Vector,
    reports: &mut [ColumnReport],
) -> Result<()> {
    let weights = equations.magnitudes(panel, factors, x)?;
    panel.provide(factors, 3, 0)?;
    let r = equations.residual(panel, x)?;
    let x_norms = equations.measure.norms(panel, x, Side::Solution)?;
    let componentwise = equations.componentwise(panel, &x_norms, [&r, &weights])?;

    let minus_ones = panel.vectors.zeros();
    let terms = panel.vectors.zeros();
    panel.update(&minus_ones, [], |_, values, []| values.fill(-W::one()))?;
    equations.system.subtract_pattern(&mut panel.vectors, &terms, &minus_ones)?;
    panel.update(&weights, [&r, &terms], |_, weights, [r, terms]| {
        for (weight, (r, terms)) in weights.iter_mut().zip(r.iter().zip(terms)) {
            *weight = W::from_f64(r.magnitude() + (terms.magnitude() + 1.0) * f64::EPSILON * weight.magnitude());
        }
    })?;
    [r, minus_ones, terms].into_iter().for_each(|vector| panel.vectors.release(vector));

    let errors = weighted_inverse_norms(panel, factors, used, &weights)?;
    panel.vectors.release(weights);
    for (c, report) in reports.iter_mut().enumerate() {
        let bound = if errors[c] == 0.0 { 0.0 } else { errors[c] / x_norms[c].largest[GIVEN] };
        report.componentwise_backward_error = Some(componentwise[c]);
        report.forward_error_bound =
            Some(if factors[used].tally.zero > 0 || bound.is_nan() { f64::INFINITY } else { bound });
    }
    Ok(())
}
