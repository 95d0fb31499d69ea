//! Chooses the forest of a phase: the next stretch of the postorder that fits.
//!
//! A block is allocated at its first update and freed when it is finished, so on one thread the blocks in memory
//! always lie on one path to the root. A stretch fits if its longest path does, beside a front, a source that is being
//! read, and the work that runs ahead.

use super::part::{Role, Turn};
use crate::analysis::Structure;
use crate::resources::Budget;
use std::ops::Range;

/// What a phase has to work with, in bytes.
pub struct Room {
    pub capacity: usize,
    /// For the subtrees that are factored side by side, if the forest has any.
    pub subtrees: usize,
    /// For the later blocks that more threads work on meanwhile.
    pub look_ahead: usize,
    pub value_size: usize,
}

impl Room {
    /// More threads get a larger share, at the price of more phases.
    pub fn new(capacity: usize, threads: usize, value_size: usize) -> Self {
        const SHARES: usize = 24;
        const LEAST_SUBTREE_SHARES: usize = 4;
        const MOST_LOOK_AHEAD_SHARES: usize = 8;
        let look_ahead = capacity / SHARES * threads.saturating_sub(2).min(MOST_LOOK_AHEAD_SHARES);
        Self { capacity, subtrees: capacity / SHARES * LEAST_SUBTREE_SHARES + look_ahead, look_ahead, value_size }
    }
}

/// Subtrees with one parent that has not come yet.
struct Siblings {
    parent: u32,
    /// The bytes of the longest path down from any of their roots.
    path: usize,
}

/// The end of the forest that starts with `blocks` and lies within them; it has at least their first.
pub fn forest_end(structure: &Structure, blocks: Range<usize>, room: &Room) -> usize {
    let start = blocks.start;
    let mut waiting: Vec<Siblings> = Vec::new();
    let mut largest_block = 0;
    let mut longest_path = 0;
    let mut ahead = room.look_ahead;
    for (index, block) in blocks.clone().zip(&structure.blocks[start..]) {
        let bytes = Budget::cost(block.target_bytes(room.value_size));
        let children = waiting.pop_if(|siblings| siblings.parent as usize == index);
        let path = bytes + children.map_or(0, |children| children.path);
        largest_block = largest_block.max(bytes);
        longest_path = longest_path.max(path);
        if block.first_descendant as usize == index {
            ahead = room.subtrees;
        }
        if index > start && longest_path + largest_block + largest_block.max(ahead) > room.capacity {
            return index;
        }
        match waiting.last_mut() {
            Some(siblings) if siblings.parent == block.parent => siblings.path = siblings.path.max(path),
            _ => waiting.push(Siblings { parent: block.parent, path }),
        }
    }
    blocks.end
}

/// The same for the `turns` of a shared stretch. A rank's earlier pieces may update any of its blocks, so all of them
/// must fit at once.
pub fn shared_forest_end(structure: &Structure, turns: &[Turn], room: &Room) -> usize {
    let present = turns.iter().filter(|turn| turn.role != Role::Absent).flat_map(|turn| turn.blocks.clone());
    let mut largest_block = 0;
    let mut total = 0;
    for (count, index) in present.enumerate() {
        let bytes = Budget::cost(structure.blocks[index].target_bytes(room.value_size));
        largest_block = largest_block.max(bytes);
        total += bytes;
        if count > 0 && total + largest_block + largest_block.max(room.look_ahead) > room.capacity {
            return index;
        }
    }
    turns.last().map_or(0, |last| last.blocks.end)
}
