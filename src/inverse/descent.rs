//! The way down from the roots, through supernodes whose subtrees do not fit in memory.
//!
//! Their fronts move to the store as need be, the oldest first. One that is partly there grows in *phases*: as many new
//! parts as fit take their products from one pass over it.

use super::context::Context;
use super::front::{Front, LIST_BYTES, Part, Rows};
use super::paging::{evict, stream};
use super::recurrence::{NewPanel, subtract_products};
use super::restriction::{Restriction, of_panels};
use super::strip::{Pieces, Strip};
use super::subtrees::Subtrees;
use super::tree::{Children, Tree, rows_under};
use crate::error::{Error, ErrorKind, Result};
use crate::factor::PieceSource;
use crate::resources::{Budget, locked};
use crate::scalar::Field;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;

/// Shares of the capacity. A part takes at most one of these, and so do the short pieces that are read together; two are
/// kept free for the parts that stream by.
const PART_SHARE: usize = 16;
/// The parts of a child's front that are copied in one pass.
const COPIED_SHARE: usize = 8;
/// A phase, and subtrees that run together, take up to this many eighths.
const PHASE_EIGHTHS: usize = 5;
const SUBTREES_EIGHTHS: usize = 6;
const MOST_PART_BYTES: usize = 32 << 20;
const LEAST_READ_BYTES: usize = 256 << 10;

enum Step {
    /// Siblings that fit in memory together, from the last to the first.
    Subtrees(Vec<usize>),
    Supernode(usize),
}

/// A front, with the steps that its children have yet to take. The next is the last.
struct Waiting<S> {
    front: Front<S>,
    steps: Vec<Step>,
}

pub struct Descent<'a, S> {
    context: &'a Context<'a, S>,
    tree: &'a Tree,
    source: &'a PieceSource,
    /// The memory that is free at the start.
    capacity: usize,
    stack: Vec<Waiting<S>>,
    /// The short pieces that were read last.
    recent: Option<Pieces>,
}

impl<'a, S: Field> Descent<'a, S> {
    pub fn new(context: &'a Context<'a, S>, tree: &'a Tree, source: &'a PieceSource) -> Self {
        Self { context, tree, source, capacity: context.budget.available(), stack: Vec::new(), recent: None }
    }

    pub fn run(mut self) -> Result<()> {
        let steps = self.steps_for(self.tree.roots());
        self.stack.push(Waiting { front: Front { rows: Rows::none(), parts: Vec::new() }, steps });
        while let Some(waiting) = self.stack.last_mut() {
            match waiting.steps.pop() {
                None => drop(self.stack.pop()),
                Some(Step::Subtrees(roots)) => self.invert_subtrees(roots)?,
                Some(Step::Supernode(node)) => {
                    self.restrict(node)?;
                    self.add_pieces(self.tree.pieces(node..node + 1))?;
                    self.top().steps = self.steps_for(self.tree.children(node));
                }
            }
        }
        Ok(())
    }

    fn top(&mut self) -> &mut Waiting<S> {
        self.stack.last_mut().expect("a step has its parent's front")
    }

    fn steps_for(&self, Children { others, dominant }: Children) -> Vec<Step> {
        let nodes = &self.tree.nodes;
        let room = self.capacity / 8 * SUBTREES_EIGHTHS;
        let mut steps = Vec::new();
        let mut held = 0;
        let mut peak = 0;
        for child in others.into_iter().chain(dominant) {
            let subtree = self.tree.subtree(child);
            let could_fit = !self.source.is_out_of_core() || self.tree.record_bytes(subtree.clone()) <= room;
            let reading = if could_fit { self.source.cost_to_read(self.tree.pieces(subtree)) } else { room };
            let own = reading + nodes[child].first_bytes;
            if own.saturating_add(nodes[child].peak_bytes) > room {
                steps.push(Step::Supernode(child));
                continue;
            }
            held += own;
            peak = peak.max(nodes[child].peak_bytes);
            match steps.last_mut() {
                // Subtrees in one step get only half, so that some can run side by side.
                Some(Step::Subtrees(roots))
                    if held + 2 * peak <= room
                        && roots.last().is_some_and(|&last| self.tree.subtree(last).start == child + 1) =>
                {
                    roots.push(child);
                }
                _ => {
                    steps.push(Step::Subtrees(vec![child]));
                    held = own;
                    peak = nodes[child].peak_bytes;
                }
            }
        }
        steps.reverse();
        steps
    }

    /// The most values in a part.
    fn part_values(&self) -> usize {
        (self.capacity / PART_SHARE).min(MOST_PART_BYTES) / size_of::<S>()
    }

