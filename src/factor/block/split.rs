//! Eliminates a tall block with its rows shared among the threads: a posteriori pivoting, after Duff, Hogg and Lopez.
//!
//! The pivots are chosen on the candidates' own rows, applied to all rows below, and tested there. Where one fails, the
//! row with the largest entry joins the top rows, so that the search sees it, and the block is tried again. The target
//! is only read, so nothing has to be restored.

use super::candidates::{Candidates, Columns};
use super::context::{Context, STRIP_ROWS};
use super::delayed::Slab;
use super::eliminated::{Eliminated, Leftovers, Output, front_bytes};
use super::target::stride_of;
use crate::dense::{ChosenPivots, Failure, Front, Strip};
use crate::error::Result;
use crate::resources::{Buffer, Executor};
use crate::scalar::Field;
use std::ops::Range;

/// A block is tall if it has this many times the block width of rows below, and at least that share of it as candidates.
const TALL: usize = 3;
const LEAST_SHARE: usize = 4;
/// After this many tries, all rows go into one front.
const TRIES: usize = 3;
/// The failures whose rows join the top after a try. Later ones are mostly caused by the first.
const ROWS_PER_TRY: usize = 6;
/// A try cures about this many failures. Where there are more than the tries that are left can cure, none is made.
const CURED_PER_TRY: usize = 2 * ROWS_PER_TRY;
/// Multiply-adds that are worth a task.
const TASK_WORK: usize = 1 << 20;

/// It depends on the shape alone, since the pivots may differ from those of one front.
pub fn applies<S>(context: &Context<S>, candidates: &Candidates) -> bool {
    candidates.height - candidates.count >= TALL * context.block_width
        && LEAST_SHARE * candidates.count >= context.block_width
        && context.rules.static_pivot.is_none()
        && !context.is_root(candidates.block)
}

/// The memory of the front of the top rows.
pub fn top_bytes<S: Field>(candidates: usize, below: usize) -> usize {
    front_bytes::<S>(candidates + below.min((TRIES - 1) * ROWS_PER_TRY), candidates)
}

/// The memory of the delayed columns, written out in full.
pub fn delayed_bytes<S: Field>(context: &Context<S>, candidates: &Candidates) -> usize {
    (candidates.count - context.structure.blocks[candidates.block].width as usize) * candidates.height * size_of::<S>()
}

/// Adds the piece to `output`, and returns the columns that are left. Nothing, with `output` as it was, if no try passes.
pub fn eliminate<S: Field>(
    context: &Context<S>,
    candidates: &Candidates,
    target: &[S],
    space: &mut Option<Buffer>,
    output: &mut Output,
) -> Result<Option<Leftovers>> {
    let block = &context.structure.blocks[candidates.block];
    let width = block.width as usize;
    // What the last block of the same supernode delayed has failed in nearly the same rows.
    let along_supernode = candidates.delayed.iter().filter(|delayed| context.structure.blocks[delayed.block].chained);
    if along_supernode.map(|delayed| delayed.labels.len()).sum::<usize>() > TRIES * CURED_PER_TRY {
        return Ok(None);
    }
    let space = context.budget.reuse(space, top_bytes::<S>(candidates.count, block.below as usize))?;
    let delayed = expand_delayed(context, candidates, target)?;
    let rows = Rows { context, candidates, target, width, delayed: delayed.as_ref().map_or(&[], Buffer::values) };
    let labels = candidates.labels(context);

    let mut joined: Vec<usize> = Vec::new();
    for tries_left in (0..TRIES).rev() {
        // In the front, a candidate goes by its place in the block.
        let mut places: Vec<u32> = (0..candidates.count as u32).collect();
        let top = rows.top(&joined, space.values_mut(), &mut places);
        let serial = Context { executor: Executor::serial(), ..*context };
        let mut top = Eliminated::new(&serial, top, 0, |place| labels[place as usize])?;
        let places = top.front.labels.to_vec();
        top.front.labels.iter_mut().for_each(|place| *place = labels[*place as usize]);
        match rows.finish(&mut top, &places, output)? {
            Tried::Passed(leftovers) => return Ok(Some(leftovers)),
            Tried::Failed(failures) => {
                let worst = worst_of_each_column(failures);
                if worst.len() > tries_left * CURED_PER_TRY {
                    break;
                }
                joined.extend(worst.iter().take(ROWS_PER_TRY).map(|failure| failure.row));
            }
        }
    }
    Ok(None)
}

fn expand_delayed<S: Field>(context: &Context<S>, candidates: &Candidates, target: &[S]) -> Result<Option<Buffer>> {
    if candidates.delayed.is_empty() {
        return Ok(None);
    }
    let mut buffer = context.budget.buffer(delayed_bytes(context, candidates))?;
    let columns = context.structure.blocks[candidates.block].width as usize..candidates.count;
    candidates.expand(context, target, columns, Columns { data: buffer.values_mut(), stride: candidates.height })?;
    Ok(Some(buffer))
}

/// In the order of the columns.
fn worst_of_each_column(mut failures: Vec<Failure>) -> Vec<Failure> {
    failures.sort_by(|a, b| a.column.cmp(&b.column).then(b.size.total_cmp(&a.size)).then(a.row.cmp(&b.row)));
    failures.dedup_by_key(|failure| failure.column);
    failures
}

enum Tried {
    Passed(Leftovers),
    Failed(Vec<Failure>),
}

/// The rows of all candidates: the block's own columns lie by rows, and the delayed ones by columns.
struct Rows<'a, S> {
    context: &'a Context<'a, S>,
    candidates: &'a Candidates<'a>,
    target: &'a [S],
    width: usize,
    delayed: &'a [S],
}

