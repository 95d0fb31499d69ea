//! What every rank knows of a factor that is shared out.

use super::numeric::Factorization;
use super::pieces::{Item, PieceSource};
use super::setup::Setup;
use crate::analysis::Mapping;
use crate::archive::wire_struct;
use crate::error::Result;
use crate::ranks::Topic;
use crate::resources::fallible::zeroed;
use crate::scalar::Field;
use std::ops::Range;

/// One rank's part in a shared factorization.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RankReport {
    /// Those of its blocks, as if nothing were compressed; 0 for a factor that was opened.
    pub flops: f64,
    /// The size of its part of the factor.
    pub factor_bytes: u64,
    /// The bytes that it sent to other ranks while it factored.
    pub sent: u64,
    /// Whether some of its part had to leave memory.
    pub out_of_core: bool,
}

wire_struct!(RankReport { flops, factor_bytes, sent, out_of_core });

/// It is empty for a process on its own.
#[derive(Default)]
pub struct Distribution {
    pub reports: Vec<RankReport>,
    /// The columns that each shared assignment has eliminated, which may have been delayed from others.
    shared_pivots: Vec<Vec<u32>>,
    /// A bit for each column that is among those.
    is_shared: Vec<u64>,
}

impl Distribution {
    /// The columns that an assignment has eliminated. It is not for a process on its own.
    pub fn pivots_of<'a>(&'a self, setup: &Setup, number: usize) -> impl Iterator<Item = u32> + use<'a> {
        let assignment = &setup.part.mapping.assignments[number];
        let Range { start, end } = if assignment.is_shared() { 0..0 } else { assignment.blocks.clone() };
        let columns = setup.structure().first_column(start)..setup.structure().first_column(end);
        let own = columns.filter(|&column| self.is_shared[column as usize / 64] >> (column % 64) & 1 == 0);
        own.chain(self.shared_pivots[number].iter().copied())
    }
}

impl PieceSource {
    /// The places of the pieces of one of this rank's assignments.
    pub fn places_of(&self, mapping: &Mapping, number: usize) -> Range<usize> {
        let first_of = |number: usize| {
            self.items().partition_point(|item: &Item| mapping.number_of(item.piece.block as usize) < number)
        };
        first_of(number)..first_of(number + 1)
    }
}

impl Factorization {
    /// Tells all ranks of this one's part, for which it took these `flops` and `sent` these bytes.
    pub(super) fn distribute<W: Field>(&mut self, setup: &Setup, flops: f64, sent: u64) -> Result<()> {
        let ranks = setup.ranks();
        if ranks.is_alone() {
            return Ok(());
        }
        self.check_labels::<W>(setup)?;
        let structure = setup.structure();
        let mapping = &setup.part.mapping;
        let mut source = self.source();
        let is_shared = |&piece: &u32| {
            mapping.assignments[mapping.number_of(source.items()[piece as usize].piece.block as usize)].is_shared()
        };
        let pieces: Vec<u32> = (0..source.items().len() as u32).filter(is_shared).collect();
        let mut shared_pivots: Vec<Vec<u32>> = vec![Vec::new(); mapping.assignments.len()];
        let batch_bytes = source.room_to_stream(0)?;
        source.stream_endings(&pieces, batch_bytes, |resident| {
            for item in resident.items {
                shared_pivots[mapping.number_of(item.piece.block as usize)]
                    .extend(resident.view(structure, item).pivots());
            }
            Ok(())
        })?;
        let mut is_shared: Vec<u64> = zeroed(structure.n().div_ceil(64))?;
        for (number, (assignment, pivots)) in mapping.assignments.iter().zip(&mut shared_pivots).enumerate() {
            if assignment.is_shared() {
                ranks.broadcast_list(assignment.owner, Topic::Pieces(number), pivots)?;
                pivots.shrink_to_fit();
                pivots.iter().for_each(|&column| is_shared[column as usize / 64] |= 1u64 << (column % 64));
            }
        }
        let eliminated: usize = source.items().iter().map(|item| item.piece.pivots as usize).sum();
        if ranks.gather(eliminated)?.into_iter().sum::<usize>() != structure.n() {
            return Err(Self::damage());
        }
        let own = RankReport { flops, factor_bytes: source.bytes(), sent, out_of_core: source.is_out_of_core() };
        drop(source);
        self.distribution = Distribution { reports: ranks.gather(own)?, shared_pivots, is_shared };
        Ok(())
    }
}
