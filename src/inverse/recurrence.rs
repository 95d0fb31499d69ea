//! Adds a panel to a front.
//!
//! A row of the new panel takes the earlier panels in their order, whether they come all at once or in batches from the
//! store. So the bits depend on neither the threads nor the budget.

use super::context::{Context, Workspace};
use super::front::{Part, Rows, tile_among};
use super::strip::Strip;
use super::tree::work_of;
use super::wanted::{Found, Wanted};
use crate::dense::{SLICE, Triangles};
use crate::error::Result;
use crate::resources::{Executor, trace};
use crate::scalar::Field;
use std::ops::Range;

/// Each task gathers all of the strip, which should be a small share of its time; and its rows should stay in the cache.
const TASK_ROWS: Range<usize> = 48..384;
const TASKS_PER_THREAD: usize = 6;
/// Entries are delivered in batches of about so many.
const DELIVERED_TOGETHER: usize = 1024;

/// A panel in the making.
pub struct NewPanel<S> {
    pub strip: Strip,
    /// Those that are under way. If memory is short, others come before or after them.
    pub parts: Vec<Part<S>>,
    /// Whether they hold sums, and not just any contents.
    has_sums: bool,
    triangles: Option<Triangles<S>>,
}

/// The rows of a new panel that one task computes.
struct Share<'a, S> {
    strip: &'a Strip,
    rows: Range<usize>,
    values: &'a mut [S],
    has_sums: bool,
}

/// Subtracts the products with some parts of the front, the `sources`, from several new panels.
pub fn subtract_products<S: Field>(context: &Context<S>, rows: &Rows, sources: &[Part<S>], panels: &mut [NewPanel<S>]) {
    let all_rows: usize = panels.iter().map(|panel| panel.strip.height()).sum();
    let step = rows_per_task(context.executor, all_rows);
    let mut shares: Vec<Share<S>> = panels.iter_mut().flat_map(|panel| panel.shares(rows, step)).collect();
    // The rows of the sources' own panels have the most to do, and later ones nothing.
    shares.sort_by_key(|share| share.rows.start);
    context.executor.for_each(shares.into_iter().rev(), |mut share| {
        trace::step("invert");
        context.scratch.with(|workspace| share.subtract_products(context, workspace, rows, sources));
    });
}

fn rows_per_task(executor: &Executor, rows: usize) -> usize {
    let even = if executor.count() > 1 { rows / (TASKS_PER_THREAD * executor.count()) } else { rows };
    executor.grain(even.next_multiple_of(SLICE).clamp(TASK_ROWS.start, TASK_ROWS.end) << 8).div_ceil(1 << 8)
}

impl<S: Field> NewPanel<S> {
    pub fn new(strip: Strip) -> Self {
        Self { strip, parts: Vec::new(), has_sums: false, triangles: None }
    }