/// Rows below the block that one task takes, and where their results go.
struct Part<'a, S> {
    rows: Range<usize>,
    /// Their rows of L.
    body: &'a mut [S],
    /// Their entries in each column that is left.
    lines: Vec<&'a mut [S]>,
}

#[derive(Default)]
struct Findings {
    growth: f64,
    failures: Vec<Failure>,
}

impl<S: Field> Rows<'_, S> {
    /// The front of the candidates' own rows and of the rows below that have `joined` them.
    fn top<'f>(&self, joined: &[usize], data: &'f mut [S], labels: &'f mut [u32]) -> Front<'f, S> {
        let count = self.candidates.count;
        let joined = &joined[..joined.len().min(self.candidates.height - count)];
        let height = count + joined.len();
        let stride = Front::<S>::stride_for(height);
        self.candidates.expand_square(self.context, self.target, 0..self.width, &mut Columns { data, stride });
        for (q, column) in (self.width..count).zip(self.delayed.chunks(self.candidates.height)) {
            data[q * stride..][..count].copy_from_slice(&column[..count]);
            for (own, entry) in column[..self.width].iter().enumerate() {
                data[own * stride + q] = entry.conjugate_if(self.context.rules.hermitian);
            }
        }
        for (place, &row) in (count..).zip(joined) {
            self.gather(labels, row..row + 1, &mut data[place..], stride);
        }
        Front { data, stride, height, labels }
    }

    /// Copies `rows` of the candidates at `places` into columns that are `stride` apart.
    fn gather(&self, places: &[u32], rows: Range<usize>, out: &mut [S], stride: usize) {
        let target_stride = stride_of::<S>(&self.context.structure.blocks[self.candidates.block]);
        let mut column = 0;
        for run in places.chunk_by(|&a, &b| a + 1 == b && (b as usize) < self.width) {
            let place = run[0] as usize;
            let out = &mut out[column * stride..];
            if place < self.width {
                let from = &self.target[(self.width + rows.start) * target_stride + place..];
                self.context.kernels.transpose(from, target_stride, out, stride, rows.len(), run.len());
            } else {
                let from = &self.delayed[(place - self.width) * self.candidates.height + self.candidates.count..];
                out[..rows.len()].copy_from_slice(&from[rows.clone()]);
            }
            column += run.len();
        }
    }

    /// Applies the pivots of `top` to all rows below. `places` has the candidate for each of its columns.
    fn finish(&self, top: &mut Eliminated<S>, places: &[u32], output: &mut Output) -> Result<Tried> {
        let context = self.context;
        let Candidates { block, count, height, .. } = *self.candidates;
        let below = height - count;
        let done = top.pivots.len();
        let mut leftovers = top.leftover_lines(context, count, height)?;
        let mut body = top.start_record(context, block, count, &[], &mut output.records)?;

        let task_rows = (context.executor.grain(TASK_WORK) / count.pow(2)).max(1);
        let task_rows = task_rows.next_multiple_of(context.executor.grain(STRIP_ROWS).max(5));
        let lines = leftovers.iter_mut().flat_map(|lines| lines.values_mut::<S>().chunks_exact_mut(height - done));
        let mut lines: Vec<&mut [S]> = lines.take(count - done).map(|line| &mut line[count - done..]).collect();
        let parts = (0..below).step_by(task_rows).map(|first| {
            let rows = first..below.min(first + task_rows);
            let body = body.split_off_mut(..rows.len() * done).unwrap_or_default();
            let lines = lines.iter_mut().map(|line| line.split_off_mut(..rows.len()).unwrap_or_default()).collect();
            Part { rows, body, lines }
        });
        let chosen =
            ChosenPivots { top: &top.front, pivots: &top.pivots, rules: &context.rules, kernels: &context.kernels };
        let findings = context.executor.map(parts, |part| self.apply(&chosen, places, part));

        if findings.iter().any(|found| !found.failures.is_empty()) {
            if done > 0 {
                output.records.remove_last::<S>();
            }
            return Ok(Tried::Failed(findings.into_iter().flat_map(|found| found.failures).collect()));
        }
        top.pivoting.growth = findings.iter().map(|found| found.growth).fold(top.pivoting.growth, f64::max);
        top.count_piece(context, height, &mut output.tally);
        let slab = leftovers.map(|lines| Slab::new::<S>(lines, count - done, height - done));
        Ok(Tried::Passed(Leftovers { labels: top.front.labels[done..].to_vec(), slab }))
    }

    fn apply(&self, chosen: &ChosenPivots<S>, places: &[u32], mut part: Part<S>) -> Findings {
        let context = self.context;
        let done = chosen.pivots.len();
        let stride = Front::<S>::stride_for(STRIP_ROWS);
        let mut findings = Findings::default();
        context.scratch.with(|workspace| {
            for offset in (0..part.rows.len()).step_by(STRIP_ROWS) {
                let first = part.rows.start + offset;
                let rows = STRIP_ROWS.min(part.rows.end - first);
                let mut strip = Strip { data: workspace.strip(places.len()), stride, rows };
                self.gather(places, first..first + rows, strip.data, stride);
                let on_failure =
                    |failure: Failure| findings.failures.push(Failure { row: first + failure.row, ..failure });
                findings.growth = chosen.apply(&mut strip, on_failure).max(findings.growth);
                if done > 0 {
                    context.kernels.transpose(strip.data, stride, &mut part.body[offset * done..], done, done, rows);
                }
                for (line, column) in part.lines.iter_mut().zip(strip.data[done * stride..].chunks(stride)) {
                    let entries = line[offset..][..rows].iter_mut().zip(column);
                    entries.for_each(|(to, from)| *to = from.conjugate_if(context.rules.hermitian));
                }
            }
        });
        findings
    }
}
