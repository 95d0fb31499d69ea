//! The adjacency graph of a symmetric matrix.

use crate::error::Result;
use crate::lists::{close_gaps, join_ends};
use crate::vectors::zeroed;
use oocldl_executor::{Bands, Executor, stretches};

/// No vertex, or no column.
pub const NONE: u32 = u32::MAX;

/// The least share of a walk over edges that is worth a task.
pub(crate) const LEAST_ARCS: usize = 1 << 13;

/// Every edge is listed once at each of its ends, as two *arcs*. The lists ascend, and there are no self loops.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    /// Where the list of each vertex starts, and where the last one ends.
    pub starts: Vec<usize>,
    /// The lists, end to end.
    pub neighbours: Vec<u32>,
}

impl Graph {
    /// The number of vertices.
    #[inline]
    pub fn n(&self) -> usize {
        self.starts.len() - 1
    }

    /// The neighbours of `v`.
    #[inline]
    pub fn adjacent(&self, v: usize) -> &[u32] {
        &self.neighbours[self.starts[v]..self.starts[v + 1]]
    }

    /// The graph of `count` groups of vertices. A group is joined to the `group_of` each neighbour of its `members`,
    /// unless that is [`NONE`].
    pub fn quotient<I: Iterator<Item = u32>>(
        &self,
        count: usize,
        members: impl Fn(usize) -> I + Sync,
        group_of: &[u32],
        executor: &Executor,
    ) -> Result<Self> {
        let room = |group: usize| members(group).map(|v| self.adjacent(v as usize).len()).sum();
        let list = |group: usize, neighbours: &mut [u32]| {
            let mut end = 0;
            for member in members(group) {
                for other in self.adjacent(member as usize).iter().map(|&u| group_of[u as usize]) {
                    neighbours[end] = other;
                    end += usize::from(other != NONE && other as usize != group);
                }
            }
            end
        };
        Self::from_lists(count, bands_for_arcs(count, self.neighbours.len(), executor), room, list, executor)
    }

    /// A graph of `n` vertices. `list` writes the neighbours of one, in any order and with repeats, and returns how many
    /// it wrote, which is at most its `room`.
    pub(crate) fn from_lists(
        n: usize,
        bands: Bands,
        room: impl Fn(usize) -> usize + Sync,
        list: impl Fn(usize, &mut [u32]) -> usize + Sync,
        executor: &Executor,
    ) -> Result<Self> {
        let rooms: Vec<usize> = executor.map(bands.ranges(), |vertices| vertices.map(&room).sum());
        let mut starts = zeroed(n + 1)?;
        let mut neighbours = zeroed(rooms.iter().sum())?;
        let shares = bands.of(&mut starts[1..]).zip(stretches(&mut neighbours, rooms.iter().copied()));
        let used = executor.map(shares, |((vertices, ends), neighbours)| {
            let mut end = 0;
            for (v, list_end) in vertices.zip(ends) {
                let written = list(v, &mut neighbours[end..]);
                end += sort_without_repeats(&mut neighbours[end..][..written]);
                *list_end = end;
            }
            end
        });
        close_gaps(&mut neighbours, &rooms, &used);
        neighbours.truncate(join_ends(&mut starts[1..], bands, &used));
        neighbours.shrink_to_fit();
        Ok(Self { starts, neighbours })
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.neighbours[..])
    }

    pub(crate) fn weighted<'a>(&'a self, weights: &'a [u32]) -> Weighted<'a> {
        Weighted { starts: &self.starts, neighbours: &self.neighbours, weights }
    }
}

/// Returns how many differ. Those are then at the front.
fn sort_without_repeats(list: &mut [u32]) -> usize {
    list.sort_unstable();
    let mut kept = 0;
    let mut last = NONE;
    for k in 0..list.len() {
        let item = list[k];
        list[kept] = item;
        kept += usize::from(item != last);
        last = item;
    }
    kept
}

/// Bands of `n` vertices, for a walk over their `arcs`.
pub(crate) fn bands_for_arcs(n: usize, arcs: usize, executor: &Executor) -> Bands {
    Bands::new(n, executor.bands(arcs, LEAST_ARCS).count())
}

/// A borrowed graph whose vertices each stand for at least one unknown.
#[derive(Clone, Copy)]
pub(crate) struct Weighted<'a> {
    pub starts: &'a [usize],
    pub neighbours: &'a [u32],
    pub weights: &'a [u32],
}

impl<'a> Weighted<'a> {
    #[inline]
    pub fn n(&self) -> usize {
        self.weights.len()
    }

    pub fn arcs(&self) -> usize {
        self.neighbours.len()
    }

    #[inline]
    pub fn span(&self, v: usize) -> std::ops::Range<usize> {
        self.starts[v]..self.starts[v + 1]
    }

    #[inline]
    pub fn adjacent(&self, v: usize) -> &'a [u32] {
        &self.neighbours[self.span(v)]
    }

    #[inline]
    pub fn degree(&self, v: usize) -> usize {
        self.starts[v + 1] - self.starts[v]
    }

    /// Starts to read the lists of `vertices`. These reads overlap, where those of a walk would each wait for memory.
    #[inline]
    pub fn prefetch(&self, vertices: &[u32]) {
        let a_neighbour =
            |&v: &u32| self.neighbours.get(self.starts[v as usize + 1].wrapping_sub(1)).copied().unwrap_or(0);
        std::hint::black_box(vertices.iter().map(a_neighbour).fold(0, u32::wrapping_add));
    }

    pub fn total_weight(&self) -> u32 {
        self.weights.iter().sum()
    }
}
