//! The norms that the backward errors are made of.

use super::equilibration::{Equilibration, PerSystem, SYSTEMS};
use super::panel::Panel;
use super::vectors::Vector;
use crate::error::Result;
use crate::scalar::Field;
use crate::scaling::larger;
use std::ops::Range;

/// Which side of the equation a block belongs to; the two are scaled in opposite ways.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Solution,
    Right,
}

impl Side {
    /// The factor that takes a row with this scale back to the user's.
    #[inline]
    pub fn unscaling(self, scale: f64) -> f64 {
        if self == Self::Solution { scale } else { scale.recip() }
    }
}

/// The norms of one column. They are infinite if an entry is not finite.
#[derive(Clone, Copy, Debug, Default)]
pub struct Norms {
    /// The ∞-norm in each system.
    pub largest: PerSystem,
    /// The 1-norm, with the rows of A equilibrated.
    pub sum: f64,
}

impl Norms {
    /// Those of two sets of rows together.
    #[inline(always)]
    fn join(self, later: Self) -> Self {
        let largest = std::array::from_fn(|system| larger(later.largest[system], self.largest[system]));
        Self { largest, sum: self.sum + later.sum }
    }
}

/// Takes blocks from the scaling of the factor to those of the judge.
#[derive(Clone, Copy)]
pub struct Measure<'a> {
    pub equilibration: &'a Equilibration,
    /// S.
    pub scale: &'a [f64],
}

impl Measure<'_> {
    /// The factors that take a row of a block to each system.
    #[inline(always)]
    pub fn factors(&self, row: usize, side: Side) -> PerSystem {
        let factors = match side {
            Side::Solution => self.equilibration.of_solution(row),
            Side::Right => self.equilibration.of_right_side(row),
        };
        let unscaling = side.unscaling(self.scale[row]);
        factors.map(|factor| factor * unscaling)
    }

    /// The weight that takes a row of a residual to its largest share in a backward error, given the reciprocals of
    /// their denominators.
    #[inline(always)]
    pub fn weight(&self, row: usize, reciprocals: &PerSystem) -> f64 {
        let factors = self.factors(row, Side::Right);
        (0..SYSTEMS).map(|system| factors[system] * reciprocals[system]).fold(0.0, f64::max)
    }

    #[inline(always)]
    fn add_rows<W: Field>(&self, norms: &mut [Norms], rows: Range<usize>, values: &[W], side: Side) {
        for (row, values) in rows.zip(values.chunks_exact(norms.len())) {
            let factors = self.factors(row, side);
            for (norms, value) in norms.iter_mut().zip(values) {
                let sizes = factors.map(|factor| factor * value.magnitude());
                *norms = norms.join(Norms { largest: sizes, sum: sizes[SYSTEMS - 1] });
            }
        }
    }

    pub fn norms<W: Field>(&self, panel: &mut Panel<W>, block: &Vector, side: Side) -> Result<Vec<Norms>> {
        let add = |norms: &mut [Norms], rows: Range<usize>, [values]: [&[W]; 1]| match norms {
            // The norms of one column stay in registers.
            [only] => {
                let mut copy = [*only];
                self.add_rows(&mut copy, rows, values, side);
                *only = copy[0];
            }
            _ => self.add_rows(norms, rows, values, side),
        };
        let norms = panel.sum_columns([block], add, Norms::join)?;
        let infinite = Norms { largest: [f64::INFINITY; SYSTEMS], sum: f64::INFINITY };
        Ok(norms.into_iter().map(|norms| if norms.sum.is_nan() { infinite } else { norms }).collect())
    }
}
