//! Makes a block orthonormal, and orthogonal to others, dropping the directions that it has lost. The inner product is
//! that of M, or in buckling that of K.
//!
//! Each round projects out the others, then divides by the square root of the block's own Gram matrix. That magnifies
//! what the projection left, so rounds go on until one has changed little.

use super::matrices::Form;
use super::small::{Small, Spectrum};
use super::space::{Block, Space, rank_of};
use crate::error::{Error, Result};
use crate::scalar::Field;

const MOST_ROUNDS: usize = 6;
/// A direction with less than this share of the block's size is rounding error.
const LOST: f64 = 1e-14;
/// A Gram matrix does not resolve smaller eigenvalues than this share of its largest.
const UNRESOLVED: f64 = 1e-14;
/// A unit vector that keeps this much of its square in a projection needs no other.
const SETTLED: f64 = 0.25;
/// If Σ mᵢ|xᵢ|² is this many times xᴴMx, then x is a null vector of M but for rounding errors.
const MASSLESS: f64 = 1e12;

/// W = V·projection + block·weights.
pub struct Decomposition {
    pub block: Block,
    pub projection: Small,
    pub weights: Small,
}

pub fn overflow() -> Error {
    Error::numerical("the eigenvalue iteration overflowed: scale K and M towards 1")
}

/// The first round minds only the `recent` last of the `others`, which should hold most of W.
pub fn orthonormalize<W: Field>(
    space: &mut Space<W>,
    mut w: Block,
    others: &[&Block],
    recent: usize,
) -> Result<Decomposition> {
    let mut projection = Small::zeros(rank_of(others), w.rank);
    let mut weights = Small::identity(w.rank, w.rank);
    let mut size = 0.0;
    for round in 0..MOST_ROUNDS {
        let minded = if round == 0 { &others[others.len().saturating_sub(recent)..] } else { others };
        let c = space.metric_inner(minded, &w.vector)?;
        space.subtract(&w.vector, minded, &c)?;
        let mut gained = projection.rows_range_mut(rank_of(others) - c.nrows()..);
        gained += c.columns(0, w.rank) * &weights;

        let gram = space.metric_inner(&[&w], &w.vector)?.columns(0, w.rank).into_owned();
        let Spectrum { values, vectors } = Spectrum::of(&gram, |value| -value).ok_or_else(overflow)?;
        let largest = values.first().map_or(0.0, |value| value.max(0.0));
        let turned = vectors.adjoint() * &weights;
        if round == 0 {
            size = largest.sqrt() + c.norm();
        }
        let length = |k: usize| values[k].max(UNRESOLVED * largest).sqrt();
        let is_last = round + 1 == MOST_ROUNDS;
        let is_settled = |k: &usize| round > 0 && values[*k] > SETTLED;
        let mut kept: Vec<usize> = (0..w.rank)
            .filter(|k| length(*k) * turned.row(*k).norm() > LOST * size && (!is_last || is_settled(k)))
            .collect();
        let inverse_root = Small::from_fn(w.rank, kept.len(), |i, j| vectors[(i, kept[j])] / length(kept[j]));
        w = space.transform(w, &inverse_root)?;
        if space.matrices.form == Form::SingularMass {
            w = drop_massless(space, w, &mut kept)?;
        }
        weights = Small::from_fn(kept.len(), weights.ncols(), |i, j| turned[(kept[i], j)] * length(kept[i]));
        if kept.iter().all(is_settled) {
            break;
        }
    }
    Ok(Decomposition { block: w, projection, weights })
}

/// Drops the columns whose unit length is made of rounding errors, and their `labels`.
fn drop_massless<W: Field>(space: &mut Space<W>, w: Block, labels: &mut Vec<usize>) -> Result<Block> {
    let masses = &space.matrices.sizes.mass;
    let squares = space.weighted_squares(&w, |row| masses[row])?;
    let columns: Vec<usize> = (0..w.rank).filter(|&c| squares[c] < MASSLESS).collect();
    if columns.len() == w.rank {
        return Ok(w);
    }
    *labels = columns.iter().map(|&c| labels[c]).collect();
    let selection = Small::identity(w.rank, w.rank).select_columns(&columns);
    space.transform(w, &selection)
}