    /// Frees `bytes`, and what streaming a front takes beside them. Returns whether it could.
    fn make_room(&mut self, bytes: usize) -> Result<bool> {
        let part = Budget::cost(self.part_values().max(self.context.panel_width.pow(2)) * size_of::<S>() + 1);
        let wanted = bytes + part.max(2 * self.capacity / PART_SHARE);
        if self.context.budget.available() >= wanted {
            return Ok(true);
        }
        if !evict(self.context, self.stack.iter_mut().flat_map(|waiting| &mut waiting.front.parts), wanted)? {
            self.recent = None;
        }
        Ok(self.context.budget.available() >= bytes + part)
    }

    /// Some pieces that end with this one.
    fn read(&mut self, piece: usize) -> Result<Option<Pieces>> {
        if let Some(recent) = self.recent.as_ref().filter(|recent| recent.contains(piece)) {
            return Ok(Some(recent.clone()));
        }
        self.recent = None;
        let count = self.source.count_within((0..=piece).rev(), LEAST_READ_BYTES.min(self.capacity / PART_SHARE));
        let range = piece + 1 - count..piece + 1;
        if !self.make_room(self.source.cost_to_read(range.clone()))? {
            return Ok(None);
        }
        self.recent = Some(Pieces { first: range.start, batch: self.source.read(range)?.into() });
        Ok(self.recent.clone())
    }

    /// The fronts of all are started from one pass over their parent's.
    fn invert_subtrees(&mut self, roots: Vec<usize>) -> Result<()> {
        let Self { context, tree, .. } = *self;
        let range = tree.pieces(tree.subtree(roots[roots.len() - 1]).start..roots[0] + 1);
        let first_bytes: usize = roots.iter().map(|&root| tree.nodes[root].first_bytes).sum();
        let peak = roots.iter().map(|&root| tree.nodes[root].peak_bytes).max().unwrap_or(0);
        self.make_room(self.source.cost_to_read(range.clone()) + first_bytes)?;
        let pieces = &Pieces { first: range.start, batch: self.source.read(range)?.into() };
        let subtrees = Subtrees { context, tree, pieces };

        // Small fronts are on the heap, so all of them are set aside here.
        let available = context.budget.available();
        let parent = &self.top().front;
        let begin = |&root: &usize| {
            let restriction = subtrees.restriction(root, parent)?;
            restriction.whole_panels(context).map(|parts| (restriction, parts))
        };
        let mut begun: Vec<_> = context.executor.map(roots.iter(), begin).into_iter().collect::<Result<_>>()?;
        let _lease = context.budget.lease(first_bytes.saturating_sub(available - context.budget.available()))?;
        stream(context, &parent.parts, |sources| {
            context.executor.for_each(begun.iter_mut(), |(restriction, parts)| {
                restriction.copy(context, &parent.rows, sources, parts);
            });
            (context.progress)(0)
        })?;
        self.stack.pop_if(|waiting| waiting.steps.is_empty());

        let fronts = begun.into_iter().map(|(restriction, parts)| Front { rows: restriction.rows, parts });
        let fronts: Mutex<HashMap<usize, Front<S>>> = Mutex::new(roots.iter().copied().zip(fronts).collect());
        self.make_room(peak * roots.len().min(2))?;
        let start = |root: usize| Ok(locked(&fronts).remove(&root).expect("each root is started once"));
        subtrees.invert_all(roots, context.budget.available(), &start)
    }

