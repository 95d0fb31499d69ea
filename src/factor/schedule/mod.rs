//! The order of the work: phases against the budget, subtrees side by side, and the top of the tree.

mod checkpoint;
mod director;
mod forest;
mod memory;
mod phase;
mod subtree;

pub(super) use director::{Keeping, Outcome, Plan, run};

use super::block::Delayed;
use crate::analysis::Structure;

/// Where the delays of a block's children start among those that wait, which ascend.
fn children_start(waiting: &[Delayed], structure: &Structure, block: usize) -> usize {
    waiting.len()
        - waiting.iter().rev().take_while(|delayed| structure.blocks[delayed.block].parent as usize == block).count()
}
