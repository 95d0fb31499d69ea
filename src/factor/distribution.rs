//! What every rank knows of a factor that is shared out.

use super::pieces::{Item, PieceSource};
use super::setup::Setup;
use crate::analysis::Mapping;
use crate::archive::wire_struct;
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
    pub(super) shared_pivots: Vec<Vec<u32>>,
    /// A bit for each column that is among those.
    pub(super) is_shared: Vec<u64>,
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
