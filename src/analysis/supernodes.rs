//! Supernodes: columns with one pattern, and small ones merged into their parents.
//!
//! A pass up the elimination tree decides what is merged, and a pass down it gives the columns their new places. Both
//! take the low subtrees side by side. Until then a supernode goes by the name of its last column.

use super::structure::NONE;
use crate::error::Result;
use crate::resources::fallible::{with_capacity, zeroed};
use crate::resources::{Executor, loops, trace};
use oocldl_executor::SharedU32;
use oocldl_ordering::{Elimination, Subtrees};
use std::cmp::Reverse;
use std::ops::Range;

/// Fewer columns are over before another thread could start on them.
const LEAST_COLUMNS: usize = 4096;

// The cost of a block, of a stored entry, of a multiply-add and of scattering an entry, in rough nanoseconds.
const BLOCK: f64 = 700.0;
const STORED_ENTRY: f64 = 4.0;
const MULTIPLY_ADD: f64 = 0.03;
const SCATTERED_ENTRY: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Supernode {
    pub first: u32,
    pub width: u32,
    pub below: u32,
    pub parent: u32,
}

impl Supernode {
    pub fn columns(&self) -> Range<usize> {
        self.first as usize..self.first as usize + self.width as usize
    }
}

/// Supernodes in postorder, with the order that makes each one's columns consecutive.
pub struct Supernodes {
    pub order: Vec<u32>,
    pub nodes: Vec<Supernode>,
}

impl Supernodes {
    /// `partner` gives each variable's partner in a 2×2 pivot, or is empty; partners that are
    /// child and parent share a supernode. `threshold` is as in [`worth_merging`].
    pub fn new(
        elimination: Elimination,
        partner: &[u32],
        threshold: Option<usize>,
        executor: &Executor,
    ) -> Result<Self> {
        trace::step("supernodes");
        let n = elimination.order.len();
        let subtrees = Subtrees::new(&elimination.first_descendant, LEAST_COLUMNS, executor);
        let mut widths = zeroed(n)?;
        let mut marks = zeroed(n)?;
        let tree = Tree { elimination: &elimination, partner, widths: SharedU32::new(&mut widths) };

        let zeros = SharedU32::new(&mut marks);
        executor.for_each(subtrees.bands(), |band| tree.merge(subtrees.low(band), zeros, threshold));
        tree.merge(subtrees.top(), zeros, threshold);

        // What survives keeps its order, which is still a postorder.
        let survivors: Vec<Vec<u32>> = executor.map(subtrees.bands(), |band| {
            band.filter(|&j| tree.widths.get(j) > 0 && zeros.get(j) != MERGED).map(|j| j as u32).collect()
        });
        let mut nodes: Vec<Supernode> = with_capacity(survivors.iter().map(Vec::len).sum())?;
        let mut first = 0;
        let owners = zeros;
        for last in survivors.into_iter().flatten().map(|j| j as usize) {
            let width = tree.widths.get(last);
            owners.set(last, nodes.len() as u32);
            nodes.push(Supernode { first, width, below: tree.below(last), parent: NONE });
            first += width;
            tree.widths.set(last, first);
        }

        let mut order = zeroed(n)?;
        let mut parents = loops::tabulate(executor, nodes.len(), |_| NONE)?;
        let places = Places { owners, order: SharedU32::new(&mut order), parents: SharedU32::new(&mut parents) };
        tree.place(subtrees.top().rev(), places);
        executor.for_each(subtrees.bands(), |band| tree.place(subtrees.low(band).rev(), places));
        nodes.iter_mut().zip(parents).for_each(|(node, parent)| node.parent = parent);

        let Elimination { order: old_order, parent, first_descendant, counts } = elimination;
        let spent = [old_order, parent, first_descendant, counts, widths, marks];
        executor.for_each(spent.into_iter(), |vector| loops::free(executor, vector));
        Ok(Self { order, nodes })
    }
}

/// Stands for the zeros, and then the owner, of a supernode that went into its parent. As an `f32` it is no number.
const MERGED: u32 = u32::MAX;

/// The tree of the *fundamental* supernodes, in which nothing fills in.
#[derive(Clone, Copy)]
struct Tree<'a> {
    elimination: &'a Elimination,
    partner: &'a [u32],
    /// At the last column of each, its width with all that was merged into it, and later where those columns end in the
    /// new order. It is 0 at other columns.
    widths: SharedU32<'a>,
}

