//! Cuts parts in two until they are small enough for minimum degree.

use super::border::reconsider;
use super::leaf::order_by_degree;
use super::part::Part;
use super::separator::{Context, Knowledge, separate};
use super::version1;
use crate::arena::{Arena, WORD};
use crate::error::{Error, Result};
use crate::order::Split;
use crate::variant::Variant;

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

/// The scratch of a part.
pub(super) struct Room<'a> {
    /// It depends on the budget, and is no smaller than what the part may use.
    pub arena: Arena<'a>,
    /// The bytes that the part may use, up to [`Recursion::most_room`]. They depend on the graph alone.
    pub share: usize,
}

impl Room<'_> {
    fn with_share(&mut self, share: usize) -> Room<'_> {
        Room { arena: self.arena.scope(), share }
    }
}

/// What all parts share.
pub(super) struct Recursion<'a> {
    pub context: Context<'a>,
    pub most_room: usize,
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}

impl Recursion<'_> {
    /// Orders the components that end at `ends`.
    pub fn components(&self, part: Part, ends: &[u32], known: Knowledge, room: Room) -> Result<Splits> {
        if ends.len() <= 1 {
            return self.dissect(part, 0, known, room);
        }
        let (front, back) = ends.split_at(ends.len() / 2);
        let len = (front[front.len() - 1] - part.first) as usize;
        let rest = part.len() - len;
        self.both(part.split(len, rest), 0, room, |half, part, room| {
            self.components(part, [front, back][half], known, room)
        })
    }

    fn dissect(&self, part: Part, depth: usize, known: Knowledge, mut room: Room) -> Result<Splits> {
        let mut arena = room.arena.scope().split_off(room.share.min(self.most_room));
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
        reconsider(&part, cut, labels, known.is_regular, scope.scope(), self.context)?;
        let halves = part.divide(labels, scope, executor)?;
        self.both(halves, depth, room, |_, part, room| self.dissect(part, depth + 1, known, room))
    }

    fn both(
        &self,
        [front, back]: [Part; 2],
        depth: usize,
        mut room: Room,
        order: impl Fn(usize, Part, Room) -> Result<Splits> + Sync,
    ) -> Result<Splits> {
        let executor = self.context.executor;
        let n = front.whole.n();
        let second = back.first as usize;
        let separator = second + back.len();
        let is_told =
            depth < DEEPEST_SPLIT && front.len() + back.len() >= executor.grain(LEAST_SPLIT).max(n / MOST_SPLIT);
        let least_half = if self.context.variant == Variant::Version1 { version1::LEAST_HALF } else { LEAST_HALF };
        let is_divided = front.len().min(back.len()) >= least_half.max(n / MOST_HALVES);
        let shares = if is_divided {
            // Each gets the least that minimum degree needs, and as much more in proportion.
            let need = |part: &Part| 58 * part.len() + 5 * part.arcs(executor) + (1 << 13);
            divide(room.share, [need(&front), need(&back)])
        } else {
            [room.share; 2]
        };
        let used = shares.map(|share| share.min(self.most_room));
        let halves = match room.arena.room().checked_sub(used[0] + used[1]).filter(|_| is_divided) {
            Some(excess) => {
                let arena = room.arena.split_off(used[0] + divide(excess, shares)[0]);
                let (first, second) = executor.join(
                    || order(0, front, Room { arena, share: shares[0] }),
                    || order(1, back, Room { share: shares[1], ..room }),
                );
                [first?, second?]
            }
            None => [order(0, front, room.with_share(shares[0]))?, order(1, back, room.with_share(shares[1]))?],
        };
        Ok(is_told.then(|| Box::new(Split { second, separator, halves })))
    }
}

/// The whole words of `bytes`, in two parts that are as the `sizes`.
fn divide(bytes: usize, sizes: [usize; 2]) -> [usize; 2] {
    let words = bytes / WORD;
    let first = (words as u128 * sizes[0] as u128 / (sizes[0] as u128 + sizes[1] as u128).max(1)) as usize;
    [first * WORD, (words - first) * WORD]
}
