//! Which parts of the factor a pass applies.

use crate::factor::{Factorization, Item, Setup};
use std::ops::Range;

pub enum Pieces {
    None,
    All,
    Only(Vec<u32>),
}

impl Pieces {
    /// Those on the paths from some `rows` to their roots. Going forward, no others meet a right-hand side that is
    /// zero elsewhere; going back, no others bear on those rows. A D of the user's may couple any two paths.
    pub fn above(setup: &Setup, factorization: &Factorization, rows: impl Iterator<Item = u32>) -> Self {
        if factorization.replaced.is_some() {
            return Self::All;
        }
        let structure = setup.structure();
        let source = factorization.source();
        let mut is_on_path = vec![false; structure.blocks.len()];
        for mut block in rows.map(|row| structure.block_of[row as usize] as usize) {
            while is_on_path.get_mut(block).is_some_and(|mark| !std::mem::replace(mark, true)) {
                block = structure.blocks[block].parent as usize;
            }
        }
        let pieces = (0..).zip(source.items()).filter(|(_, item)| is_on_path[item.piece.block as usize]);
        Self::Only(pieces.map(|(index, _)| index).collect())
    }

    /// Those in some `subtrees`, given as ranges of blocks. Going back, no others meet a vector that is zero elsewhere.
    pub fn within(setup: &Setup, factorization: &Factorization, subtrees: &[Range<u32>]) -> Self {
        if !setup.ranks().is_alone() {
            let is_within = |item: &Item| subtrees.iter().any(|blocks| blocks.contains(&item.piece.block));
            let source = factorization.source();
            return Self::Only(
                (0..).zip(source.items()).filter(|(_, item)| is_within(item)).map(|(index, _)| index).collect(),
            );
        }
        let source = factorization.source();
        let items = source.items();
        let first_of = |block: u32| items.partition_point(|item| item.piece.block < block) as u32;
        let mut spans: Vec<Range<u32>> =
            subtrees.iter().map(|blocks| first_of(blocks.start)..first_of(blocks.end)).collect();
        spans.sort_unstable_by_key(|span| span.start);
        if spans.iter().any(|span| 2 * span.len() > items.len()) {
            return Self::All;
        }
        let mut end = 0;
        let new_part = |span: Range<u32>| {
            let start = span.start.max(end);
            end = span.end.max(end);
            start..end
        };
        Self::Only(spans.into_iter().flat_map(new_part).collect())
    }

    pub(super) fn count(&self, all: usize) -> usize {
        match self {
            Self::None => 0,
            Self::All => all,
            Self::Only(pieces) => pieces.len(),
        }
    }
}

pub struct Route {
    pub forward: Pieces,
    /// Whether D⁻¹ is applied on the way back.
    pub divides: bool,
    pub backward: Pieces,
}

impl Route {
    pub const WHOLE: Self = Self { forward: Pieces::All, divides: true, backward: Pieces::All };
    pub const LOWER: Self = Self { forward: Pieces::All, divides: false, backward: Pieces::None };
    pub const UPPER: Self = Self { forward: Pieces::None, divides: false, backward: Pieces::All };
    pub const DIAGONAL_UPPER: Self = Self { forward: Pieces::None, divides: true, backward: Pieces::All };
}
