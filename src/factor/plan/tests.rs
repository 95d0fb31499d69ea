//! Plans are checked with no numbers: by following them on the tree alone.

use super::part::Turn;
use super::{Grain, Planner, Role, Room, Step, UpdateStep, forest_end};
use crate::analysis::{Analysis, Structure};
use crate::matrix::SymmetricMatrix;
use crate::options::Options;
use crate::resources::Budget;
use fastrand::Rng;
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

fn random_structure(random: &mut Rng) -> Arc<Structure> {
    let n = random.usize(2..400);
    let reach = random.choice([2, 15, n]).unwrap();
    let entries: Vec<_> = (0..2 * n).map(|k| ((k / 2 + random.usize(..reach)).min(n - 1), k / 2, 1.0)).collect();
    let a = SymmetricMatrix::from_triplets(n, entries.into_iter().chain((0..n).map(|i| (i, i, 9.0)))).unwrap();
    Analysis::new(&a, &Options::new().block_width(random.usize(1..9))).unwrap().structure
}

/// The groups before the target's own that hold a block with rows among its columns.
fn sources_of(structure: &Structure, groups: &[Range<usize>], target: usize) -> Vec<usize> {
    let touches =
        |block: usize| structure.below(block).iter().any(|row| structure.blocks[target].columns().contains(row));
    (0..groups.len()).filter(|&group| groups[group].end <= target && groups[group].clone().any(touches)).collect()
}

#[test]
fn every_target_takes_each_of_its_sources_once_in_order_and_before_it_is_factored() {
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let structure = &*random_structure(random);
        let start = random.usize(..structure.blocks.len());
        let forest = start..random.usize(start + 1..=structure.blocks.len());
        let grain = Grain {
            tiling: None,
            threads: random.usize(1..40),
            least_work: 1 << random.u32(0..24),
            tile_rows: random.usize(1..20),
            group_entries: 1 << random.u32(0..12),
            lag_entries: 1 << random.u32(0..14),
        };
        let mut groups: Vec<Range<usize>> = Vec::new();
        let mut priorities = Vec::new();
        let mut uses_left = Vec::new();
        let mut applied = vec![Vec::new(); forest.end];
        let mut apply = |update: UpdateStep, uses_left: &mut Vec<usize>| {
            assert!((1..=grain.tiles(&structure.blocks[update.target])).contains(&update.tasks));
            update.sources.iter().for_each(|&source| uses_left[source] -= 1);
            applied[update.target].extend(update.sources);
        };
        for step in Planner::new(
            structure,
            &[Turn { blocks: forest.clone(), role: Role::Factors }],
            forest.clone(),
            random.bool(),
            grain,
        ) {
            let next_block = groups.last().map_or(start, |last| last.end);
            match step {
                Step::Update(update) => {
                    assert!(update.target >= next_block);
                    apply(update, &mut uses_left);
                }
                Step::Factor(step) => {
                    let blocks = step.group.blocks;
                    assert_eq!((step.number, blocks.start), (groups.len(), next_block));
                    assert!(blocks.len() == 1 || structure.entries(blocks.clone()) <= grain.group_entries);
                    let is_child = |block: usize| blocks.contains(&(structure.blocks[block].parent as usize));
                    let children: BTreeSet<_> =
                        (0..groups.len()).filter(|&g| groups[g].clone().any(is_child)).collect();
                    assert!(children.iter().eq(&step.children));
                    assert!(children.is_empty() || !step.group.is_subtrees);
                    step.updates.into_iter().for_each(|update| apply(update, &mut uses_left));
                    groups.push(blocks);
                    priorities.push(step.group.priority);
                    uses_left.push(step.uses);
                }
            }
        }
        assert_eq!(groups.last().unwrap().end, forest.end);
        assert!(uses_left.iter().all(|&uses| uses == 0), "seed {seed}");
        for target in forest.clone() {
            assert_eq!(applied[target], sources_of(structure, &groups, target), "seed {seed}");
        }
        for (group, blocks) in groups.iter().enumerate() {
            let parent = structure.blocks[blocks.end - 1].parent as usize;
            let above = groups.iter().position(|other| other.contains(&parent));
            assert!(above.is_none_or(|above| priorities[above] < priorities[group]), "seed {seed}");
        }
    }
}

#[test]
fn the_longest_path_of_a_forest_fits_its_room() {
    for seed in 0..100 {
        let random = &mut Rng::with_seed(seed);
        let structure = &*random_structure(random);
        let room = Room::new(random.usize(20_000..400_000), random.usize(1..20), 8);
        let mut start = 0;
        while start < structure.blocks.len() {
            let end = forest_end(structure, start..structure.blocks.len(), &room);
            for leaf in start..end {
                let path = std::iter::successors(Some(leaf), |&block| {
                    Some(structure.blocks[block].parent as usize).filter(|&parent| parent < end)
                });
                let bytes: usize = path.map(|block| Budget::cost(structure.blocks[block].target_bytes(8))).sum();
                assert!(end == start + 1 || bytes + room.look_ahead <= room.capacity, "seed {seed}");
            }
            start = end;
        }
    }
}
