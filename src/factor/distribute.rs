//! The ranks tell each other of their parts of a factor.

use super::distribution::{Distribution, RankReport};
use super::numeric::Factorization;
use super::setup::Setup;
use crate::error::Result;
use crate::ranks::Topic;
use crate::resources::fallible::zeroed;
use crate::scalar::Field;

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
