//! The spectral transformation (K − σM)⁻¹M, and the moves that keep σ clear of the eigenvalues.
//!
//! Within rounding of an eigenvalue, the factor is that of a singular matrix: one direction swamps all others in a
//! solution, and refinement does not converge. That shows in how much a solve magnifies its right-hand side.

use super::matrices::Ldl;
use super::null_vectors::singular_pencil;
use super::sizes::{GROWTH, ROUNDING};
use super::space::{Block, Space};
use crate::error::Result;
use crate::scalar::Field;

/// In uncertainties of an eigenvalue: how near is too near, and how far a shift then moves.
const TOO_NEAR: f64 = 10.0;
const STEP: f64 = 100.0;
/// After this many moves the eigenvalues are denser than their uncertainties, and one shift is as good as another.
const MOST_MEASURED_MOVES: usize = 3;
/// A factor that is exactly singular, or overflows, shows no uncertainty. Steps then grow by this much each time.
const BLIND_GROWTH: f64 = 1e3;
const MOST_MOVES: usize = 16;

/// A shift, which remembers how it has had to move.
pub struct Shift {
    target: f64,
    /// It moves down, where K − σM is definite if the target is the lowest eigenvalue.
    offset: f64,
    moves: usize,
}

/// What a product with the operator gave.
pub enum Product {
    Image(Block),
    /// The shift is too near to an eigenvalue, which has this uncertainty if that could be measured.
    Swamped(Option<f64>),
}

pub struct Operator {
    pub shift: f64,
    pub factor: Ldl,
    pub may_move: bool,
}

impl Shift {
    pub fn new(target: f64) -> Self {
        Self { target, offset: 0.0, moves: 0 }
    }

    /// Factors K − σM, after any moves that it takes to have no zero pivot.
    pub fn operator<W: Field>(&mut self, space: &mut Space<W>) -> Result<Operator> {
        let matrices = space.matrices;
        loop {
            let shift = self.target - self.offset;
            let factor = matrices.factor(&matrices.shifted(shift)?, matrices.attempt(), space.bytes, space.work)?;
            if factor.factorization.tally.zero == 0 {
                return Ok(Operator { shift, factor, may_move: self.moves < MOST_MEASURED_MOVES });
            }
            self.move_away(space, None)?;
        }
    }

    /// Moves away from an eigenvalue with this `uncertainty`.
    pub fn move_away<W: Field>(&mut self, space: &Space<W>, uncertainty: Option<f64>) -> Result<()> {
        let least = STEP * space.matrices.sizes.resolution(self.target);
        let offset =
            uncertainty.map_or(BLIND_GROWTH * self.offset, |uncertainty| STEP * uncertainty + 2.0 * self.offset);
        self.offset = offset.max(least);
        self.moves += 1;
        if self.moves > MOST_MOVES { Err(singular_pencil()) } else { Ok(()) }
    }

    /// Moves far enough for a factor whose pivots have grown.
    pub fn move_further<W: Field>(&mut self, space: &Space<W>) -> Result<()> {
        self.move_away(space, Some(GROWTH * ROUNDING * space.matrices.sizes.least_scale(self.target)))
    }
}

impl Operator {
    pub fn apply<W: Field>(&self, space: &mut Space<W>, block: &Block) -> Result<Product> {
        let sizes = &space.matrices.sizes;
        let weight = |row: usize| sizes.of_row(row, self.shift);
        let image = Block { vector: space.times_mass(&block.vector)?, rank: block.rank };
        let before = space.weighted_squares(&image, |row| weight(row).recip())?;
        space.solve(&self.factor, &image.vector)?;
        let after = space.weighted_squares(&image, weight)?;
        if !after.iter().all(|square| square.is_finite()) {
            space.release([image]);
            return Ok(Product::Swamped(None));
        }
        // A lower bound on the inverse of the equilibrated K − σM.
        let is_swamped = |&c: &usize| (TOO_NEAR * ROUNDING).powi(2) * after[c] > before[c];
        let Some(column) = (0..block.rank).find(is_swamped).filter(|_| self.may_move) else {
            return Ok(Product::Image(image));
        };
        // That column is all but an eigenvector.
        let inertia_forces = space.times_mass(&image.vector)?;
        let mass = space.inner(&[&image], &inertia_forces)?[(column, column)].re.abs();
        space.vectors.release(inertia_forces);
        space.release([image]);
        Ok(Product::Swamped(Some(ROUNDING * after[column] / mass).filter(|uncertainty| uncertainty.is_finite())))
    }
}
