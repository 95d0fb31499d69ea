//! Chooses the forest of a phase: the next stretch of the postorder that fits.
//!
//! A block is allocated at its first update and freed when it is finished, so the blocks in memory
//! always lie on one path to the root. A stretch fits if its longest path does, beside a reserve
//! for the front, the sources being read and the subtrees being factored.

use crate::analysis::Structure;
use crate::resources::Budget;

/// What a phase has to work with, in bytes.
pub struct Room {
    pub capacity: usize,
    /// For the subtrees that are factored side by side.
    pub wave: usize,
    pub value_size: usize,
}

/// The end of the forest that starts at block `start`; it has at least that block.
pub fn forest_end(structure: &Structure, start: usize, room: &Room) -> usize {
    // The roots so far, each with the bytes of the longest path down from it.
    let mut roots: Vec<(u32, usize)> = Vec::new();
    let (mut largest, mut longest, mut wave) = (0, 0, 0);
    for (index, block) in structure.blocks.iter().enumerate().skip(start) {
        let bytes = Budget::cost(block.target_bytes(room.value_size));
        let children = std::iter::from_fn(|| roots.pop_if(|(parent, _)| *parent as usize == index));
        let path = bytes + children.map(|(_, path)| path).max().unwrap_or(0);
        (largest, longest) = (largest.max(bytes), longest.max(path));
        if block.first_descendant as usize == index {
            wave = room.wave;
        }
        if index > start && longest + largest + largest.max(wave) > room.capacity {
            return index;
        }
        match roots.last_mut() {
            Some((parent, sibling)) if *parent == block.parent => *sibling = path.max(*sibling),
            _ => roots.push((block.parent, path)),
        }
    }
    structure.blocks.len()
}
