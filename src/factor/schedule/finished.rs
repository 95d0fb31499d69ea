//! What is final: the pieces of the first blocks of the postorder, and the columns that those have delayed.

use super::run::Run;
use crate::error::Result;
use crate::factor::block::Delayed;
use crate::factor::pieces::{Batch, PieceSource, Request};
use crate::factor::tally::Tally;
use crate::scalar::Field;
use std::ops::Range;
use std::sync::Arc;

pub struct Finished {
    /// The first block that is not finished.
    pub next: usize,
    pub pieces: PieceSource,
    /// Those whose parents are not finished, in order.
    pub delayed: Vec<Arc<Delayed>>,
    pub tally: Tally,
    pub phase: usize,
    /// Whether block `next` has given some of its pieces but not all, which no checkpoint can describe.
    pub is_within_block: bool,
    /// For each piece, a bound from below on the first of its rows that is not yet factored.
    next_rows: Vec<u32>,
}

impl Finished {
    pub fn new(pieces: PieceSource) -> Self {
        Self {
            next: 0,
            pieces,
            delayed: Vec::new(),
            tally: Tally::default(),
            phase: 0,
            is_within_block: false,
            next_rows: Vec::new(),
        }
    }

    /// Takes the next pieces, and starts to write those that will not stay in memory.
    pub fn add_pieces<S: Field>(&mut self, run: &Run<S>, batch: &Batch) -> Result<()> {
        (run.consume)(batch);
        let kept = run.surplus(self.next).filter(|_| !self.pieces.disk.is_lasting());
        let stays_in_core = kept.is_some() && run.surplus(0).is_some();
        self.pieces.add(batch, !stays_in_core)?;
        self.pieces.write_behind(kept.unwrap_or(0));
        Ok(())
    }

    /// Where the delays that go to blocks before `end` start. Parents fall towards the end of the list.
    pub fn first_delay_for<S>(&self, run: &Run<S>, end: usize) -> usize {
        let is_for = |delayed: &&Arc<Delayed>| delayed.parent(run.context.structure) < end;
        self.delayed.len() - self.delayed.iter().rev().take_while(is_for).count()
    }

    /// Parks delayed columns until the budget has `bytes`, or all are parked. No task may be running.
    pub fn park_delayed<S>(&mut self, run: &Run<S>, bytes: usize) -> Result<()> {
        for delayed in self.delayed.iter_mut().filter_map(Arc::get_mut) {
            while run.context.budget.available() < bytes && Delayed::park_one(&mut delayed.slabs, run.context.disk)? {}
        }
        Ok(())
    }

    /// The pieces with rows in `forest`, each from the first such row on.
    pub fn sources<S>(&mut self, run: &Run<S>, forest: Range<usize>) -> Vec<Request> {
        let structure = run.context.structure;
        let items = self.pieces.items();
        let columns = structure.first_column(forest.start)..structure.first_column(forest.end);
        self.next_rows.resize(items.len(), 0);
        let mut requests = Vec::new();
        for (index, next_row) in self.next_rows.iter_mut().enumerate().filter(|(_, row)| **row < columns.end) {
            let piece = items[index].piece;
            let rows = structure.below(piece.block as usize);
            if rows.last().is_none_or(|&last| last < columns.start) {
                *next_row = u32::MAX;
                continue;
            }
            let first = rows.partition_point(|&row| row < columns.start);
            *next_row = rows[first];
            if *next_row < columns.end {
                requests.push(Request { piece: index as u32, skip: piece.body_offset(first, size_of::<S>()) });
            }
        }
        requests
    }

    /// The share of the forecast entries that is done.
    pub fn share<S>(&self, run: &Run<S>) -> f64 {
        let structure = run.context.structure;
        structure.entries(0..self.next) as f64 / structure.entries(0..run.block_count()) as f64
    }
}
