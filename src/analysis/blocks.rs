//! Cuts supernodes into chains of block columns.

use super::structure::{Block, NONE};
use super::supernodes::Supernode;
use crate::error::Result;
use crate::resources::fallible::with_capacity;

/// The width of all but the last block of a supernode: about equal, so that the last is no sliver, and whole registers.
pub fn chain_width(node: &Supernode, most: usize) -> usize {
    let width = node.width as usize;
    width.div_ceil(width.div_ceil(most)).next_multiple_of(16).min(most)
}

/// The blocks, and the length of all row lists together. A supernode's list has its own columns
/// past the first block, then the rows below.
pub fn cut(nodes: &[Supernode], most: usize) -> Result<(Vec<Block>, usize)> {
    let mut first_block = with_capacity(nodes.len())?;
    let mut count = 0;
    for node in nodes {
        first_block.push(count);
        count += node.width.div_ceil(chain_width(node, most) as u32);
    }
    let mut blocks: Vec<Block> = with_capacity(count as usize)?;
    let mut rows = 0;
    let mut entries_before = 0;
    for node in nodes {
        let step = chain_width(node, most);
        for offset in (0..node.width).step_by(step) {
            let width = (node.width - offset).min(step as u32);
            let index = blocks.len() as u32;
            let rest = node.width - offset - width;
            let parent = match node.parent {
                _ if rest > 0 => index + 1,
                NONE => NONE,
                parent => first_block[parent as usize],
            };
            rows += if offset > 0 { width as usize } else { 0 };
            let block = Block {
                first: node.first + offset,
                width,
                below: rest + node.below,
                parent,
                first_descendant: index,
                chained: rest > 0,
                rows_start: rows,
                entries_before,
            };
            entries_before += block.entries();
            blocks.push(block);
        }
        rows += node.below as usize;
    }
    link_descendants(&mut blocks);
    Ok((blocks, rows))
}

/// Lowers each block's first descendant from itself to the true one.
pub fn link_descendants(blocks: &mut [Block]) {
    for index in 0..blocks.len() {
        let Block { parent, first_descendant, .. } = blocks[index];
        if let Some(parent) = blocks.get_mut(parent as usize) {
            parent.first_descendant = parent.first_descendant.min(first_descendant);
        }
    }
}
