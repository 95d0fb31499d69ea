//! A primal-dual interior-point method with inertia correction, on a problem that is not convex:
//!
//! minimize Σ (wᵢ·xᵢ − xᵢ²) subject to x ≥ 0, with each group of the variables summing to 1.
//!
//! Newton's step leads downhill only if the KKT matrix has as many negative eigenvalues as there are constraints. If it
//! has more, δ is added to the Hessian's diagonal until it does. One analysis serves all those factorizations.

use oocldl::{Options, Result, Solver, SymmetricMatrix};

const GROUPS: usize = 200;
const GROUP: usize = 4;
const N: usize = GROUPS * GROUP;

/// In each group one variable is the cheapest, and the minimum gives it everything.
fn weight(i: usize) -> f64 {
    ((i + i / GROUP) % GROUP) as f64 / 4.0
}

/// [H + Z/X, Jᵀ; J, 0].
fn kkt(x: &[f64], z: &[f64]) -> Result<SymmetricMatrix<f64>> {
    let entries = (0..N).flat_map(|i| [(i, i, z[i] / x[i] - 2.0), (N + i / GROUP, i, 1.0)]);
    SymmetricMatrix::from_triplets(N + GROUPS, entries)
}

/// Moves along `step` as far as keeps every value positive.
fn advance(values: &mut [f64], step: &[f64]) {
    let limits = values.iter().zip(step).filter(|(_, step)| **step < 0.0).map(|(value, step)| -0.99 * value / step);
    let length = limits.fold(1.0, f64::min);
    values.iter_mut().zip(step).for_each(|(value, step)| *value += length * step);
}

/// The minimizer, and the number of corrections.
fn minimize() -> Result<(Vec<f64>, usize)> {
    let (mut x, mut z, mut corrections) = (vec![1.0 / GROUP as f64; N], vec![0.1; N], 0);
    let primal = SymmetricMatrix::from_triplets(N + GROUPS, (0..N).map(|i| (i, i, 1.0)))?;
    let mut solver = Solver::new(kkt(&x, &z)?, &Options::new())?;
    for barrier in (0..40).map(|step| 0.02 * 0.6f64.powi(step)) {
        let mut delta = 1e-2;
        while solver.inertia().is_some_and(|inertia| inertia.positive < N) {
            solver.shift(-delta, Some(&primal))?;
            (delta, corrections) = (8.0 * delta, corrections + 1);
        }
        let gradient = (0..N).map(|i| barrier / x[i] + 2.0 * x[i] - weight(i));
        let shortfall = x.chunks(GROUP).map(|group| 1.0 - group.iter().sum::<f64>());
        let step = solver.solve(&gradient.chain(shortfall).collect::<Vec<_>>())?;
        let dual_step: Vec<f64> = (0..N).map(|i| (barrier - z[i] * step[i]) / x[i] - z[i]).collect();
        advance(&mut x, &step[..N]);
        advance(&mut z, &dual_step);
        solver.refactor(kkt(&x, &z)?)?;
    }
    Ok((x, corrections))
}

fn main() -> Result<()> {
    let (x, corrections) = minimize()?;
    let objective: f64 = x.iter().enumerate().map(|(i, x)| weight(i) * x - x * x).sum();
    println!("minimum {objective:.6}, after {corrections} corrections of the inertia");
    Ok(())
}

#[test]
fn it_ends_at_the_cheapest_vertex() {
    let (x, corrections) = minimize().unwrap();
    assert!(corrections > 0 && x.iter().enumerate().all(|(i, x)| (x - f64::from(weight(i) == 0.0)).abs() < 1e-7));
}
