//! Cuts supernodes into chains of block columns.

use super::structure::{Block, NONE, trapezoid};
use super::supernodes::Supernode;
use crate::error::Result;
use crate::resources::Executor;
use crate::resources::fallible::{with_capacity, zeroed};
use oocldl_executor::stretches;

/// The most values in a register.
const REGISTER: usize = 16;
/// Fewer are cut before another thread could start on them.
const LEAST_SUPERNODES: usize = 2048;

/// The width of all but the last block of a supernode: about equal, so that the last is no sliver, and whole registers.
pub fn chain_width(node: &Supernode, most: usize) -> usize {
    let width = node.width as usize;
    let even = if width <= most { width } else { width.div_ceil(width.div_ceil(most)) };
    even.next_multiple_of(REGISTER).min(most)
}

/// The blocks, and the length of all row lists together. A supernode's list has its own columns
/// past the first block, then the rows below.
pub fn cut(nodes: &[Supernode], most: usize, executor: &Executor) -> Result<(Vec<Block>, usize)> {
    let mut starts = with_capacity(nodes.len() + 1)?;
    let mut next = Start::default();
    for node in nodes {
        starts.push(next);
        let step = chain_width(node, most) as u32;
        next.block += if node.width <= step { 1 } else { node.width.div_ceil(step) };
        next.row += (node.width.saturating_sub(step) + node.below) as usize;
        next.entry += trapezoid(node.width as usize, node.below as usize);
    }
    starts.push(next);
    let mut blocks: Vec<Block> = zeroed(next.block as usize)?;
    let bands = executor.bands(nodes.len(), LEAST_SUPERNODES).ranges();
    let lengths = bands.clone().map(|band| (starts[band.end].block - starts[band.start].block) as usize);
    executor.for_each(bands.zip(stretches(&mut blocks, lengths)), |(band, blocks)| {
        let chains = band.flat_map(|s| chain(&nodes[s], starts[s], &starts, most));
        chains.enumerate().for_each(|(index, block)| blocks[index] = block);
    });
    link_descendants(&mut blocks);
    Ok((blocks, next.row))
}

/// The blocks, the rows in lists and the entries of all supernodes before one.
#[derive(Clone, Copy, Default)]
struct Start {
    block: u32,
    row: usize,
    entry: u64,
}

/// The blocks of one supernode.
fn chain(node: &Supernode, start: Start, starts: &[Start], most: usize) -> impl Iterator<Item = Block> {
    let step = chain_width(node, most) as u32;
    let offsets = std::iter::successors(Some(0), move |offset| Some(offset + step).filter(|&next| next < node.width));
    (start.block..).zip(offsets).map(move |(index, offset)| {
        let width = step.min(node.width - offset);
        let rest = node.width - offset - width;
        let parent = match node.parent {
            _ if rest > 0 => index + 1,
            NONE => NONE,
            parent => starts[parent as usize].block,
        };
        Block {
            first: node.first + offset,
            width,
            below: rest + node.below,
            parent,
            first_descendant: index,
            chained: rest > 0,
            rows_start: start.row + (offset + width).saturating_sub(step) as usize,
            entries_before: start.entry + trapezoid(offset as usize, (width + rest + node.below) as usize),
        }
    })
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
