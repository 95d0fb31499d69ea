//! Shares a stretch of pieces among threads without changing the order of any sum.
//!
//! Runs of whole subtrees go side by side. Going forward, what they add to rows above them waits, and is then
//! applied in the order of the pieces, each thread taking its own rows. Going back, a large piece is summed in
//! parts that depend on its shape alone.

use super::kernel::PieceKernel;
use super::view::View;
use crate::analysis::Structure;
use crate::dense::prefetch;
use crate::factor::{Batch, Item};
use crate::resources::{Executor, Scratch};
use crate::scalar::Field;
use crate::solve::vectors::Rows;
use std::ops::Range;

/// Entries of L that are worth a task.
const TASK_ENTRIES: usize = 24 << 10;
const ANNOUNCED_BYTES: usize = 4096;
pub const MOST_PARTS: usize = 8;

pub struct Stretch<'a, T> {
    pub structure: &'a Structure,
    pub batch: &'a Batch,
    pub items: &'a [Item],
    pub is_single: bool,
    /// Whether the way back starts with D⁻¹.
    pub divides: bool,
    /// Holds every row of the items.
    pub x: &'a Rows<'a, T>,
    pub executor: &'a Executor,
    pub scratch: &'a Scratch<'a, PieceKernel<T>>,
}

/// The items of whole subtrees, which alone touch the rows of those.
struct Run {
    items: Range<usize>,
    row_end: u32,
    /// The items that reach past `row_end`.
    reaching: Vec<u32>,
}