#[derive(Clone, Copy)]
struct Places<'a> {
    /// The final supernode that each fundamental one is part of.
    owners: SharedU32<'a>,
    order: SharedU32<'a>,
    parents: SharedU32<'a>,
}

#[derive(Clone, Copy)]
struct Shape {
    width: u32,
    below: u32,
}

impl Tree<'_> {
    /// Whether a column joins the one before it: that is its child and nothing fills in, or its partner.
    fn continues(self, j: usize) -> bool {
        let Elimination { order, parent, counts, .. } = self.elimination;
        j > 0
            && parent[j - 1] as usize == j
            && (counts[j - 1] == counts[j] + 1 || self.partner.get(order[j] as usize) == Some(&order[j - 1]))
    }

    fn below(self, last: usize) -> u32 {
        self.elimination.counts[last] - 1
    }

    /// Those of the supernode of the columns `first..=last`, in descending order.
    fn children(self, first: usize, last: usize) -> impl Iterator<Item = usize> {
        let first_descendant = &self.elimination.first_descendant;
        let before = move |j: usize| (j > first_descendant[last] as usize).then(|| j - 1);
        std::iter::successors(before(first), move |&child| before(first_descendant[child] as usize))
    }

    /// Lets the supernodes that end at these ascending columns take in children. `zeros` holds the bits of an `f32`.
    fn merge(self, columns: impl Iterator<Item = usize>, zeros: SharedU32, threshold: Option<usize>) {
        let mut children = Vec::new();
        for last in columns.filter(|&j| !self.continues(j + 1)) {
            let mut first = last;
            while self.continues(first) {
                first -= 1;
            }
            let mut shape = Shape { width: (last + 1 - first) as u32, below: self.below(last) };
            let mut held = 0.0f32;
            // The tallest child brings the fewest zeros.
            children.extend(self.children(first, last).map(|child| child as u32));
            children.sort_unstable_by_key(|&child| (Reverse(self.below(child as usize)), child));
            for child in children.drain(..).map(|child| child as usize) {
                let child_shape = Shape { width: self.widths.get(child), below: self.below(child) };
                let child_zeros = f32::from_bits(zeros.get(child)).into();
                if let Some(brought) = worth_merging(child_shape, child_zeros, shape, threshold) {
                    held += brought as f32;
                    shape.width += child_shape.width;
                    zeros.set(child, MERGED);
                }
            }
            self.widths.set(last, shape.width);
            zeros.set(last, held.to_bits());
        }
    }

    /// Places the supernodes that end at these descending columns. Their merged children come just before them.
    fn place(self, columns: impl Iterator<Item = usize>, places: Places) {
        for last in columns.filter(|&j| self.widths.get(j) > 0) {
            let owner = places.owners.get(last);
            let mut end = self.widths.get(last);
            let mut first = last;
            loop {
                end -= 1;
                places.order.set(end as usize, self.elimination.order[first]);
                if first == 0 || self.widths.get(first - 1) > 0 {
                    break;
                }
                first -= 1;
            }
            for child in self.children(first, last) {
                match places.owners.get(child) {
                    MERGED => {
                        let width = self.widths.get(child);
                        places.owners.set(child, owner);
                        self.widths.set(child, end);
                        end -= width;
                    }
                    kept => places.parents.set(kept as usize, owner),
                }
            }
        }
    }
}

/// The zeros that a child brings to its parent, if it should be merged.
///
/// With a threshold, both must be narrower than it. Without, the zeros must cost less than a block of its own. Those
/// that it has `held` so far count too, or a chain would grow a column at a time far past its best width.
fn worth_merging(child: Shape, held: f64, parent: Shape, threshold: Option<usize>) -> Option<f64> {
    let old_rows = f64::from(child.below);
    let new_rows = f64::from(parent.width) + f64::from(parent.below);
    let added = f64::from(child.width) * (new_rows - old_rows);
    let pays = match threshold {
        Some(threshold) => (child.width.max(parent.width) as usize) < threshold,
        None => {
            let each = STORED_ENTRY + MULTIPLY_ADD * (old_rows + new_rows + f64::from(child.width)) / 2.0;
            (held + added) * each <= BLOCK + SCATTERED_ENTRY * old_rows * old_rows / 2.0
        }
    };
    (added == 0.0 || pays).then_some(held + added)
}
