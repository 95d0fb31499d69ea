//! What is final: the pieces of the first blocks of the postorder, and the columns that those have delayed.

use super::run::Run;
use crate::error::Result;
use crate::factor::block::{Candidates, Delayed};
use crate::factor::pieces::{Batch, PieceSource, Request};
use crate::factor::tally::Tally;
use crate::scalar::Field;
use std::ops::Range;
use std::sync::Arc;

pub struct Finished {
    /// The first block that is not finished.
    pub next: usize,
    pub pieces: PieceSource,
    /// Those whose parents are not finished, in order. The first `set_aside` have no bearing on the present stretch.
    pub delayed: Vec<Arc<Delayed>>,
    set_aside: usize,
    pub tally: Tally,
    pub phase: usize,
    /// Whether block `next` has given some of its pieces but not all, which no checkpoint can describe.
    pub is_within_block: bool,
    /// So many of the first delays are known to be parked.
    parked: usize,
    /// For each piece, a bound from below on the first of its rows that is not yet factored.
    next_rows: Vec<u32>,
}

impl Finished {
    pub fn new(pieces: PieceSource) -> Self {
        Self {
            next: 0,
            pieces,
            delayed: Vec::new(),
            set_aside: 0,
            tally: Tally::default(),
            phase: 0,
            is_within_block: false,
            parked: 0,
            next_rows: Vec::new(),
        }
    }

    /// It may lie before the last one in the postorder.
    pub fn begin_stretch<S>(&mut self, run: &Run<S>) {
        self.next_rows.clear();
        self.skip_to(run, self.next);
    }

    /// Goes on at block `next`. Once the delays that do not reach it or pass it are set aside, the others are as nested
    /// as if all earlier blocks had just been finished.
    pub fn skip_to<S>(&mut self, run: &Run<S>, next: usize) {
        let spans_next =
            |delayed: &Delayed| (delayed.block + 1..=delayed.parent(run.context.structure)).contains(&next);
        self.delayed.sort_unstable_by_key(|delayed| (spans_next(delayed), delayed.block));
        self.set_aside = self.delayed.partition_point(|delayed| !spans_next(delayed));
        self.parked = 0;
        self.next = next;
    }

    /// Takes in columns that another rank has delayed to the next block.
    pub fn insert_delayed(&mut self, delayed: Delayed) {
        let place =
            self.set_aside + self.delayed[self.set_aside..].partition_point(|other| other.block < delayed.block);
        self.parked = self.parked.min(place);
        self.delayed.insert(place, Arc::new(delayed));
    }

    /// Takes the next pieces, and starts to write those that will not stay in memory.
    pub fn add_pieces<S: Field>(&mut self, run: &Run<S>, batch: &Batch) -> Result<()> {
        (run.job.consume)(batch);
        let kept = run.surplus(self.next).filter(|_| !self.pieces.disk.is_lasting());
        let stays_in_core = kept.is_some() && run.surplus_in_core().is_some();
        self.pieces.add(batch, !stays_in_core)?;
        self.pieces.write_behind(kept.unwrap_or(0));
        Ok(())
    }

    /// Where the delays that go to blocks before `end` start. Parents fall towards the end of the list.
    pub fn first_delay_for<S>(&self, run: &Run<S>, end: usize) -> usize {
        let is_for = |delayed: &&Arc<Delayed>| delayed.parent(run.context.structure) < end;
        self.delayed.len() - self.delayed[self.set_aside..].iter().rev().take_while(is_for).count()
    }

    /// Parks the oldest delayed columns until the budget has `bytes`, or all are parked. No task may be running.
    pub fn park_delayed<S>(&mut self, run: &Run<S>, bytes: usize) -> Result<()> {
        let is_short = || run.context.budget.available() < bytes;
        while is_short()
            && let Some(delayed) = self.delayed.get_mut(self.parked).and_then(Arc::get_mut)
        {
            self.parked += usize::from(!Delayed::park_one(&mut delayed.slabs, run.context.disk)?);
        }
        Ok(())
    }

    /// Takes out the delays that go to blocks before `end`.
    pub fn take_delays_for<S>(&mut self, run: &Run<S>, end: usize) -> Vec<Arc<Delayed>> {
        let first = self.first_delay_for(run, end);
        self.parked = self.parked.min(first);
        self.delayed.split_off(first)
    }

    /// Whether the run has passed one of its limits, or will when the last delayed columns reach their parent.
    pub fn is_past_limits<S>(&self, run: &Run<S>) -> bool {
        let structure = run.context.structure;
        let last = self.delayed[self.set_aside..].last().filter(|_| run.job.limits.excess < u64::MAX);
        let coming = last.map_or(0, |last| {
            let parent = last.parent(structure);
            let candidates =
                Candidates::new(&run.context, parent, &self.delayed[self.first_delay_for(run, parent + 1)..]);
            Tally::excess_of(structure, parent, candidates.count)
        });
        self.tally.excess + coming > run.job.limits.excess || (self.tally.zero > 0 && !run.job.limits.zero_pivots)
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
            let rows = run.context.rows_updated_by(piece.block as usize);
            if rows.last().is_none_or(|&last| last < columns.start) {
                *next_row = u32::MAX;
                continue;
            }
            let first = run.first_place_in_stretch(rows, rows.partition_point(|&row| row < columns.start));
            *next_row = rows.get(first).copied().unwrap_or(u32::MAX);
            if *next_row < columns.end {
                requests.push(Request { piece: index as u32, skip: piece.suffix_offset(first, size_of::<S>()) });
            }
        }
        requests
    }

    /// The share of this rank's records that is done.
    pub fn share<S>(&self, run: &Run<S>) -> f64 {
        1.0 - run.remaining_bytes(self.next) as f64 / run.own_bytes as f64
    }
}
