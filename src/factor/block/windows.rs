//! Eliminates a block whose candidates are too many for one front, a window at a time.
//!
//! All candidates wait in a pool of slabs, in memory or parked. A survey of each one's largest
//! entries tells which would pass the pivot tests, alone or with a partner, and those are drawn
//! into the window. What the window eliminates becomes a piece, and one pass over the pool applies
//! it and surveys again. At a root the largest entry always gives a pivot, so the pool empties.
//!
//! The window's width is fixed unless the budget is too small for it; only then do the bits
//! depend on the budget, and the block counts as *narrowed*.

use super::candidates::{Candidates, Columns};
use super::compress::compress_last;
use super::context::Context;
use super::delayed::{Delayed, Slab};
use super::eliminated::{Eliminated, Output, front_bytes};
use super::survey::{Survey, choose_window};
use crate::dense::{Front, Source, Target};
use crate::error::{Error, ErrorKind, Result};
use crate::factor::pieces::{Batch, Records};
use crate::factor::tally::Tally;
use crate::resources::{Budget, Buffer, Executor, fallible};
use crate::scalar::Field;
use std::sync::Arc;

/// The rest of the factorization, as a wide block sees it.
pub trait Host {
    /// Frees what it can until the budget has `bytes`, and returns whether it has.
    fn make_room(&mut self, bytes: usize) -> Result<bool>;
    /// Takes a finished piece.
    fn emit(&mut self, batch: Batch) -> Result<()>;
}

/// Bytes for each candidate beside its line: its survey, and its label and place in a few lists.
const LISTS: usize = 20;
/// After a block's first round, another must promise one pivot for this many places of a window.
const WORTH_A_ROUND: usize = 4;
/// Each task packs all of a piece, so it takes this many lines at least; and this many entries.
const LEAST_LINES: usize = 24;
const LEAST_ENTRIES: usize = 16 << 10;

struct Pool<'a, S> {
    context: &'a Context<'a, S>,
    host: &'a mut dyn Host,
    block: usize,
    /// The most lines in a window, and in a slab.
    width: usize,
    labels: Vec<u32>,
    surveys: Vec<Survey<S>>,
    slabs: Vec<Slab>,
    /// The children's delays, until they are in the pool.
    inputs: Vec<Arc<Delayed>>,
    /// The slabs of the last round, until they are updated.
    stale: Vec<Slab>,
}

/// `target` is the block with all its updates, and `inputs` are its children's delays.
pub fn eliminate_in_windows<S: Field>(
    context: &Context<S>,
    block: usize,
    target: Buffer,
    inputs: Vec<Arc<Delayed>>,
    host: &mut dyn Host,
    tally: &mut Tally,
) -> Result<Option<Delayed>> {
    let Candidates { count, height, .. } = Candidates::new(context, block, &inputs);
    let mut pool = Pool {
        context,
        host,
        block,
        width: context.window.min(count),
        labels: Vec::new(),
        surveys: Vec::new(),
        slabs: Vec::new(),
        inputs,
        stale: Vec::new(),
    };
    let lists = list_bytes::<S>(count);
    while !pool.make_room(lists + round_cost::<S>(height, pool.width))? {
        if pool.width <= 2 {
            let message = format!("{count} delayed columns do not fit the memory budget even two at a time: raise it");
            return Err(Error::new(ErrorKind::Budget, message));
        }
        pool.width = (pool.width * 3 / 4).max(2);
    }
    tally.narrowed |= count <= context.window || pool.width < context.window;
    let lists = context.budget.lease(lists)?;
    pool.fill(target)?;
    // A round passes over the whole pool. A few more pivots are not worth that, if a parent can take them with its own.
    let mut least_passing = 0;
    while pool.round(least_passing, tally)? {
        least_passing = context.window / WORTH_A_ROUND;
    }
    tally.count_block(context.structure, block, count, &pool.labels);
    drop((lists, pool.surveys));
    (!pool.labels.is_empty()).then(|| Delayed::new(block, pool.labels, pool.slabs, context.budget)).transpose()
}

