//! Block Lanczos on (K − σM)⁻¹M, with full reorthogonalization and thick restarts.
//!
//! The basis V and the next block Q keep (K − σM)⁻¹M·V = V·H + Q·B. For an eigenpair (θ, s) of H, the pencil has an
//! eigenvalue near σ + 1/θ, and ‖B·s‖ is the residual of V·s. The operator is self-adjoint in the inner products of both
//! M and K, so buckling takes the same steps.

use super::orthonormal::{Decomposition, orthonormalize, overflow};
use super::pairs::{Pairs, RitzPairs};
use super::shift::{Operator, Product};
use super::sizes::Sizes;
use super::small::{Small, Spectrum};
use super::space::{Block, Space, rank_of};
use crate::error::Result;
use crate::scalar::Field;
use std::ops::RangeInclusive;

/// The most eigenpairs that one run is asked for.
pub const MOST_PAIRS: usize = 80;
/// Rounding errors are relative to the largest θ, so pairs this much smaller wait until that one is locked.
const RANGE: f64 = 1e4;
/// A relative residual at which a Ritz value is surely on its side of the window's edge.
const ROUGH: f64 = 1e-6;
/// The relative residuals of a converged pair: the most that is allowed, and the least that is asked for.
const LOOSEST: f64 = 1e-8;
const TIGHTEST: f64 = 1e-15;
/// The share of the tolerance that is left to the iteration.
const SAFETY: f64 = 0.05;
/// Rows whose stiffness is this many times that of others are penalties.
const PENALTY: f64 = 1e8;

/// The columns of the basis when it is restarted.
pub fn basis_size(pairs: usize, width: usize) -> usize {
    (2 * pairs.min(MOST_PAIRS) + (5 * width).max(24)).next_multiple_of(width)
}

pub struct Goal<'a> {
    pub pairs: usize,
    /// Centred on the shift. A run ends once it has passed its edge.
    pub window: RangeInclusive<f64>,
    pub tolerance: f64,
    /// Is told how many pairs have converged.
    pub progress: &'a dyn Fn(usize),
}

pub enum Outcome {
    /// The pairs nearest to the shift, orthogonal to those that are locked. There may be none.
    Converged(RitzPairs),
    Slow,
    /// As in [`Product::Swamped`].
    Swamped(Option<f64>),
}

pub fn run<W: Field>(space: &mut Space<W>, operator: &Operator, locked: &Pairs, goal: &Goal) -> Result<Outcome> {
    let width = space.width();
    let wanted = goal.pairs.min(MOST_PAIRS);
    let most_steps = 60 + 12 * wanted.max(8) / width;
    let mut next = match start(space, operator, locked)? {
        Product::Image(block) => orthonormalize(space, block, &locked.blocks(), usize::MAX)?.block,
        Product::Swamped(uncertainty) => return Ok(Outcome::Swamped(uncertainty)),
    };
    let mut basis = Vec::new();
    let mut h = Small::zeros(0, 0);
    // The last blocks of the basis, which hold all of the next image but for rounding errors.
    let mut recent = 1;
    let mut steps = 0..most_steps;
    let outcome = loop {
        if next.rank == 0 {
            break Outcome::Converged(RitzPairs::default());
        }
        if steps.next().is_none() {
            break Outcome::Slow;
        }
        let image = match operator.apply(space, &next)? {
            Product::Image(image) => image,
            Product::Swamped(uncertainty) => break Outcome::Swamped(uncertainty),
        };
        let added = next.rank;
        basis.push(next);
        let all: Vec<&Block> = locked.blocks.iter().chain(&basis).collect();
        let own = &all[locked.blocks.len()..];
        let Decomposition { block, projection, weights } = orthonormalize(space, image, &all, recent)?;
        let m = h.nrows() + added;
        h.resize_mut(m, m, 0.0.into());
        h.columns_range_mut(m - added..).copy_from(&projection.rows_range(rank_of(&all) - m..));
        next = block;
        recent = 2;

        let is_full = m + next.rank > basis_size(wanted, width);
        if !(is_full || next.rank == 0 || m <= 6 * width || m >= 2 * wanted) {
            continue;
        }
        let Spectrum { values: thetas, vectors } = Spectrum::of(&h, |theta| -theta.abs()).ok_or_else(overflow)?;
        let residuals = &weights * vectors.rows_range(m - added..);
        let convergence = convergence(&thetas, &residuals, operator.shift, &space.matrices.sizes, goal);
        (goal.progress)(convergence.pairs);
        if convergence.is_complete {
            let blocks = space.combine(own, &vectors.columns(0, convergence.pairs).into_owned())?;
            let values = thetas[..convergence.pairs].iter().map(|theta| operator.shift + theta.recip()).collect();
            break Outcome::Converged(RitzPairs { blocks, values });
        }
        if is_full {
            let kept = (wanted + 2 * width).next_multiple_of(width).max(m / 2 / width * width).min(m);
            let ritz = space.combine(own, &vectors.columns(0, kept).into_owned())?;
            space.release(std::mem::replace(&mut basis, ritz));
            h = Small::from_fn(kept, kept, |i, j| if i == j { thetas[i] } else { 0.0 }.into());
            recent = basis.len() + 1;
        }
    };
    space.release(basis.into_iter().chain([next]));
    Ok(outcome)
}

/// Random vectors. The operator first clears them of what lies in the null space of M, or in penalty rows.
fn start<W: Field>(space: &mut Space<W>, operator: &Operator, locked: &Pairs) -> Result<Product> {
    let sizes = &space.matrices.sizes;
    let mut random = space.random()?;
    if space.matrices.mass.is_none() && sizes.greatest_ratio < PENALTY * sizes.least_ratio {
        return Ok(Product::Image(random));
    }
    if !locked.blocks.is_empty() {
        // A locked pair near the shift would leave nothing else in the image.
        random = orthonormalize(space, random, &locked.blocks(), usize::MAX)?.block;
    }
    operator.apply(space, &random).inspect(|_| space.release([random]))
}

struct Convergence {
    /// The leading Ritz pairs that have converged.
    pairs: usize,
    /// Whether the run has no other to wait for.
    is_complete: bool,
}

/// The `thetas` are by descending magnitude.
fn convergence(thetas: &[f64], residuals: &Small, shift: f64, sizes: &Sizes, goal: &Goal) -> Convergence {
    for (k, theta) in thetas.iter().enumerate() {
        let value = shift + theta.recip();
        let error = residuals.column(k).norm() / theta.abs();
        let is_out_of_range = theta.abs() * RANGE <= thetas[0].abs() || !value.is_finite();
        if k == goal.pairs.min(MOST_PAIRS) || is_out_of_range || !goal.window.contains(&value) && error < ROUGH {
            return Convergence { pairs: k, is_complete: true };
        }
        // error/|θ| bounds the error of the value. After one more product with the operator, it also bounds the
        // equilibrated residual times the least scale. On a fine mesh the first is the stricter test.
        let loosest = LOOSEST.max(goal.tolerance);
        let for_value = loosest * value.abs() + f64::EPSILON * sizes.least_ratio;
        let for_residual = SAFETY * goal.tolerance * sizes.least_scale(value);
        if error > (for_value.min(for_residual) * theta.abs()).clamp(TIGHTEST, loosest) {
            return Convergence { pairs: k, is_complete: false };
        }
    }
    // The basis spans an invariant subspace, or nearly.
    Convergence { pairs: thetas.len(), is_complete: true }
}