    /// Puts the start of a node's front on the stack. Its parent's goes, panel by panel, if no other child needs it.
    fn restrict(&mut self, node: usize) -> Result<()> {
        let context = self.context;
        let own = self.tree.pieces(node..node + 1);
        let items = &self.source.items()[own.clone()];
        let order = rows_under(&items[items.len() - 1].piece);
        let final_order = items.iter().map(|item| item.piece.pivots as usize).sum::<usize>() + order;
        let pieces = self.read(own.end - 1)?.ok_or_else(no_room)?;
        self.make_room(LIST_BYTES * final_order)?;
        let restriction = Restriction::new(context, &self.top().front.rows, &pieces, own.end - 1, final_order)?;
        drop(pieces);

        let parent = self.stack.len() - 1;
        let is_last = self.top().steps.is_empty();
        self.stack.push(Waiting { front: Front { rows: Rows::none(), parts: Vec::new() }, steps: Vec::new() });
        let rows = &restriction.rows;
        let mut next = Next { panel: 0, tile: 0 };
        while next.panel < rows.panels() {
            let mut parts = Vec::new();
            let mut bytes = 0;
            let first_panel = next.panel;
            let mut last_panel = next.panel;
            while next.panel < rows.panels() && (parts.is_empty() || bytes < self.capacity / COPIED_SHARE) {
                let tiles = rows.tiles_of_part(next.panel, next.tile, self.part_values());
                let cost = Budget::cost(Part::<S>::len(rows, next.panel, &tiles) * size_of::<S>());
                if !self.make_room(cost)? && !parts.is_empty() {
                    break;
                }
                parts.push(Part::new(rows, next.panel, tiles.clone(), context.budget)?);
                bytes += cost;
                last_panel = next.panel;
                next = next.after(tiles);
            }
            let from = &mut self.stack[parent].front;
            let panels = restriction.panels_in(&from.rows, first_panel..last_panel + 1);
            stream(context, of_panels(&from.parts, panels.clone()), |sources| {
                restriction.copy(context, &from.rows, sources, &mut parts);
                (context.progress)(0)
            })?;
            if is_last && next.panel < rows.panels() {
                let still_needed = restriction.panels_in(&from.rows, next.panel..next.panel + 1).start;
                from.parts.retain(|part| part.panel >= still_needed);
            }
            self.top().front.parts.extend(parts);
        }
        self.top().front.rows = restriction.rows;
        if is_last {
            self.stack.remove(parent);
        }
        Ok(())
    }

    /// Adds these pieces to the front on top of the stack, from the last to the first.
    fn add_pieces(&mut self, mut left: Range<usize>) -> Result<()> {
        let context = self.context;
        let mut phase: Vec<NewPanel<S>> = Vec::new();
        let mut bytes = 0;
        while let Some(piece) = left.next_back() {
            bytes += self.source.cost_to_read(piece..piece + 1);
            let mut pieces = if self.is_full(bytes) && !phase.is_empty() { None } else { self.read(piece)? };
            if pieces.is_none() {
                self.run_phase(&mut phase)?;
                phase.clear();
                bytes = self.source.cost_to_read(piece..piece + 1);
                pieces = self.read(piece)?;
            }
            let pieces = pieces.ok_or_else(no_room)?;
            let mut end = pieces.shape(piece).pivots as usize;
            while end > 0 {
                let strip = Strip::new(context, &pieces, piece, end, &mut self.top().front.rows)?;
                end = strip.pivots.start;
                let panel = strip.panel;
                phase.push(NewPanel::new(strip));
                let mut next = Next { panel, tile: 0 };
                while next.panel == panel {
                    let values = self.part_values();
                    let rows = &self.top().front.rows;
                    let tiles = rows.tiles_of_part(panel, next.tile, values);
                    let cost = Budget::cost(Part::<S>::len(rows, panel, &tiles) * size_of::<S>());
                    bytes += cost;
                    if !self.make_room(cost)? {
                        self.run_phase(&mut phase)?;
                        phase.drain(..phase.len() - 1);
                        bytes = self.source.cost_to_read(piece..piece + 1) + cost;
                        self.make_room(cost)?;
                    }
                    let part = Part::new(&self.top().front.rows, panel, tiles.clone(), context.budget)?;
                    phase.last_mut().into_iter().zip([part]).for_each(|(new, part)| new.parts.push(part));
                    next = next.after(tiles);
                }
            }
        }
        self.run_phase(&mut phase)
    }

    /// Whether a phase that would take these `bytes` had better end first. Only a pass over the store is worth sharing.
    fn is_full(&mut self, bytes: usize) -> bool {
        bytes > self.capacity / 8 * PHASE_EIGHTHS || self.top().front.parts.iter().all(|part| part.stored().is_none())
    }

    fn run_phase(&mut self, phase: &mut [NewPanel<S>]) -> Result<()> {
        let context = self.context;
        let Front { rows, parts } = &mut self.top().front;
        let streamed = parts.iter().rposition(|part| part.stored().is_some()).map_or(0, |last| last + 1);
        stream(context, &parts[..streamed], |sources| {
            subtract_products(context, rows, sources, phase);
            (context.progress)(0)
        })?;
        for new in phase.iter_mut().filter(|new| !new.parts.is_empty()) {
            parts.extend(new.finish(context, rows, &parts[streamed..])?);
        }
        Ok(())
    }
}

/// Where the next part of a front starts.
#[derive(Clone, Copy)]
struct Next {
    panel: usize,
    tile: usize,
}

impl Next {
    fn after(self, tiles: Range<usize>) -> Self {
        if tiles.end > self.panel { Self { panel: self.panel + 1, tile: 0 } } else { Self { tile: tiles.end, ..self } }
    }
}

fn no_room() -> Error {
    Error::new(ErrorKind::Budget, "the memory budget has no room to invert a block of the factor: raise it")
}
