//! Takes Ritz pairs to the tolerance, and keeps only those that reach it.
//!
//! x − (K − σM)⁻¹(K − λM)x is (λ − σ)·(K − σM)⁻¹M·x. As a product with the operator it purifies x of what lies in the
//! null space of M, and in this form it is a step of iterative refinement too, so the rounding errors of the factor do not
//! matter. Rayleigh–Ritz on the pencil itself follows.

use super::matrices::Form;
use super::orthonormal::{orthonormalize, overflow};
use super::pairs::{Pairs, RitzPairs};
use super::residual::residual;
use super::shift::Operator;
use super::small::{Small, Spectrum};
use super::space::{Block, Space, rank_of};
use crate::error::Result;
use crate::scalar::Field;

const MOST_STEPS: usize = 4;
/// The share of the tolerance to aim at. The rest is for making slices orthogonal.
const AIM: f64 = 0.3;

pub fn refine<W: Field>(
    space: &mut Space<W>,
    operator: &Operator,
    locked: &Pairs,
    ritz: RitzPairs,
    tolerance: f64,
) -> Result<Pairs> {
    let mut pairs = step(space, operator, locked, ritz)?;
    for _ in 1..MOST_STEPS {
        if pairs.estimates.iter().all(|pair| pair.meets(tolerance, AIM)) {
            break;
        }
        pairs = step(space, operator, locked, pairs.into())?;
    }
    pairs.retain(space, |pair| pair.meets(tolerance, 1.0))
}

fn step<W: Field>(space: &mut Space<W>, operator: &Operator, locked: &Pairs, ritz: RitzPairs) -> Result<Pairs> {
    let mut values = &ritz.values[..];
    for block in &ritz.blocks {
        let correction = residual(space, &block.vector, values.split_off(..block.rank).unwrap_or_default())?;
        space.solve(&operator.factor, &correction)?;
        space.vectors.update(&block.vector, [&correction], |_, x, [correction]| {
            x.iter_mut().zip(correction).for_each(|(x, correction)| *x -= *correction)
        })?;
        space.vectors.release(correction);
    }
    rayleigh_ritz(space, ritz.blocks, &locked.blocks())
}

/// The Ritz pairs of the pencil, by ascending values, in what the `blocks` span beside the `others`.
pub fn rayleigh_ritz<W: Field>(space: &mut Space<W>, blocks: Vec<Block>, others: &[&Block]) -> Result<Pairs> {
    let mut basis = Vec::new();
    for block in blocks {
        let earlier: Vec<&Block> = others.iter().copied().chain(&basis).collect();
        basis.push(orthonormalize(space, block, &earlier, usize::MAX)?.block);
    }
    // In an M-orthonormal basis K has the eigenvalues λ, and in a K-orthonormal one M has 1/λ.
    let is_buckling = space.matrices.form == Form::Buckling;
    let value_of = |projected: f64| if is_buckling { projected.recip() } else { projected };
    let all: Vec<&Block> = basis.iter().collect();
    let mut h = Small::zeros(rank_of(&all), rank_of(&all));
    for (index, Block { vector, rank }) in basis.iter().enumerate() {
        let image =
            if is_buckling { space.times_mass(vector) } else { space.times(&space.matrices.stiffness, vector) }?;
        let products = space.inner(&all[..=index], &image)?;
        h.view_mut((0, products.nrows() - rank), (products.nrows(), *rank)).copy_from(&products.columns(0, *rank));
        space.vectors.release(image);
    }
    let Spectrum { values, vectors } = Spectrum::of(&h, value_of).ok_or_else(overflow)?;
    let finite: Vec<usize> = (0..values.len()).filter(|&k| value_of(values[k]).is_finite()).collect();
    let blocks = space.combine(&all, &vectors.select_columns(&finite))?;
    space.release(basis);
    RitzPairs { blocks, values: finite.iter().map(|&k| value_of(values[k])).collect() }.measured(space)
}
