//! An order of elimination, with the stretches of it that are known to be independent.

use oocldl_executor::Executor;
use std::ops::Range;

/// An order of elimination.
#[derive(Clone, Debug)]
pub struct Order {
    /// The vertex at each place.
    pub vertices: Vec<u32>,
    pub(crate) split: Option<Box<Split>>,
}

/// Cuts a stretch of an order into two halves with no edge between them, and a separator, which may be empty.
#[derive(Clone, Debug)]
pub(crate) struct Split {
    /// The places where the second half and the separator start.
    pub second: usize,
    pub separator: usize,
    pub halves: [Option<Box<Split>>; 2],
}

impl Order {
    /// One of which nothing more is known.
    pub fn new(vertices: Vec<u32>) -> Self {
        Self { vertices, split: None }
    }

    /// The order of `vertices` that stand in for those of this one. What was at place k, or at the end, now starts at
    /// `new_place(k)`.
    pub fn expanded(mut self, vertices: Vec<u32>, new_place: &dyn Fn(usize) -> usize) -> Self {
        self.split.iter_mut().for_each(|split| split.move_places(new_place));
        Self { vertices, split: self.split }
    }

    /// Visits all places in stretches, each after those earlier ones that it may have edges to.
    pub(crate) fn upward(&self, executor: &Executor, visit: &(dyn Fn(Range<usize>) + Sync)) {
        upward(self.split.as_deref(), 0..self.vertices.len(), executor, visit);
    }

    /// Visits the same stretches, each after those later ones that it may have edges to.
    pub(crate) fn downward(&self, executor: &Executor, visit: &(dyn Fn(Range<usize>) + Sync)) {
        downward(self.split.as_deref(), 0..self.vertices.len(), executor, visit);
    }
}

impl Split {
    fn move_places(&mut self, new_place: &dyn Fn(usize) -> usize) {
        self.second = new_place(self.second);
        self.separator = new_place(self.separator);
        self.halves.iter_mut().flatten().for_each(|half| half.move_places(new_place));
    }

    fn halves_within(&self, places: &Range<usize>) -> [(Option<&Self>, Range<usize>); 2] {
        let [first, second] = &self.halves;
        [(first.as_deref(), places.start..self.second), (second.as_deref(), self.second..self.separator)]
    }
}

fn upward(split: Option<&Split>, places: Range<usize>, executor: &Executor, visit: &(dyn Fn(Range<usize>) + Sync)) {
    let Some(split) = split else { return visit(places) };
    executor.for_each(split.halves_within(&places).into_iter(), |(half, own)| upward(half, own, executor, visit));
    visit(split.separator..places.end);
}

fn downward(split: Option<&Split>, places: Range<usize>, executor: &Executor, visit: &(dyn Fn(Range<usize>) + Sync)) {
    let Some(split) = split else { return visit(places) };
    visit(split.separator..places.end);
    executor.for_each(split.halves_within(&places).into_iter(), |(half, own)| downward(half, own, executor, visit));
}
