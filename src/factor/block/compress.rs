//! Compresses a piece once its pivots are final, so that the pivot tests see the same entries as without compression.

use super::context::{Context, Truncation};
use super::eliminated::Output;
use crate::dense::Side;
use crate::factor::pieces::{Entry, View};
use crate::scalar::Field;
use oocldl_executor::stretches;

/// A tile must shrink to this share, or else its products would be slower than dense ones.
const MOST_SHARE: f64 = 0.85;
/// The multiply-adds of the QR factorization for each entry and term.
const QR_WORK: usize = 3;

/// Compresses the last piece of `output`, if it is large enough.
pub fn compress_last<S: Field>(context: &Context<S>, output: &mut Output) {
    let Some(Truncation { tiling, tolerance }) = context.compression else { return };
    let Some(piece) = output.records.items().last().map(|item| item.piece) else { return };
    let depth = piece.pivots as usize;
    let rows = context.structure.below(piece.block as usize);
    let Some(parts) = output.records.last_mut::<S>().filter(|_| tiling.compresses(depth, rows.len())) else { return };
    let pivots = &*parts.pivots;
    let tiles = tiling.tiles(context.structure, rows);
    let body = &mut parts.rows[piece.loose as usize * depth..];
    let values = stretches(body, tiles.iter().map(|places| places.len() * depth));
    let outcomes = context.executor.map(tiles.iter().zip(values), |(places, values)| {
        let height = places.len();
        // It pays for its own entry, so the record cannot grow.
        let room =
            ((MOST_SHARE * values.len() as f64) as usize).checked_sub(size_of::<Entry>().div_ceil(size_of::<S>()));
        let room = room.filter(|_| height >= tiling.least_height)?;
        let most_rank = (room / (height + depth)).min(tiling.most_rank);
        let rank = context
            .scratch
            .with(|workspace| workspace.low_rank.as_mut()?.compressor.compress(values, pivots, tolerance, most_rank))?;
        Some(Entry {
            first: places.start as u32,
            height: height as u32,
            rank: rank as u32,
            offset: (places.start * depth) as u32,
        })
    });
    let mut entries: Vec<Entry> = outcomes.into_iter().flatten().collect();
    if entries.is_empty() {
        return;
    }
    output.records.close_up_last::<S>(&mut entries);
    let item = &output.records.items()[output.records.items().len() - 1];
    let view = View::new(item.piece, output.records.bytes(item), size_of::<S>(), rows);
    let qr_work: usize = entries.iter().map(|tile| QR_WORK * tile.places().len() * depth * tile.rank as usize).sum();
    output.tally.low_rank_tiles += entries.len() as u64;
    output.tally.flops_saved += 2 * (work_saved::<S>(&view) - qr_work as i128);
}

/// The multiply-adds that all updates by a piece take less than those by a dense one.
fn work_saved<S: Field>(view: &View) -> i128 {
    let depth = view.depth();
    let mut places = 0..view.below.len();
    let sides: Vec<Side<S>> =
        std::iter::from_fn(|| (!places.is_empty()).then(|| view.next_side(&mut places))).collect();
    let mut saved = 0;
    for (j, column_side) in sides.iter().enumerate() {
        let columns = column_side.height(depth);
        for (distance, row_side) in sides[j..].iter().enumerate() {
            let dense = row_side.height(depth) * columns * depth;
            let work = row_side.work(column_side, depth);
            // On the diagonal only a triangle is needed.
            saved += (dense as i128 - work as i128) / if distance == 0 { 2 } else { 1 };
        }
    }
    saved
}
