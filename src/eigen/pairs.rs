//! Eigenvalues with their vectors.

use super::residual::{Estimate, measure};
use super::small::Small;
use super::space::{Block, Space};
use crate::error::Result;
use crate::io::ColumnWriter;
use crate::resources::fallible::filled;
use crate::scalar::Field;

/// A value for each column that the blocks have in use.
#[derive(Default)]
pub struct RitzPairs {
    pub blocks: Vec<Block>,
    pub values: Vec<f64>,
}

/// The same, once their residuals are known.
#[derive(Default)]
pub struct Pairs {
    pub blocks: Vec<Block>,
    pub estimates: Vec<Estimate>,
}

impl RitzPairs {
    pub fn measured<W: Field>(self, space: &mut Space<W>) -> Result<Pairs> {
        let mut estimates = Vec::new();
        for block in &self.blocks {
            estimates.extend(measure(space, &block.vector, &self.values[estimates.len()..][..block.rank])?);
        }
        Ok(Pairs { blocks: self.blocks, estimates })
    }
}

impl From<Pairs> for RitzPairs {
    fn from(pairs: Pairs) -> Self {
        Self { values: pairs.values(), blocks: pairs.blocks }
    }
}

impl Pairs {
    pub fn blocks(&self) -> Vec<&Block> {
        self.blocks.iter().collect()
    }

    pub fn values(&self) -> Vec<f64> {
        self.estimates.iter().map(|pair| pair.value).collect()
    }

    pub fn append(&mut self, other: Self) {
        self.blocks.extend(other.blocks);
        self.estimates.extend(other.estimates);
    }

    pub fn count(&self, is_counted: impl Fn(&Estimate) -> bool) -> usize {
        self.estimates.iter().filter(|pair| is_counted(pair)).count()
    }

    /// Keeps the `count` pairs with the least `key`, by ascending values.
    pub fn least<W: Field>(self, space: &mut Space<W>, count: usize, key: impl Fn(&Estimate) -> f64) -> Result<Self> {
        let mut places: Vec<usize> = (0..self.estimates.len()).collect();
        places.sort_by(|&i, &j| key(&self.estimates[i]).total_cmp(&key(&self.estimates[j])));
        places.truncate(count);
        self.select(space, places)
    }

    /// Keeps those that pass a test, by ascending values.
    pub fn retain<W: Field>(self, space: &mut Space<W>, is_kept: impl Fn(&Estimate) -> bool) -> Result<Self> {
        let places = (0..self.estimates.len()).filter(|&place| is_kept(&self.estimates[place])).collect();
        self.select(space, places)
    }

    fn select<W: Field>(self, space: &mut Space<W>, mut places: Vec<usize>) -> Result<Self> {
        let all = &self.estimates;
        places.sort_by(|&i, &j| all[i].value.total_cmp(&all[j].value).then(i.cmp(&j)));
        if places.iter().copied().eq(0..all.len()) {
            return Ok(self);
        }
        let mut blocks = Vec::new();
        for places in places.chunks(space.width()) {
            let selection = Small::from_fn(all.len(), places.len(), |i, j| f64::from(i == places[j]).into());
            blocks.extend(space.combine(&self.blocks(), &selection)?);
        }
        space.release(self.blocks);
        Ok(Self { blocks, estimates: places.iter().map(|&place| all[place]).collect() })
    }

    /// Writes the vectors in the user's order.
    pub fn write<W: Field, T: Field>(&self, space: &mut Space<W>, writer: &mut ColumnWriter<T>) -> Result<()> {
        let order = &space.matrices.analysis.structure.order;
        let width = space.width();
        let mut out = filled(order.len(), T::zero())?;
        for (block, column) in self.blocks.iter().flat_map(|block| (0..block.rank).map(move |column| (block, column))) {
            space.vectors.inspect([&block.vector], |rows, [chunk]| {
                let values = chunk[column..].iter().step_by(width);
                order[rows].iter().zip(values).for_each(|(&variable, value)| out[variable as usize] = value.convert());
            })?;
            writer.write(&out)?;
        }
        Ok(())
    }
}