impl<T: Field> Stretch<'_, T> {
    fn view(&self, item: usize) -> View<'_, T> {
        View::new(self.structure, self.batch, &self.items[item], self.is_single)
    }

    /// Asks for the end of a record, which is read first, and for all of a short one.
    fn announce(&self, item: usize) {
        if let Some(item) = self.items.get(item) {
            let (bytes, size) = (self.batch.bytes(item), size_of::<T>() >> usize::from(self.is_single));
            prefetch(&bytes[bytes.len() - item.piece.bytes(size).min(ANNOUNCED_BYTES)..]);
        }
    }

    fn runs(&self) -> Vec<Run> {
        let (Some(first), Some(last)) = (self.items.first(), self.items.last()) else { return Vec::new() };
        let blocks = first.piece.block as usize..last.piece.block as usize + 1;
        if self.executor.count() == 1 {
            return vec![Run { items: 0..self.items.len(), row_end: u32::MAX, reaching: Vec::new() }];
        }
        let limit = self.structure.entries(blocks.clone()) / (6 * self.executor.count() as u64);
        let item_of = |block: usize| self.items.partition_point(|item| (item.piece.block as usize) < block);
        let runs = self.structure.subtree_runs(blocks, limit.max(TASK_ENTRIES as u64));
        let run = |blocks: Range<usize>| Run {
            items: item_of(blocks.start)..item_of(blocks.end),
            row_end: self.structure.first_column(blocks.end),
            reaching: Vec::new(),
        };
        runs.map(run).filter(|run| !run.items.is_empty()).collect()
    }

    pub fn forward(&self) {
        let mut runs = self.runs();
        self.executor.for_each(runs.iter_mut(), |run| {
            self.scratch.with(|kernel| {
                for item in run.items.clone() {
                    self.announce(item + 2);
                    let view = self.view(item);
                    let is_inside = view.below.last().is_none_or(|&last| last < run.row_end);
                    let inside =
                        if is_inside { view.below.len() } else { view.below.partition_point(|&row| row < run.row_end) };
                    // SAFETY: these rows belong to the run.
                    unsafe { self.forward_piece(kernel, &view, view.loose.len() + inside) };
                    run.reaching.extend((!is_inside).then_some(item as u32));
                }
            });
        });
        let mut next = 0;
        for run in &runs {
            (next..run.items.start).for_each(|item| self.forward_shared(item));
            self.spread(&run.reaching, run.row_end);
            next = run.items.end;
        }
        (next..self.items.len()).for_each(|item| self.forward_shared(item));
    }

    /// Solves for the pivots, and applies them to the first `rows` under them.
    unsafe fn forward_piece(&self, kernel: &mut PieceKernel<T>, view: &View<T>, rows: usize) {
        // SAFETY: the caller owns these rows.
        unsafe {
            kernel.load(view, self.x);
            kernel.forward_triangle(view);
            kernel.store(view, self.x);
            kernel.forward_rows(view, 0..rows, self.x);
        }
    }

    fn forward_shared(&self, item: usize) {
        let view = self.view(item);
        // SAFETY: no other task is running.
        self.scratch.with(|kernel| unsafe { self.forward_piece(kernel, &view, view.loose.len()) });
        self.spread(&[item as u32], 0);
    }

    /// Applies solved pieces to their rows from `first_row` on.
    fn spread(&self, items: &[u32], first_row: u32) {
        let piece = |item: &u32| self.items[*item as usize].piece;
        let outside = |item: &u32| {
            let rows = self.structure.below(piece(item).block as usize);
            &rows[rows.partition_point(|&row| row < first_row)..]
        };
        let Some(sample) =
            items.iter().max_by_key(|item| piece(item).below).map(outside).filter(|rows| !rows.is_empty())
        else {
            return self.spread_between(items, first_row..u32::MAX);
        };
        let entries: usize = items.iter().map(|item| piece(item).pivots as usize * piece(item).below as usize).sum();
        let tasks = (entries * self.x.width.div_ceil(8) / TASK_ENTRIES).clamp(1, 2 * self.executor.count());
        let bound = |task: usize| match task {
            0 => first_row,
            _ => sample.get(task * sample.len() / tasks).copied().unwrap_or(u32::MAX),
        };
        self.executor.for_each(0..tasks, |task| self.spread_between(items, bound(task)..bound(task + 1)));
    }

    fn spread_between(&self, items: &[u32], rows: Range<u32>) {
        self.scratch.with(|kernel| {
            for view in items.iter().map(|&item| self.view(item as usize)) {
                let place = |bound: u32| view.loose.len() + view.below.partition_point(|&row| row < bound);
                let places = place(rows.start)..place(rows.end);
                if !places.is_empty() {
                    // SAFETY: each task has its own `rows`, and the pivots' rows are only read.
                    unsafe {
                        kernel.load(&view, self.x);
                        kernel.forward_rows(&view, places, self.x);
                    }
                }
            }
        });
    }

    pub fn backward(&self) {
        let (runs, mut end, mut sums) = (self.runs(), self.items.len(), Vec::new());
        for run in runs.iter().rev() {
            (run.items.end..end).rev().for_each(|item| self.backward_shared(item, &mut sums));
            end = run.items.start;
        }
        (0..end).rev().for_each(|item| self.backward_shared(item, &mut sums));
        self.executor.for_each(runs.iter().rev(), |run| {
            let mut sum = Vec::new();
            self.scratch
                .with(|kernel| run.items.clone().rev().for_each(|item| self.backward_alone(kernel, item, &mut sum)));
        });
    }

    /// One piece on one thread. All that is above it must be done.
    fn backward_alone(&self, kernel: &mut PieceKernel<T>, item: usize, sum: &mut Vec<T>) {
        self.announce(item.wrapping_sub(2));
        let view = self.view(item);
        let (parts, length) = (part_count(&view), view.pivots.len() * self.x.width);
        self.backward_part(kernel, &view, 0, parts);
        for part in 1..parts {
            sum.clear();
            sum.extend_from_slice(&kernel.own[..length]);
            self.backward_part(kernel, &view, part, parts);
            add(&mut kernel.own, sum);
        }
        self.backward_finish(kernel, &view);
    }

    fn backward_shared(&self, item: usize, sums: &mut Vec<T>) {
        let view = self.view(item);
        let (parts, length) = (part_count(&view), view.pivots.len() * self.x.width);
        sums.resize(parts * length, T::zero());
        self.executor.for_each(sums.chunks_exact_mut(length).enumerate(), |(part, sum)| {
            self.scratch.with(|kernel| {
                self.backward_part(kernel, &view, part, parts);
                sum.copy_from_slice(&kernel.own[..length]);
            });
        });
        self.scratch.with(|kernel| {
            kernel.own[..length].copy_from_slice(&sums[..length]);
            sums[length..].chunks_exact(length).for_each(|sum| add(&mut kernel.own, sum));
            self.backward_finish(kernel, &view);
        });
    }

    /// Leaves one part of D⁻¹y − Lᴴx in the kernel; the first has the term in y.
    fn backward_part(&self, kernel: &mut PieceKernel<T>, view: &View<T>, part: usize, parts: usize) {
        // SAFETY: it only reads, and the rows of the piece and of those above it are at rest.
        unsafe {
            if part == 0 {
                kernel.load(view, self.x);
                if self.divides {
                    kernel.divide(view);
                }
            } else {
                kernel.own[..view.pivots.len() * self.x.width].fill(T::zero());
            }
            kernel.backward_rows(view, part * view.height() / parts..(part + 1) * view.height() / parts, self.x);
        }
    }

    fn backward_finish(&self, kernel: &mut PieceKernel<T>, view: &View<T>) {
        kernel.backward_triangle(view);
        // SAFETY: only pieces below this one read its pivots' rows, and none of them has started.
        unsafe { kernel.store(view, self.x) };
    }
}

fn part_count<T: Field>(view: &View<T>) -> usize {
    1 << (view.height() * view.pivots.len() / TASK_ENTRIES).clamp(1, MOST_PARTS).ilog2()
}

fn add<T: Field>(to: &mut [T], from: &[T]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += *from);
}
