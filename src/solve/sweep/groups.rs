//! Cuts a stretch of the postorder into *groups* of consecutive blocks, each of which one task solves for.
//!
//! Low in the tree a group is a run of whole subtrees. Higher up it is a block with some of its nearest descendants.
//! The groups form a tree again, in postorder. They depend on the threads, and no sum depends on them.

use crate::analysis::Structure;
use std::ops::Range;

/// Runs differ in length, so that several to a thread are needed to end together.
const RUNS_PER_THREAD: usize = 4;
/// Separators are solved one after the other, so each step must be a small share of a thread's work.
const STEPS_PER_THREAD: usize = 128;
/// What it costs to begin a block, in entries.
const BLOCK_COST: usize = 256;

pub struct Group {
    pub blocks: Range<usize>,
    pub columns: Range<u32>,
    /// Whether it is a run of whole subtrees.
    pub is_run: bool,
    /// Its blocks have no rows from this one on.
    pub reach: u32,
    pub parent: Option<usize>,
    /// Its subtree is the groups from this one to itself.
    pub first_descendant: usize,
    /// The groups on its path to the root, itself included.
    pub depth: usize,
}

/// The most entries in a run, and in the diagonal part of any other group.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub run: usize,
    pub step: usize,
}

impl Sizes {
    /// For a stretch of `entries`, where fewer than `least` are not worth a task.
    pub fn new(entries: usize, least: usize, threads: usize) -> Self {
        Self {
            run: (entries / (RUNS_PER_THREAD * threads)).max(2 * least),
            step: (entries / (STEPS_PER_THREAD * threads)).max(least),
        }
    }
}

/// The groups of `blocks`. All earlier blocks count as absent.
pub fn cut(structure: &Structure, blocks: Range<usize>, sizes: Sizes) -> Vec<Group> {
    let mut groups = Vec::new();
    let mut end = blocks.end;
    while end > blocks.start {
        let group = last_group(structure, blocks.start..end, sizes);
        end = group.blocks.start;
        groups.push(group);
    }
    groups.reverse();
    for index in (0..groups.len()).rev() {
        let parent_block = structure.blocks[groups[index].blocks.end - 1].parent as usize;
        let parent = groups.partition_point(|group| group.blocks.end <= parent_block);
        groups[index].first_descendant = index;
        if parent < groups.len() {
            groups[index].parent = Some(parent);
            groups[index].depth = groups[parent].depth + 1;
        }
    }
    for index in 0..groups.len() {
        if let Some(parent) = groups[index].parent {
            groups[parent].first_descendant = groups[parent].first_descendant.min(groups[index].first_descendant);
        }
    }
    groups
}

/// The roots of the forest that some consecutive groups form, from the last to the first.
pub fn roots(groups: &[Group], among: Range<usize>) -> impl Iterator<Item = usize> {
    let before = |&root: &usize| groups[root].first_descendant.checked_sub(1);
    std::iter::successors(among.end.checked_sub(1), before).take_while(move |&root| root >= among.start)
}

/// The group that ends where `blocks` do, with no place in the tree yet.
fn last_group(structure: &Structure, blocks: Range<usize>, sizes: Sizes) -> Group {
    let subtree_start = |root: usize| blocks.start.max(structure.blocks[root].first_descendant as usize);
    let end_column = structure.first_column(blocks.end);
    let reach_of = |root: usize| structure.below(root).last().map_or(0, |last| last + 1);
    let fits_run = |root: usize| structure.entries(subtree_start(root)..blocks.end) <= sizes.run as u64;
    let root = blocks.end - 1;
    let is_run = fits_run(root);
    let mut reach = reach_of(root);
    let mut start = if is_run { subtree_start(root) } else { root };
    if is_run {
        while start > blocks.start && fits_run(start - 1) {
            reach = reach.max(reach_of(start - 1));
            start = subtree_start(start - 1);
        }
    } else {
        let cost = |block: usize| {
            let block = &structure.blocks[block];
            let width = block.width as usize;
            BLOCK_COST + width * (block.height().min((end_column - block.first) as usize) - width / 2)
        };
        let mut total = cost(root);
        while start > subtree_start(root) && total + cost(start - 1) <= sizes.step {
            start -= 1;
            total += cost(start);
        }
    }
    let columns = structure.first_column(start)..end_column;
    Group { blocks: start..blocks.end, columns, is_run, reach, parent: None, first_descendant: 0, depth: 1 }
}
