//! Block Lanczos on (K − σM)⁻¹M, with full reorthogonalization and thick restarts.
//!
//! The basis V and the next block Q keep (K − σM)⁻¹M·V = V·H + Q·B. For an eigenpair (θ, s) of H, the pencil has an
//! eigenvalue near σ + 1/θ, and ‖B·s‖ is the residual of V·s.

use super::matrices::Shifted;
use super::orthonormal::{Decomposition, orthonormalize, overflow};
use super::pairs::Pairs;
use super::small::{Small, Spectrum};
use super::space::{Block, Space, rank_of};
use crate::error::Result;
use crate::scalar::Field;
use std::ops::RangeInclusive;

/// The most eigenpairs that one run is asked for.
pub const MOST_PAIRS: usize = 80;
/// Rounding errors are relative to the largest θ, so pairs this much smaller wait until that one is locked.
const RANGE: f64 = 1e4;

/// The columns of the basis when it is restarted.
pub fn basis_size(pairs: usize, width: usize) -> usize {
    (2 * pairs.min(MOST_PAIRS) + (5 * width).max(24)).next_multiple_of(width)
}

pub struct Goal {
    pub pairs: usize,
    /// Centred on the shift. A run ends once it has passed its edge.
    pub window: RangeInclusive<f64>,
    pub tolerance: f64,
}

/// The converged pairs nearest to the shift, orthogonal to those `locked`; nothing if they are slow to come.
pub fn run<W: Field>(space: &mut Space<W>, shifted: &Shifted, locked: &Pairs, goal: &Goal) -> Result<Option<Pairs>> {
    let (width, wanted) = (space.width(), goal.pairs.min(MOST_PAIRS));
    let mut start = Block { vector: space.random()?, rank: width };
    if space.matrices.mass.is_some() {
        // This leaves nothing in the null space of M.
        let image = apply(space, shifted, &start)?;
        space.release([std::mem::replace(&mut start, image)]);
    }
    let mut next = orthonormalize(space, start, &locked.blocks(), usize::MAX)?.block;
    let (mut basis, mut h, mut recent) = (Vec::new(), Small::zeros(0, 0), 1);
    let mut found = (next.rank == 0).then(Pairs::default);
    for _ in 0..60 + 12 * wanted.max(8) / width {
        if found.is_some() {
            break;
        }
        let (image, added) = (apply(space, shifted, &next)?, next.rank);
        basis.push(next);
        let all: Vec<&Block> = locked.blocks.iter().chain(&basis).collect();
        let Decomposition { block, projection, weights } =
            orthonormalize(space, image, &all, std::mem::replace(&mut recent, 2))?;
        let (own, m) = (&all[locked.blocks.len()..], h.nrows() + added);
        h.resize_mut(m, m, 0.0.into());
        h.columns_range_mut(m - added..).copy_from(&projection.rows_range(rank_of(&all) - m..));
        next = block;

        let is_full = m + next.rank > basis_size(wanted, width);
        if !(is_full || next.rank == 0 || m <= 6 * width || m >= 2 * wanted) {
            continue;
        }
        let Spectrum { values, vectors } = Spectrum::of(&h, |theta| -theta.abs()).ok_or_else(overflow)?;
        let residuals = &weights * vectors.rows_range(m - added..);
        if let Some(count) = harvest(space, shifted.shift, (&values, &residuals), goal) {
            let blocks = space.combine(own, &vectors.columns(0, count).into_owned())?;
            let values = values[..count].iter().map(|theta| shifted.shift + theta.recip()).collect();
            found = Some(Pairs { blocks, values, residuals: Vec::new() });
        } else if is_full {
            let kept = (wanted + 2 * width).next_multiple_of(width).max(m / 2 / width * width).min(m);
            let ritz = space.combine(own, &vectors.columns(0, kept).into_owned())?;
            space.release(std::mem::replace(&mut basis, ritz));
            h = Small::from_fn(kept, kept, |i, j| if i == j { values[i] } else { 0.0 }.into());
            recent = basis.len() + 1;
        }
    }
    space.release(basis.into_iter().chain([next]));
    Ok(found)
}

fn apply<W: Field>(space: &mut Space<W>, shifted: &Shifted, block: &Block) -> Result<Block> {
    let vector = space.times_mass(&block.vector)?;
    space.solve(shifted, &vector).map(|()| Block { vector, rank: block.rank })
}

/// How many of the Ritz pairs, by descending |θ|, to take, if the run can end.
fn harvest<W: Field>(
    space: &Space<W>,
    shift: f64,
    (thetas, residuals): (&[f64], &Small),
    goal: &Goal,
) -> Option<usize> {
    let [stiffness, mass] = space.matrices.norms;
    for (k, theta) in thetas.iter().enumerate() {
        let (value, error) = (shift + theta.recip(), residuals.column(k).norm() / theta.abs());
        if k == goal.pairs.min(MOST_PAIRS) || theta.abs() * RANGE <= thetas[0].abs() || *theta == 0.0 {
            return Some(k);
        }
        if !goal.window.contains(&value) && error < 1e-6 {
            return Some(k);
        }
        // One more product with the operator leaves a residual of at most ‖M‖·error/|θ|.
        let allowed = (0.05 * goal.tolerance * (stiffness / mass + value.abs()) * theta.abs())
            .clamp(1e-15, 1e-8f64.max(goal.tolerance));
        if error > allowed {
            return None;
        }
    }
    // The basis spans an invariant subspace, or nearly.
    Some(thetas.len())
}
