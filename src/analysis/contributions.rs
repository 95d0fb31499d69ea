//! Who sends what in a fan-in factorization (Ashcraft, Eisenstat and Liu): each rank sums the updates that its own pieces
//! make to a block of another, and sends that one sum, with any columns that its blocks delay there.

use super::mapping::Mapping;
use super::structure::{NONE, Structure};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contribution {
    pub block: u32,
    pub sender: u32,
}

/// Those that `rank` sends, by ascending blocks.
pub fn contributions_by(structure: &Structure, mapping: &Mapping, rank: usize) -> Vec<Contribution> {
    list(structure, mapping, rank, false)
}

/// Those and the ones that it receives. The senders of one block are in the order of their last sources, in which they
/// are likely to be ready, and in which the owner adds them up.
pub fn contributions_with(structure: &Structure, mapping: &Mapping, rank: usize) -> Vec<Contribution> {
    list(structure, mapping, rank, true)
}

fn list(structure: &Structure, mapping: &Mapping, rank: usize, with_received: bool) -> Vec<Contribution> {
    let mut last_sources = BTreeMap::new();
    for (number, assignment) in
        mapping.assignments.iter().enumerate().filter(|(_, each)| with_received || each.owner == rank)
    {
        let blocks = &assignment.blocks;
        let column_end = structure.first_column(blocks.end);
        let mut note = |target: u32| {
            let owner = mapping.owner(target as usize);
            if owner != assignment.owner && [assignment.owner, owner].contains(&rank) {
                last_sources.insert([target, assignment.owner as u32], number);
            }
        };
        // The rows of its roots include those of all its other blocks.
        let mut end = blocks.end;
        while end > blocks.start {
            let root = &structure.blocks[end - 1];
            let below = structure.below(end - 1);
            let mut rows = &below[below.partition_point(|&row| row < column_end)..];
            while let Some(&row) = rows.first() {
                let target = structure.block_of[row as usize];
                note(target);
                rows = &rows[rows.partition_point(|&row| row < structure.first_column(target as usize + 1))..];
            }
            if root.parent != NONE {
                note(root.parent);
            }
            end = root.first_descendant as usize;
        }
    }
    let mut all: Vec<Contribution> =
        last_sources.keys().map(|&[block, sender]| Contribution { block, sender }).collect();
    all.sort_by_cached_key(|each| (each.block, last_sources[&[each.block, each.sender]]));
    all
}
