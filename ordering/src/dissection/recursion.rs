//! Cuts parts in two until they are small enough for minimum degree.

use super::leaf::order_by_degree;
use super::part::Part;
use super::separator::{Context, Knowledge, separate};
use crate::arena::Arena;
use crate::error::{Error, Result};
use crate::order::Split;

/// Parts of at most this many vertices go to minimum degree.
pub(super) const LEAF: usize = 150;
/// Parts this deep do so whatever their size. Only a run of very uneven cuts gets here.
pub(super) const DEEPEST: usize = 96;
/// Halves run side by side if both have this many vertices,
const LEAST_HALF: usize = 400;
/// and one in this many of all, since each needs some kilobytes of the arena whatever its size.
const MOST_HALVES: usize = 256;
/// The caller is asked whether to stop before parts of this many vertices.
const LEAST_ASKED: usize = 2000;
/// The order tells of the cuts of parts that have this many vertices and one in `MOST_SPLIT` of all, down to a depth.
const LEAST_SPLIT: usize = 4096;
const MOST_SPLIT: usize = 32;
const DEEPEST_SPLIT: usize = 16;

/// A bound on the splits of the order of `n` vertices, the allocator's share included.
pub(super) fn split_bytes(n: usize) -> usize {
    2 * DEEPEST_SPLIT * MOST_SPLIT.min(n / LEAST_SPLIT) * (size_of::<Split>() + 16)
}

type Splits = Option<Box<Split>>;

/// What all parts share.
pub(super) struct Recursion<'a> {
    pub context: Context<'a>,
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}

impl Recursion<'_> {
    /// Orders the components that end at `ends`.
    pub fn components(&self, part: Part, ends: &[u32], known: Knowledge, arena: Arena) -> Result<Splits> {
        if ends.len() <= 1 {
            return self.dissect(part, 0, known, arena);
        }
        let (front, back) = ends.split_at(ends.len() / 2);
        let len = (front[front.len() - 1] - part.first) as usize;
        let rest = part.len() - len;
        self.both(part.split(len, rest), 0, arena, |half, part, arena| {
            self.components(part, [front, back][half], known, arena)
        })
    }

    fn dissect(&self, part: Part, depth: usize, known: Knowledge, mut arena: Arena) -> Result<Splits> {
        if part.len() <= LEAF || depth == DEEPEST {
            return order_by_degree(part, arena).map(|()| None);
        }
        if part.len() >= LEAST_ASKED && (self.should_stop)() {
            return Err(Error::Stopped);
        }
        let executor = self.context.executor;
        let mut scope = arena.scope();
        let labels = scope.take(part.len())?;
        let (cut, known) = separate(&part, known, labels, scope.scope(), self.context)?;
        if !cut.separates() {
            return order_by_degree(part, arena).map(|()| None);
        }
        let halves = part.divide(labels, scope, executor)?;
        self.both(halves, depth, arena, |_, part, arena| self.dissect(part, depth + 1, known, arena))
    }

    fn both(
        &self,
        [front, back]: [Part; 2],
        depth: usize,
        mut arena: Arena,
        order: impl Fn(usize, Part, Arena) -> Result<Splits> + Sync,
    ) -> Result<Splits> {
        let executor = self.context.executor;
        let n = front.whole.n();
        let second = back.first as usize;
        let separator = second + back.len();
        let is_told =
            depth < DEEPEST_SPLIT && front.len() + back.len() >= executor.grain(LEAST_SPLIT).max(n / MOST_SPLIT);
        let halves = if front.len().min(back.len()) < LEAST_HALF.max(n / MOST_HALVES) {
            [order(0, front, arena.scope())?, order(1, back, arena)?]
        } else {
            // Each gets the least that minimum degree needs, and as much more in proportion.
            let need = |part: &Part| (58 * part.len() + 5 * part.arcs(executor) + (1 << 13)) as u128;
            let front_need = need(&front);
            let front_bytes = arena.room() as u128 * front_need / (front_need + need(&back));
            let front_arena = arena.split_off(front_bytes as usize);
            let (first, second) = executor.join(|| order(0, front, front_arena), || order(1, back, arena));
            [first?, second?]
        };
        Ok(is_told.then(|| Box::new(Split { second, separator, halves })))
    }
}