fn list_bytes<S>(candidates: usize) -> usize {
    candidates * (size_of::<Survey<S>>() + LISTS)
}

/// The piece and the slab that a front becomes.
pub fn result_bytes<S: Field>(height: usize, columns: usize) -> usize {
    Budget::cost_of_two(front_bytes::<S>(height + 2, columns)) + Delayed::bookkeeping(height)
}

fn round_cost<S: Field>(height: usize, width: usize) -> usize {
    Budget::cost(front_bytes::<S>(height + 2, width)) + result_bytes::<S>(height, width) + Slab::read_cost::<S>(height)
}

/// The memory of a block whose lines and pieces all stay in it. Each piece takes the place of its pivots' lines.
pub fn unparked_bytes<S: Field>(context: &Context<S>, candidates: &Candidates) -> usize {
    let Candidates { count, height, .. } = *candidates;
    let pool = count.div_ceil(context.window) * result_bytes::<S>(height, context.window);
    list_bytes::<S>(count) + pool + round_cost::<S>(height, context.window)
}

impl<S: Field> Pool<'_, S> {
    fn height(&self) -> usize {
        self.labels.len() + self.context.structure.blocks[self.block].below as usize
    }

    /// Slabs that were used last go first: they are also the last to be needed again.
    fn make_room(&mut self, bytes: usize) -> Result<bool> {
        let disk = self.context.disk;
        if self.host.make_room(bytes)? {
            return Ok(true);
        }
        let inputs = self.inputs.iter_mut().rev().filter_map(Arc::get_mut).map(|delayed| &mut delayed.slabs);
        for slabs in [&mut self.slabs, &mut self.stale].into_iter().chain(inputs) {
            while self.context.budget.available() < bytes && Delayed::park_one(slabs, disk)? {}
        }
        Ok(self.context.budget.available() >= bytes)
    }

    /// A buffer for `lines` lines, with room left to read parked ones of `read_length`.
    fn new_slab(&mut self, lines: usize, read_length: usize) -> Result<Buffer> {
        let bytes = lines * self.height() * size_of::<S>();
        self.make_room(Budget::cost(bytes) + Slab::read_cost::<S>(read_length))?;
        self.context.budget.buffer(bytes)
    }

    /// Surveys a slab, whose lines are the next of the pool's, and keeps it.
    fn admit(&mut self, slab: Slab) -> Result<()> {
        let first = self.surveys.len();
        let candidates = self.labels.len();
        let context = self.context;
        slab.visit(0..slab.lines, context.budget, |index, line: &[S]| {
            self.surveys.push(Survey::of(line, first + index, candidates, &context.kernels, context.rules.hermitian));
        })?;
        self.slabs.push(slab);
        Ok(())
    }

    /// Fills `buffer` with the next `lines` of the pool, surveys them, and keeps it. Each task does both for some lines:
    /// `make` is given the number of the first among those of the slab.
    fn make_slab(
        &mut self,
        mut buffer: Buffer,
        lines: usize,
        executor: &Executor,
        make: impl Fn(usize, &mut [S]) -> Result<()> + Sync,
    ) -> Result<()> {
        let Context { kernels, rules, .. } = self.context;
        let height = self.height();
        let candidates = self.labels.len();
        let first = self.surveys.len();
        self.surveys.resize(first + lines, Survey::empty());
        let least = executor.grain(LEAST_LINES.max(LEAST_ENTRIES / height));
        let share = lines.div_ceil(executor.count()).max(least);
        let data = buffer.values_mut::<S>()[..lines * height].chunks_mut(share * height);
        let shares = data.zip(self.surveys[first..].chunks_mut(share)).enumerate();
        let outcomes = executor.map(shares, |(task, (data, surveys))| {
            make(task * share, data)?;
            for (place, (line, survey)) in (first + task * share..).zip(data.chunks(height).zip(surveys)) {
                *survey = Survey::of(line, place, candidates, kernels, rules.hermitian);
            }
            Ok(())
        });
        self.slabs.push(Slab::new::<S>(buffer, lines, height));
        outcomes.into_iter().collect()
    }

    fn fill(&mut self, target: Buffer) -> Result<()> {
        let context = self.context;
        self.labels = Candidates::new(context, self.block, &self.inputs).labels(context);
        let count = self.labels.len();
        let height = self.height();
        self.surveys = fallible::with_capacity(count)?;
        for first in (0..count).step_by(self.width) {
            let lines = self.width.min(count - first);
            let buffer = self.new_slab(lines, height)?;
            let inputs = std::mem::take(&mut self.inputs);
            let candidates = Candidates { block: self.block, delayed: &inputs, count, height };
            // There is room for one reader of parked lines.
            let has_parked = inputs.iter().flat_map(|delayed| &delayed.slabs).any(Slab::is_parked);
            let executor = if has_parked { Executor::serial() } else { context.executor };
            let alone = Context { executor: Executor::serial(), ..*context };
            self.make_slab(buffer, lines, executor, |line, data| {
                let columns = first + line..first + line + data.len() / height;
                candidates.expand(&alone, target.values(), columns, Columns { data, stride: height })?;
                data.iter_mut().for_each(|entry| *entry = entry.conjugate_if(context.rules.hermitian));
                Ok(())
            })?;
            self.inputs = inputs;
        }
        self.inputs.clear();
        Ok(())
    }

    /// Eliminates one window, unless fewer than `least_passing` candidates pass. Returns whether any pivot was found.
    fn round(&mut self, least_passing: usize, tally: &mut Tally) -> Result<bool> {
        let context = self.context;
        let height = self.height();
        let at_root = context.is_root(self.block);
        let window =
            choose_window(&self.surveys, &context.rules, self.width, least_passing.min(self.width / 2), at_root);
        if window.is_empty() {
            return Ok(false);
        }
        self.make_room(round_cost::<S>(height, window.len()))?;
        let mut space = context.budget.buffer(front_bytes::<S>(height, window.len()))?;
        // While it is in the front, a candidate goes by its place in the pool.
        let mut places = window.clone();
        let front = self.draw(&window, space.values_mut(), &mut places)?;
        let name = |place: u32| self.labels[place as usize];
        let factored = Eliminated::new(context, front, usize::from(at_root), name)?;
        let done = factored.pivots.len();
        if done == 0 {
            return Ok(false);
        }
        let left = factored.front.labels[done..].to_vec();
        factored.front.labels.iter_mut().for_each(|place| *place = name(*place));
        let mut labels = fallible::with_capacity(self.labels.len() - done)?;
        labels.extend(&factored.front.labels[done..]);
        gaps(&window, self.labels.len()).for_each(|others| labels.extend(&self.labels[others]));

        let leftovers = factored.leftovers(context)?;
        let mut output = Output { records: Records::new(context.budget, 0, 1), tally: *tally };
        factored.record(context, self.block, &labels[left.len()..], &mut output)?;
        drop(space);
        self.labels = labels;
        self.surveys.clear();
        self.stale = std::mem::take(&mut self.slabs);
        leftovers.into_iter().try_for_each(|slab| self.admit(slab))?;
        self.update_others(&window, &left, height, &output.records)?;
        compress_last(context, &mut output);
        *tally = output.tally;
        self.host.emit(output.records.finish())?;
        Ok(true)
    }

    /// The front of the candidates at `window`, which ascends: their rows first, the others as they were.
    fn draw<'f>(&self, window: &[u32], data: &'f mut [S], labels: &'f mut [u32]) -> Result<Front<'f, S>> {
        let height = self.height();
        let mut first = 0;
        let mut drawn = 0;
        let stride = Front::<S>::stride_for(height);
        for slab in &self.slabs {
            let inside = &window[drawn..window.partition_point(|&place| (place as usize) < first + slab.lines)];
            for run in inside.chunk_by(|a, b| a + 1 == *b) {
                let start = run[0] as usize - first;
                slab.visit(start..start + run.len(), self.context.budget, |_, line: &[S]| {
                    let column = &mut data[drawn * stride..][..height];
                    rearrange(line, window, window, column);
                    column.iter_mut().for_each(|entry| *entry = entry.conjugate_if(self.context.rules.hermitian));
                    drawn += 1;
                })?;
            }
            first += slab.lines;
        }
        Ok(Front { data, stride, height, labels })
    }

    /// Takes the window's lines out of the stale slabs, drops the pivots' entries from the others, and applies the piece.
    fn update_others(&mut self, window: &[u32], left: &[u32], old_height: usize, records: &Records) -> Result<()> {
        let context = self.context;
        let height = self.height();
        let mut first = 0;
        self.stale.reverse();
        while let Some(old_lines) = self.stale.last().map(|slab| slab.lines) {
            let is_kept = |line: &usize| window.binary_search(&((first + line) as u32)).is_err();
            let kept: Vec<usize> = (0..old_lines).filter(is_kept).collect();
            let buffer = (!kept.is_empty()).then(|| self.new_slab(kept.len(), old_height)).transpose()?;
            if let (Some(old), Some(mut buffer)) = (self.stale.pop(), buffer) {
                let copy = |from: usize, data: &mut [S]| {
                    let lines = kept[from]..kept[from + data.len() / height - 1] + 1;
                    let mut outs = data.chunks_exact_mut(height);
                    old.visit(lines, context.budget, |index, line: &[S]| {
                        if let Some(out) = is_kept(&index).then(|| outs.next()).flatten() {
                            rearrange(line, left, window, out);
                        }
                    })
                };
                if old.is_parked() {
                    copy(0, &mut buffer.values_mut()[..kept.len() * height])?;
                }
                let before = self.surveys.len();
                self.make_slab(buffer, kept.len(), context.executor, |line, data| {
                    if !old.is_parked() {
                        copy(line, data)?;
                    }
                    subtract(context, records, before + line, data, height);
                    Ok(())
                })?;
            }
            first += old_lines;
        }
        Ok(())
    }
}

