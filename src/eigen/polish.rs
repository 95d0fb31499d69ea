//! Takes Ritz pairs to the tolerance, and keeps only those that reach it.
//!
//! x − (K − σM)⁻¹(K − λM)x is (λ − σ)·(K − σM)⁻¹M·x. As a product with the operator it removes what lies in the null
//! space of M, and in this form it is a step of refinement too, so the rounding errors of the factor do not matter.
//! Rayleigh–Ritz on K itself follows.

use super::matrices::Shifted;
use super::orthonormal::{orthonormalize, overflow};
use super::pairs::Pairs;
use super::small::{Small, Spectrum};
use super::space::{Block, Space, rank_of};
use crate::error::Result;
use crate::scalar::Field;

const MOST_STEPS: usize = 4;

pub fn polish<W: Field>(
    space: &mut Space<W>,
    shifted: &Shifted,
    locked: &Pairs,
    mut pairs: Pairs,
    tolerance: f64,
) -> Result<Pairs> {
    for _ in 0..MOST_STEPS {
        let (mut basis, mut values) = (Vec::new(), &pairs.values[..]);
        for block in pairs.blocks {
            let (step, _) = space.residual(&block.vector, values.split_off(..block.rank).unwrap_or_default())?;
            space.solve(shifted, &step)?;
            space.vectors.update(&block.vector, [&step], |_, x, [step]| {
                x.iter_mut().zip(step).for_each(|(x, step)| *x -= *step)
            })?;
            space.vectors.release(step);
            let others: Vec<&Block> = locked.blocks.iter().chain(&basis).collect();
            basis.push(orthonormalize(space, block, &others, usize::MAX)?.block);
        }
        pairs = rayleigh_ritz(space, basis)?;
        // Some margin is left for making slices orthogonal.
        if pairs.residuals.iter().all(|&residual| residual <= 0.3 * tolerance) {
            break;
        }
    }
    let good = (0..pairs.values.len()).filter(|&k| pairs.residuals[k] <= tolerance).collect();
    pairs.select(space, good)
}

fn rayleigh_ritz<W: Field>(space: &mut Space<W>, basis: Vec<Block>) -> Result<Pairs> {
    let all: Vec<&Block> = basis.iter().collect();
    let mut h = Small::zeros(rank_of(&all), rank_of(&all));
    for (index, block) in basis.iter().enumerate() {
        let image = space.times(&space.matrices.stiffness, &block.vector)?;
        let products = space.inner(&all[..=index], &image)?;
        h.view_mut((0, products.nrows() - block.rank), (products.nrows(), block.rank))
            .copy_from(&products.columns(0, block.rank));
        space.vectors.release(image);
    }
    let Spectrum { values, vectors } = Spectrum::of(&h, |value| value).ok_or_else(overflow)?;
    let mut pairs = Pairs { blocks: space.combine(&all, &vectors)?, values, residuals: Vec::new() };
    space.release(basis);
    pairs.measure(space).map(|()| pairs)
}
