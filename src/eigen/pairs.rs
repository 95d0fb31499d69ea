//! Eigenvalues with their vectors.

use super::small::Small;
use super::space::{Block, Space};
use crate::error::Result;
use crate::io::Outlet;
use crate::resources::fallible::filled;
use crate::scalar::Field;

/// A value for each column that the blocks have in use.
#[derive(Default)]
pub struct Pairs {
    pub blocks: Vec<Block>,
    pub values: Vec<f64>,
    /// Empty until they have been measured.
    pub residuals: Vec<f64>,
}

impl Pairs {
    pub fn blocks(&self) -> Vec<&Block> {
        self.blocks.iter().collect()
    }

    pub fn append(&mut self, other: Self) {
        self.blocks.extend(other.blocks);
        self.values.extend(other.values);
        self.residuals.extend(other.residuals);
    }

    /// The places of the pairs by ascending `key` of their values.
    pub fn ranked(&self, key: impl Fn(f64) -> f64) -> Vec<usize> {
        let mut places: Vec<usize> = (0..self.values.len()).collect();
        places.sort_by(|&i, &j| key(self.values[i]).total_cmp(&key(self.values[j])));
        places
    }

    /// Keeps those at some `places`, by ascending values.
    pub fn select<W: Field>(self, space: &mut Space<W>, mut places: Vec<usize>) -> Result<Self> {
        places.sort_by(|&i, &j| self.values[i].total_cmp(&self.values[j]).then(i.cmp(&j)));
        if places.iter().copied().eq(0..self.values.len()) {
            return Ok(self);
        }
        let mut blocks = Vec::new();
        for places in places.chunks(space.width()) {
            let selection = Small::from_fn(self.values.len(), places.len(), |i, j| f64::from(i == places[j]).into());
            blocks.extend(space.combine(&self.blocks(), &selection)?);
        }
        space.release(self.blocks);
        let [values, residuals] =
            [self.values, self.residuals].map(|all| places.iter().map(|&place| all[place]).collect());
        Ok(Self { blocks, values, residuals })
    }

    pub fn measure<W: Field>(&mut self, space: &mut Space<W>) -> Result<()> {
        self.residuals.clear();
        for block in &self.blocks {
            let (r, sizes) = space.residual(&block.vector, &self.values[self.residuals.len()..][..block.rank])?;
            space.vectors.release(r);
            self.residuals.extend(sizes);
        }
        Ok(())
    }

    /// Writes the vectors in the user's order.
    pub fn write<W: Field, T: Field>(&self, space: &mut Space<W>, outlet: &mut Outlet<T>) -> Result<()> {
        let (order, width) = (&space.matrices.analysis.structure.order, space.width());
        let mut out = filled(order.len(), T::zero())?;
        for (block, column) in self.blocks.iter().flat_map(|block| (0..block.rank).map(move |column| (block, column))) {
            space.vectors.inspect([&block.vector], |rows, [chunk]| {
                let values = chunk[column..].iter().step_by(width);
                order[rows].iter().zip(values).for_each(|(&variable, value)| out[variable as usize] = value.convert());
            })?;
            outlet.write(&out)?;
        }
        Ok(())
    }
}