/// Applies a piece to consecutive lines of the pool, from the `first` on.
fn subtract<S: Field>(context: &Context<S>, records: &Records, first: usize, data: &mut [S], height: usize) {
    let parts = records.items()[0].piece.parts::<S>(records.bytes(&records.items()[0]));
    let depth = parts.pivots.len();
    let row_side = &parts.rows[first * depth..][..data.len() / height * depth];
    context.scratch.with(|workspace| {
        for (chunk, column_side) in parts.rows.chunks(context.block_width * depth).enumerate() {
            workspace.columns.clear();
            workspace.columns.extend(((chunk * context.block_width) as u32..).take(column_side.len() / depth));
            let source = Source { pivots: parts.pivots, hermitian: context.rules.hermitian, row_side, column_side };
            let target = Target { data, stride: height, diagonal: -(height as isize) };
            workspace.updater.subtract(&source, &workspace.columns, |line| line, target);
        }
    });
}

/// The stretches of `0..end` between the places of `window`.
fn gaps(window: &[u32], end: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    let starts = std::iter::once(0).chain(window.iter().map(|&place| place as usize + 1));
    starts.zip(window.iter().map(|&place| place as usize).chain([end])).map(|(start, end)| start..end)
}

/// Copies the entries at `leading`, then all that are outside `window`.
fn rearrange<S: Copy>(line: &[S], leading: &[u32], window: &[u32], out: &mut [S]) {
    out.iter_mut().zip(leading).for_each(|(to, &place)| *to = line[place as usize]);
    let mut at = leading.len();
    for gap in gaps(window, line.len()) {
        out[at..at + gap.len()].copy_from_slice(&line[gap.clone()]);
        at += gap.len();
    }
}
