//! The memory that eliminating blocks takes.

use super::candidates::Candidates;
use super::context::Context;
use super::delayed::Slab;
use super::eliminated::front_bytes;
use super::{split, windows};
use crate::resources::Budget;
use crate::scalar::Field;
use std::ops::Range;

/// The most that eliminating all candidates together takes beside the target.
pub fn whole_bytes<S: Field>(context: &Context<S>, candidates: &Candidates) -> usize {
    let Candidates { count, height, .. } = *candidates;
    let is_parked = candidates.delayed.iter().flat_map(|delayed| &delayed.slabs).any(Slab::is_parked);
    let reading = if is_parked { Slab::read_cost::<S>(height) } else { 0 };
    let mut fronts = Budget::cost(front_bytes::<S>(height + 2, count));
    if split::applies(context, candidates) && !candidates.delayed.is_empty() {
        let top = split::top_bytes::<S>(count, height - count);
        fronts = fronts.max(Budget::cost_of_two(top + split::delayed_bytes(context, candidates)));
    }
    fronts + windows::result_bytes::<S>(height, count).max(reading)
}

/// What a task takes for a block to which columns are delayed, when it cannot park any.
pub fn widened_bytes<S: Field>(context: &Context<S>, candidates: &Candidates) -> usize {
    if candidates.count > context.window {
        windows::unparked_bytes(context, candidates)
    } else {
        whole_bytes(context, candidates)
    }
}

/// What is sure to be enough for a block whose delays are all known, beside its target.
pub fn sure_bytes<S: Field>(context: &Context<S>, candidates: &Candidates) -> usize {
    // Windows leave slabs that are partly empty.
    widened_bytes(context, candidates) * if candidates.count > context.window { 2 } else { 1 }
}

/// The work space of a task that factors `blocks` with no delays. One block alone has room in it for its piece, which
/// takes the place of its target, or else of its front.
pub fn group_bytes<S: Field>(context: &Context<S>, blocks: Range<usize>, has_target: bool) -> usize {
    let blocks = &context.structure.blocks[blocks];
    let mut target = 0;
    let mut front = 0;
    for block in blocks {
        target = target.max(block.target_bytes(size_of::<S>()));
        front = front.max(front_bytes::<S>(block.height() + 2, block.width as usize));
    }
    let top = if let [block] = blocks { split::top_bytes::<S>(block.width as usize, block.below as usize) } else { 0 };
    Budget::cost_of_two(front + top) + if has_target { 0 } else { Budget::cost(target) }
}
