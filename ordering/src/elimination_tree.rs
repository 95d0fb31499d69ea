//! The elimination tree (Liu), and its postorder.
//!
//! Row k of the matrix only touches the subtree of column k. So the halves of a dissection build their trees side by
//! side, and the rows of their separator then join them.

use crate::error::Result;
use crate::graph::{Graph, NONE};
use crate::order::Order;
use crate::vectors::{LEAST_BAND, zeroed};
use oocldl_executor::{Executor, SharedU32};
use std::hint::select_unpredictable;
use std::ops::Range;

/// The tree of an order, with its columns numbered in postorder.
pub(crate) struct EliminationTree {
    /// The vertex of each column, and the column of each vertex.
    pub order: Vec<u32>,
    pub position: Vec<u32>,
    pub parent: Vec<u32>,
    pub first_descendant: Vec<u32>,
}

impl EliminationTree {
    /// Siblings keep their sequence. It takes 28 bytes a vertex, and keeps 16.
    pub fn new(graph: &Graph, given: &Order, executor: &Executor) -> Result<Self> {
        let n = graph.n();
        let mut position = zeroed(n)?;
        let mut given_parent = zeroed(n)?;
        let mut ancestor = zeroed(n)?;
        let mut size = zeroed(n)?;
        let mut offset = zeroed(n)?;
        let forest = Forest {
            graph,
            order: &given.vertices,
            position: SharedU32::new(&mut position),
            parent: SharedU32::new(&mut given_parent),
            ancestor: SharedU32::new(&mut ancestor),
            size: SharedU32::new(&mut size),
            offset: SharedU32::new(&mut offset),
        };
        let bands = executor.bands(n, LEAST_BAND);
        executor.for_each(bands.ranges(), |columns| forest.isolate(columns));
        given.upward(executor, &|rows| forest.add_rows(rows));
        forest.line_up_roots(executor);

        let mut order = zeroed(n)?;
        let mut first_descendant = zeroed(n)?;
        let postordered = Postordered {
            order: SharedU32::new(&mut order),
            first_descendant: SharedU32::new(&mut first_descendant),
            // The climbs are over, so their array is free.
            parent: forest.ancestor,
        };
        given.downward(executor, &|columns| forest.renumber(columns, postordered));
        executor.for_each([given_parent, size, offset].into_iter(), |spent| executor.free(spent));
        Ok(Self { order, position, parent: ancestor, first_descendant })
    }
}

/// The tree of the rows so far, numbered as in the given order.
#[derive(Clone, Copy)]
struct Forest<'a> {
    graph: &'a Graph,
    order: &'a [u32],
    position: SharedU32<'a>,
    parent: SharedU32<'a>,
    /// Some ancestor of each column, which shortens the climbs.
    ancestor: SharedU32<'a>,
    /// The columns in each subtree.
    size: SharedU32<'a>,
    /// Where each subtree starts in the postorder: at first within its parent's, and in the end within the whole.
    offset: SharedU32<'a>,
}

#[derive(Clone, Copy)]
struct Postordered<'a> {
    order: SharedU32<'a>,
    parent: SharedU32<'a>,
    first_descendant: SharedU32<'a>,
}

impl Forest<'_> {
    fn isolate(self, columns: Range<usize>) {
        for j in columns {
            self.position.set(self.order[j] as usize, j as u32);
            self.parent.set(j, NONE);
            self.ancestor.set(j, NONE);
        }
    }

    /// Column k adopts the root of every subtree in which row k has an entry.
    fn add_rows(self, rows: Range<usize>) {
        let mut children: Vec<u32> = Vec::new();
        // The columns from here to k − 1 form a path. Most entries of a separator's rows lead into it, with no climb.
        let mut path = rows.start as u32;
        for k in rows.start as u32..rows.end as u32 {
            let mut meets_path = false;
            for &u in self.graph.adjacent(self.order[k as usize] as usize) {
                let mut j = self.position.get(u as usize);
                let along = self.ancestor.get(j as usize).wrapping_sub(path);
                meets_path |= along < k - path;
                j = select_unpredictable(along <= k - path, k, j);
                while j < k {
                    let above = self.ancestor.get(j as usize);
                    self.ancestor.set(j as usize, k);
                    if above == NONE {
                        children.push(j);
                    }
                    j = above;
                }
            }
            if meets_path && self.ancestor.get(k as usize - 1) == NONE {
                self.ancestor.set(k as usize - 1, k);
                children.push(k - 1);
            }
            children.sort_unstable();
            if children.last().is_none_or(|&child| child + 1 != k) {
                path = k;
            }
            let mut descendants = 0;
            for child in children.drain(..).map(|child| child as usize) {
                self.parent.set(child, k);
                self.offset.set(child, descendants);
                descendants += self.size.get(child);
            }
            self.size.set(k as usize, descendants + 1);
        }
    }

    /// Puts the trees of the forest one after another.
    fn line_up_roots(self, executor: &Executor) {
        let bands = executor.bands(self.order.len(), 4 * LEAST_BAND);
        let roots = |columns: Range<usize>| columns.filter(|&j| self.parent.get(j) == NONE);
        let totals: Vec<u32> = executor.map(bands.ranges(), |columns| roots(columns).map(|j| self.size.get(j)).sum());
        let mut before = 0;
        for (columns, _) in bands.ranges().zip(totals).filter(|&(_, total)| total > 0) {
            for root in roots(columns) {
                self.offset.set(root, before);
                before += self.size.get(root);
            }
        }
    }

    /// Gives columns their numbers in the postorder. Their later ancestors must have theirs.
    fn renumber(self, columns: Range<usize>, postordered: Postordered) {
        let rank = |j: usize| self.offset.get(j) + self.size.get(j) - 1;
        for j in columns.rev() {
            let mut parent = self.parent.get(j);
            if parent != NONE {
                self.offset.set(j, self.offset.get(parent as usize) + self.offset.get(j));
                parent = rank(parent as usize);
            }
            let column = rank(j);
            self.position.set(self.order[j] as usize, column);
            postordered.order.set(column as usize, self.order[j]);
            postordered.parent.set(column as usize, parent);
            postordered.first_descendant.set(column as usize, self.offset.get(j));
        }
    }
}
