//! Moves pieces from one source to another, and cuts rows off their bodies on the way.

use super::piece::Piece;
use super::records::Records;
use super::source::PieceSource;
use crate::error::Result;
use crate::resources::Budget;
use crate::scalar::Field;
use std::ops::Range;

/// The pieces that move together take at most this share of the memory, and these bytes.
const SHARE: usize = 8;
const MOST_BYTES: usize = 8 << 20;

impl PieceSource {
    /// Copies its next `pieces`, which must be dense, `to` another source, in the `shortened` shapes. Each extent is freed
    /// once it has been copied.
    pub fn move_to<S: Field>(
        &mut self,
        mut pieces: Range<usize>,
        to: &mut Self,
        shortened: &dyn Fn(Piece) -> Piece,
    ) -> Result<()> {
        let capacity = self.budget.available() + self.resident_bytes();
        let stays_in_core = !self.is_out_of_core();
        while !pieces.is_empty() {
            let range =
                pieces.start..pieces.start + self.count_within(pieces.clone(), (capacity / SHARE).min(MOST_BYTES));
            let bytes =
                self.items()[range.clone()].iter().map(|item| shortened(item.piece).bytes(size_of::<S>())).sum();
            // Making room may move these very pieces to the store.
            let mut needed = 0;
            while needed < self.cost_to_read(range.clone()) + Budget::cost(bytes) {
                needed = self.cost_to_read(range.clone()) + Budget::cost(bytes);
                for source in [&mut *to, &mut *self] {
                    source.make_room(needed)?;
                }
            }
            let batch = self.read(range.clone())?;
            let mut records = Records::new(&self.budget, bytes, range.len());
            for item in &batch.items {
                let old = item.piece.parts::<S>(batch.bytes(item));
                let new = records.add::<S>(shortened(item.piece), item.least_pivot)?;
                new.triangle.copy_from_slice(old.triangle);
                new.rows.copy_from_slice(&old.rows[..new.rows.len()]);
                new.pivots.copy_from_slice(old.pivots);
                new.labels.copy_from_slice(old.labels);
            }
            drop(batch);
            to.add(&records.finish(), !stays_in_core)?;
            to.write_behind(if stays_in_core { usize::MAX } else { 0 });
            pieces.start = range.end;
            self.discard_before(range.end)?;
        }
        to.settle()
    }

    /// How many of some `pieces` have up to so many `bytes` together; at least one.
    pub fn count_within(&self, pieces: impl Iterator<Item = usize>, bytes: usize) -> usize {
        let sizes = pieces.map(|piece| self.items()[piece].piece.bytes(self.value_size));
        sizes.scan(bytes, |left, size| left.checked_sub(size).map(|rest| *left = rest)).count().max(1)
    }
}