    fn shares(&mut self, rows: &Rows, step: usize) -> Vec<Share<'_, S>> {
        let strip = &self.strip;
        let has_sums = std::mem::replace(&mut self.has_sums, true);
        let mut shares = Vec::new();
        for part in &mut self.parts {
            let own = rows.of_panels(part.tiles.start..part.tiles.end.min(strip.panel));
            let chunks = part.values_mut()[..own.len() * strip.width()].chunks_mut(step * strip.width());
            shares.extend(chunks.zip(own.step_by(step)).map(|(values, first)| Share {
                strip,
                rows: first..first + values.len() / strip.width(),
                values,
                has_sums,
            }));
        }
        shares
    }

    /// Finishes the parts that are under way, delivers their wanted entries, and gives them up. The `sources` are the
    /// rest of the front, after those that have been subtracted.
    pub fn finish(&mut self, context: &Context<S>, rows: &Rows, sources: &[Part<S>]) -> Result<Vec<Part<S>>> {
        let width = self.strip.width();
        let work = work_of(width, self.strip.height());
        let executor = context.executor_for(work);
        let mut triangles = self.triangles.take().unwrap_or_else(|| self.strip.triangles(context));
        let step = rows_per_task(executor, self.strip.height());
        executor.for_each(self.shares(rows, step).into_iter(), |mut share| {
            context.scratch.with(|workspace| {
                share.subtract_products(context, workspace, rows, sources);
                workspace.inverter.times_inverse(share.values, &triangles.inverse, width);
            });
        });
        self.subtract_from_bracket(context, executor, rows, &mut triangles.bracket[..width * width]);

        let panel = self.strip.panel;
        let is_whole = self.parts.last().is_some_and(|last| last.tiles.end > panel);
        match self.parts.last_mut().filter(|_| is_whole) {
            Some(last) => {
                let start = rows.of_panels(last.tiles.start..panel).len() * width;
                triangles.diagonal_block(&context.kernels, width, context.hermitian, &mut last.values_mut()[start..]);
            }
            None => self.triangles = Some(triangles),
        }
        context.scratch.with(|workspace| {
            context.wanted.iter().try_for_each(|wanted| self.deliver(context, workspace, rows, wanted))
        })?;
        (context.progress)(if is_whole { work } else { 0 })?;
        self.has_sums = false;
        Ok(std::mem::take(&mut self.parts))
    }

    fn subtract_from_bracket(&self, context: &Context<S>, executor: &Executor, rows: &Rows, bracket: &mut [S]) {
        let width = self.strip.width();
        let step = if executor.count() > 1 { SLICE } else { width.next_multiple_of(SLICE) };
        executor.for_each(bracket.chunks_mut(step * width).enumerate().rev(), |(task, bracket)| {
            let columns = task * step..task * step + bracket.len() / width;
            context.scratch.with(|Workspace { inverter, .. }| {
                for part in &self.parts {
                    for tile in part.tiles.start..part.tiles.end.min(self.strip.panel) {
                        self.strip.gather(context, rows.of_panel(tile), columns.clone(), inverter);
                        let z = &part.values()[rows.of_panels(part.tiles.start..tile).len() * width..];
                        inverter.subtract_from_bracket(z, width, columns.start, bracket);
                    }
                }
            });
        });
    }

    /// An entry belongs to the panel of whichever of its two variables was eliminated first. That is the one of its column,
    /// unless this was delayed; then it is among the candidates that are left.
    fn deliver(&self, context: &Context<S>, workspace: &mut Workspace<S>, rows: &Rows, wanted: &Wanted) -> Result<()> {
        let Workspace { cursor, found, .. } = workspace;
        let view = self.strip.view(context);
        let own = rows.of_panel(self.strip.panel);
        let pivots = &view.pivots()[self.strip.pivots.clone()];
        found.clear();
        let mut take = |row: u32, index: usize, k: usize| {
            let tile = rows.panel_of(index);
            if let Some(z) = tile_among(&self.parts, rows, tile, self.strip.panel) {
                let value = z[(index - rows.of_panel(tile).start) * own.len() + k].convert();
                found.push(Found { row, column: pivots[k], value });
            }
            match found.len() < DELIVERED_TOGETHER {
                true => Ok(()),
                false => (wanted.deliver)(found).map(|()| found.clear()),
            }
        };
        for (k, &pivot) in pivots.iter().enumerate().filter(|_| wanted.diagonal) {
            take(pivot, own.start + k, k)?;
        }
        if let Some(pattern) = wanted.pattern {
            let is_wanted =
                |row: u32, column: u32| context.structure.has_place(row, column) && !(wanted.diagonal && row == column);
            for (k, &pivot) in pivots.iter().enumerate() {
                for &row in pattern.rows(pivot, cursor)?.iter().filter(|&&row| is_wanted(row, pivot)) {
                    rows.index_of(row).filter(|&index| index < own.end).map(|index| take(row, index, k)).transpose()?;
                }
            }
            let largest = pivots.iter().copied().max().unwrap_or(0);
            let smaller = &rows.places[rows.places.partition_point(|place| place.label >= largest)..];
            for later in smaller.iter().filter(|place| (place.index as usize) < own.start) {
                let candidates = pattern.rows(later.label, cursor)?.iter().take_while(|&&row| row <= largest);
                for &row in candidates.filter(|&&row| is_wanted(row, later.label)) {
                    let index = rows.index_of(row).filter(|index| own.contains(index));
                    index.map(|index| take(later.label, later.index as usize, index - own.start)).transpose()?;
                }
            }
        }
        if found.is_empty() { Ok(()) } else { (wanted.deliver)(found) }
    }
}

impl<S: Field> Share<'_, S> {
    fn subtract_products(
        &mut self,
        context: &Context<S>,
        workspace: &mut Workspace<S>,
        rows: &Rows,
        sources: &[Part<S>],
    ) {
        if !self.has_sums {
            self.values.fill(S::zero());
        }
        let Some((first, last)) = sources.first().zip(sources.last()) else { return };
        let inverter = &mut workspace.inverter;
        let width = self.strip.width();
        let tiles = rows.panel_of(self.rows.start)..(rows.panel_of(self.rows.end - 1) + 1).min(last.panel + 1);
        let first_other = if tiles.end <= first.panel { first.panel } else { 0 };
        for other in first_other..(last.panel + 1).min(self.strip.panel) {
            let mut is_gathered = false;
            for tile in tiles.clone() {
                let Some(z) = tile_among(sources, rows, tile.min(other), tile.max(other)) else { continue };
                if !std::mem::replace(&mut is_gathered, true) {
                    self.strip.gather(context, rows.of_panel(other), 0..width, inverter);
                }
                let whole = rows.of_panel(tile);
                let own = whole.start.max(self.rows.start)..whole.end.min(self.rows.end);
                let y = &mut self.values[(own.start - self.rows.start) * width..][..own.len() * width];
                if tile <= other {
                    inverter.subtract(&z[(own.start - whole.start) * rows.of_panel(other).len()..], y);
                } else {
                    inverter.subtract_adjoint(&z[own.start - whole.start..], whole.len(), y);
                }
            }
        }
    }
}
