//! The symbolic factorization: the rows below a supernode are those of its columns of A and of its children.
//!
//! The low subtrees go side by side. Their tasks also read A for the supernodes of the top, which then have only their
//! children's lists to take in.

use super::pivot_order::Adjacency;
use super::row_set::RowSet;
use super::structure::{Block, NONE};
use super::supernodes::{Supernode, Supernodes};
use crate::error::Result;
use crate::matrix::positions_in;
use crate::resources::fallible::{collected, filled, with_capacity, zeroed};
use crate::resources::{Executor, loops, trace};
use oocldl_executor::stretches;
use oocldl_ordering::Subtrees;
use std::ops::Range;

/// Fewer supernodes are over before another thread could start on them.
const LEAST_SUPERNODES: usize = 256;

/// The rows below each supernode, laid out as the blocks expect them.
pub struct SymbolicFactor {
    /// Before the list of a supernode come its own columns past its first block.
    pub rows: Vec<u32>,
    /// Where each list lies. Its rows ascend.
    pub lists: Vec<Range<usize>>,
    /// The subtree of supernode s is `first_descendant[s]..=s`.
    pub first_descendant: Vec<u32>,
}

impl SymbolicFactor {
    pub fn new(
        adjacency: &Adjacency,
        supernodes: &Supernodes,
        blocks: &[Block],
        row_count: usize,
        executor: &Executor,
    ) -> Result<Self> {
        trace::step("symbolic factorization");
        let Supernodes { order, nodes } = supernodes;
        let mut lists = with_capacity(nodes.len())?;
        let last_blocks = blocks.iter().filter(|block| !block.chained);
        lists.extend(last_blocks.map(|last| last.rows_start..last.rows_start + last.below as usize));
        let first_descendant = first_descendants(nodes)?;
        let position = positions_in(order, executor)?;
        let tree =
            Tree { adjacency, order, position: &position, nodes, lists: &lists, first_descendant: &first_descendant };

        let subtrees = Subtrees::new(&first_descendant, LEAST_SUPERNODES, executor);
        let mut rows = zeroed(row_count)?;
        let lengths = subtrees.bands().map(|band| span(&lists, band).len());
        let mut shares: Vec<_> = subtrees.bands().zip(stretches(&mut rows, lengths)).collect();
        // The last bands have the highest separators, and take longest.
        shares.reverse();
        let outcomes = executor.map(shares.into_iter(), |(band, rows)| tree.list_band(band, rows, &subtrees));
        outcomes.into_iter().collect::<Result<()>>()?;
        if subtrees.top().len() > 0 {
            let mut set = RowSet::new(order.len())?;
            subtrees.top().for_each(|s| tree.complete(s, &mut rows, &mut set));
        }
        loops::free(executor, position);
        Ok(Self { rows, lists, first_descendant })
    }

    /// Puts each list in the order in which its rows are met: in the children from last to first, and then in A.
    pub fn list_as_met(&mut self, adjacency: &Adjacency, supernodes: &Supernodes, executor: &Executor) -> Result<()> {
        let Supernodes { order, nodes } = supernodes;
        let position = positions_in(order, executor)?;
        let mut met_by = filled(order.len(), NONE)?;
        for (s, node) in nodes.iter().enumerate() {
            let (earlier, list) = self.rows.split_at_mut(self.lists[s].start);
            let end = node.columns().end as u32;
            let mut count = 0;
            let mut meet = |row: u32| {
                if row >= end && std::mem::replace(&mut met_by[row as usize], s as u32) != s as u32 {
                    list[count] = row;
                    count += 1;
                }
            };
            let mut after_child = s;
            while after_child > self.first_descendant[s] as usize {
                earlier[self.lists[after_child - 1].clone()].iter().for_each(|&row| meet(row));
                after_child = self.first_descendant[after_child - 1] as usize;
            }
            for &variable in &order[node.columns()] {
                adjacency.visit(variable, |neighbour| meet(position[neighbour as usize]));
            }
        }
        Ok(())
    }

    /// Undoes [`list_as_met`](Self::list_as_met).
    pub fn sort_lists(&mut self) {
        self.lists.iter().for_each(|list| self.rows[list.clone()].sort_unstable());
    }
}

/// Where all the rows of a band of supernodes lie.
pub fn span(lists: &[Range<usize>], band: Range<usize>) -> Range<usize> {
    let start = |s: usize| s.checked_sub(1).map_or(0, |before| lists[before].end);
    start(band.start)..start(band.end)
}

fn first_descendants(nodes: &[Supernode]) -> Result<Vec<u32>> {
    let mut first = collected(0..nodes.len() as u32)?;
    for (s, node) in nodes.iter().enumerate().filter(|(_, node)| node.parent != NONE) {
        first[node.parent as usize] = first[node.parent as usize].min(first[s]);
    }
    Ok(first)
}

struct Tree<'a> {
    adjacency: &'a Adjacency,
    order: &'a [u32],
    position: &'a [u32],
    nodes: &'a [Supernode],
    lists: &'a [Range<usize>],
    first_descendant: &'a [u32],
}

impl Tree<'_> {
    /// A supernode of the top gets the rows of A alone, and `NONE` after them.
    fn list_band(&self, band: Range<usize>, rows: &mut [u32], subtrees: &Subtrees) -> Result<()> {
        let offset = span(self.lists, band.clone()).start;
        let mut set = RowSet::new(self.order.len())?;
        let mut written = 0;
        for s in band {
            let columns = self.nodes[s].columns();
            let end = columns.end as u32;
            let list = self.lists[s].start - offset..self.lists[s].end - offset;
            rows[written..list.start].iter_mut().rev().zip((0..end).rev()).for_each(|(row, column)| *row = column);
            written = list.end;
            if list.is_empty() {
                continue;
            }
            for &variable in &self.order[columns] {
                self.adjacency.visit(variable, |neighbour| {
                    let row = self.position[neighbour as usize];
                    set.insert_if(row >= end, row);
                });
            }
            if !subtrees.is_top(s) {
                self.add_children(s, rows, offset, &mut set);
            }
            let list = &mut rows[list];
            let count = set.drain_into(list);
            debug_assert!(subtrees.is_top(s) || count == list.len());
            list[count..].fill(NONE);
        }
        Ok(())
    }

    /// For a supernode of the top.
    fn complete(&self, s: usize, rows: &mut [u32], set: &mut RowSet) {
        let list = self.lists[s].clone();
        rows[list.clone()].iter().take_while(|&&row| row != NONE).for_each(|&row| set.insert_if(true, row));
        self.add_children(s, rows, 0, set);
        let count = set.drain_into(&mut rows[list.clone()]);
        debug_assert_eq!(count, list.len());
    }

    /// `rows` are those from `offset` on.
    fn add_children(&self, s: usize, rows: &[u32], offset: usize, set: &mut RowSet) {
        let end = self.nodes[s].columns().end as u32;
        let mut after_child = s;
        while after_child > self.first_descendant[s] as usize {
            let list = &self.lists[after_child - 1];
            let list = &rows[list.start - offset..list.end - offset];
            list[list.partition_point(|&row| row < end)..].iter().for_each(|&row| set.insert_if(true, row));
            after_child = self.first_descendant[after_child - 1] as usize;
        }
    }
}
