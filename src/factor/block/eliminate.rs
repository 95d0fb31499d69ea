//! Eliminates all the candidates of a block together.

use super::candidates::{Candidates, Columns};
use super::compress::compress_last;
use super::context::Context;
use super::delayed::Delayed;
use super::eliminated::{Eliminated, Leftovers, Output, front_bytes};
use super::kept::record_kept;
use super::split;
use crate::dense::Front;
use crate::error::Result;
use crate::resources::Buffer;
use crate::scalar::Field;

/// The memory in which blocks are updated and eliminated, one after another.
#[derive(Default)]
pub struct Fronts {
    /// The block with all its updates, by rows.
    pub target: Option<Buffer>,
    /// Whether that memory is to serve the next block. If not, it is freed as soon as it has been read.
    pub keeps_target: bool,
    /// The candidates, by columns.
    pub front: Option<Buffer>,
}

/// Adds the piece to `output`, and returns the columns that are delayed. If this fails, `output` is as it was.
pub fn eliminate<S: Field>(
    context: &Context<S>,
    candidates: &Candidates,
    fronts: &mut Fronts,
    output: &mut Output,
) -> Result<Option<Delayed>> {
    let pieces_before = output.records.items().len();
    let tally_before = output.tally;
    let target = fronts.target.as_ref().map_or(&[][..], Buffer::values);
    if candidates.block >= context.first_kept {
        return record_kept(context, candidates.block, target, &mut output.records).map(|()| None);
    }
    let split = split::applies(context, candidates)
        .then(|| split::eliminate(context, candidates, target, &mut fronts.front, output));
    let Leftovers { labels, slab } = match split.transpose()?.flatten() {
        Some(leftovers) => leftovers,
        None => in_one_front(context, candidates, fronts, output)?,
    };
    output.tally.count_block(context.structure, candidates.block, candidates.count, &labels);
    let delayed = slab.map(|slab| Delayed::new(candidates.block, labels, vec![slab], context.budget)).transpose();
    let has_piece = output.records.items().len() > pieces_before;
    if delayed.is_err() {
        output.tally = tally_before;
        if has_piece {
            output.records.remove_last::<S>();
        }
    } else if has_piece {
        compress_last(context, output);
    }
    delayed
}

/// Every test sees the whole column.
fn in_one_front<S: Field>(
    context: &Context<S>,
    candidates: &Candidates,
    fronts: &mut Fronts,
    output: &mut Output,
) -> Result<Leftovers> {
    let Candidates { block, count, height, .. } = *candidates;
    let data = context.budget.reuse(&mut fronts.front, front_bytes::<S>(height, count))?.values_mut();
    let stride = Front::<S>::stride_for(height);
    candidates.expand(
        context,
        fronts.target.as_ref().map_or(&[], Buffer::values),
        0..count,
        Columns { data, stride },
    )?;
    fronts.target.take_if(|_| !fronts.keeps_target);

    let mut labels = candidates.labels(context);
    let at_least = if context.is_root(block) { count } else { 0 };
    let front = Eliminated::new(context, Front { data, stride, height, labels: &mut labels }, at_least, |label| label)?;
    let slab = front.leftovers(context)?;
    front.record(context, block, &[], output)?;
    Ok(Leftovers { labels: front.front.labels[front.pivots.len()..].to_vec(), slab })
}
