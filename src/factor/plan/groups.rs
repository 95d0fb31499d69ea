//! Cuts a forest into groups: stretches of the postorder that are each factored by one task.
//!
//! A group is some whole low subtrees, or one large block, or a small block with small descendants just before it.

use super::Grain;
use super::part::{Role, Turn};
use crate::analysis::{Block, Structure};
use std::ops::Range;

/// All threads share a tall block, so it takes about as long as one with this many rows.
const SERIAL_ROWS: usize = 768;

#[derive(Clone, Debug)]
pub struct Group {
    pub blocks: Range<usize>,
    pub role: Role,
    /// Whether it is made of whole subtrees, and so waits for nothing.
    pub is_subtrees: bool,
    /// The work on the longest path from its start to the end of the phase.
    pub priority: u64,
}

/// The groups of a `forest`, whose blocks are those of the `turns`, in order. With `first_apart`, its first block is a
/// group of its own.
pub fn groups(
    structure: &Structure,
    forest: Range<usize>,
    turns: &[Turn],
    first_apart: bool,
    grain: &Grain,
) -> Vec<Group> {
    // From the roots down, so that each group's parent has its priority already.
    let mut groups: Vec<Group> = Vec::new();
    let mut end = forest.end;
    while end > forest.start {
        let Turn { blocks: turn, role } = turns[turns.partition_point(|turn| turn.blocks.end < end)].clone();
        let cutter = Cutter { structure, grain, start: turn.start.max(forest.start + usize::from(first_apart)) };
        let subtrees = cutter.subtrees_before(end).filter(|_| role == Role::Factors);
        let blocks = match role {
            Role::Factors => subtrees.unwrap_or_else(|| cutter.small_blocks_before(end))..end,
            _ => turn,
        };
        let last = &structure.blocks[end - 1];
        let own_work = match blocks.len() {
            1 => Block::FIXED_WORK + u64::from(last.width).pow(2) * last.height().min(SERIAL_ROWS) as u64,
            _ => cutter.work(blocks.clone()),
        };
        let parent = groups.partition_point(|group| group.blocks.start > last.parent as usize);
        let above = if (last.parent as usize) < forest.end { groups[parent].priority } else { 0 };
        end = blocks.start;
        groups.push(Group { blocks, role, is_subtrees: subtrees.is_some(), priority: above + own_work });
    }
    groups.reverse();
    groups
}

struct Cutter<'a> {
    structure: &'a Structure,
    grain: &'a Grain,
    /// No group of several blocks starts before this one.
    start: usize,
}

impl Cutter<'_> {
    /// About the work of some blocks, none much taller than the last.
    fn work(&self, blocks: Range<usize>) -> u64 {
        let height = self.structure.blocks[blocks.end - 1].height() as u64;
        Block::FIXED_WORK * blocks.len() as u64 + self.structure.entries(blocks) * (Block::ENTRY_WORK + height / 2)
    }

    /// The start of the subtree that ends before `end`, if a group from there to `group_end` would do.
    fn subtree_before(&self, end: usize, group_end: usize) -> Option<usize> {
        let first = self.structure.blocks[end.checked_sub(1)?].first_descendant as usize;
        (first >= self.start && self.structure.entries(first..group_end) <= self.grain.group_entries).then_some(first)
    }

    fn subtrees_before(&self, end: usize) -> Option<usize> {
        std::iter::successors(self.subtree_before(end, end), |&start| self.subtree_before(start, end)).last()
    }

    /// Only descendants join a block: it waits for those anyway.
    fn small_blocks_before(&self, end: usize) -> usize {
        let mut start = end - 1;
        let mut work = self.work(start..end);
        let floor = self.start.max(self.structure.blocks[start].first_descendant as usize);
        let is_small = work <= self.grain.least_work;
        while is_small && start > floor {
            let earlier = self.subtree_before(start, start).unwrap_or(start - 1);
            let more = self.work(earlier..start);
            let fits = self.structure.entries(earlier..end) <= self.grain.group_entries;
            if more > self.grain.least_work || work + more > self.grain.deep_work() || !fits {
                break;
            }
            start = earlier;
            work += more;
        }
        start
    }
}
