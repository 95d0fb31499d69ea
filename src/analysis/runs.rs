//! Reorders the columns inside each supernode so that descendants touch long runs of them.
//!
//! This is partition refinement. Each supernode starts as one cell, or as one for each cluster. The row list of every
//! descendant, the costliest first, splits the cells that it meets into a part inside it and a
//! part outside, and the inside parts of neighbouring cells are turned towards each other.

use super::blocks::chain_width;
use super::supernodes::Supernode;
use super::symbolic::SymbolicFactor;
use crate::error::Result;
use crate::resources::fallible::{with_capacity, zeroed};
use crate::resources::{Executor, loops};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// Cells this small are not split: they fit in a register or two as they are.
const SMALL_CELL: u32 = 4;
/// Shorter lists make updates too small to be worth arranging for.
const SHORT_LIST: u32 = 24;

#[derive(Clone, Copy)]
struct Cell {
    start: u32,
    end: u32,
    /// How many of its columns the present list has.
    inside: u32,
    /// The cell that those go to, or itself if it is not split.
    part: u32,
}

/// A supernode whose list is long enough to count.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Descendant {
    index: u32,
    first_row: u32,
    last_row: u32,
}

/// The row lists in the order in which they split cells. No cell spans two supernodes, so those can go side by side.
pub struct Refinement<'a> {
    symbolic: &'a SymbolicFactor,
    nodes: &'a [Supernode],
    descendants: Vec<Descendant>,
}

impl<'a> Refinement<'a> {
    pub fn new(symbolic: &'a SymbolicFactor, nodes: &'a [Supernode], executor: &Executor) -> Result<Self> {
        // By descending height, and then by index.
        let mut keys = with_capacity(nodes.len())?;
        let long = (0..).zip(nodes).filter(|(_, node)| node.below >= SHORT_LIST);
        keys.extend(long.map(|(index, node): (u32, _)| u64::from(!node.below) << u32::BITS | u64::from(index)));
        keys.sort_unstable();
        let descendants = loops::tabulate(executor, keys.len(), |rank| {
            let index = keys[rank] as u32;
            let list = &symbolic.lists[index as usize];
            Descendant { index, first_row: symbolic.rows[list.start], last_row: symbolic.rows[list.end - 1] }
        })?;
        Ok(Self { symbolic, nodes, descendants })
    }

    /// Rearranges `column_at`, which holds the columns of a band of supernodes. It takes 32 bytes for each. Given a
    /// `block_width`, no column leaves its block.
    pub fn reorder(&self, band: Range<usize>, block_width: Option<usize>, column_at: &mut [u32]) -> Result<()> {
        let SymbolicFactor { rows, lists, first_descendant } = self.symbolic;
        let lowest = first_descendant[band.clone()].iter().copied().min().unwrap_or(0);
        let mut partition = Partition::new(&self.nodes[band], block_width, column_at)?;
        let first = partition.first;
        let end = first + partition.column_at.len() as u32;
        for descendant in &self.descendants {
            if (descendant.index >= lowest) & (descendant.first_row < end) & (descendant.last_row >= first) {
                let list = &rows[lists[descendant.index as usize].clone()];
                partition
                    .refine(&list[list.partition_point(|&row| row < first)..list.partition_point(|&row| row < end)]);
            }
        }
        Ok(())
    }
}

/// The cells of some supernodes. Places count from their first column, and so do the indices of the arrays.
struct Partition<'a> {
    first: u32,
    column_at: &'a mut [u32],
    place_of: Vec<u32>,
    cell_of: Vec<u32>,
    cells: Vec<Cell>,
    /// The cells that the present list meets.
    met: Vec<u32>,
}

impl<'a> Partition<'a> {
    fn new(nodes: &[Supernode], block_width: Option<usize>, column_at: &'a mut [u32]) -> Result<Self> {
        let first = nodes.first().map_or(0, |node| node.first);
        let len = column_at.len();
        let mut cell_of = zeroed(len)?;
        let mut cells: Vec<Cell> = with_capacity(len)?;
        let mut place_of = zeroed(len)?;
        for node in nodes {
            let start = (node.first - first) as usize;
            let step = block_width.map_or(node.width as usize, |most| chain_width(node, most));
            for places in loops::parts(start..start + node.width as usize, step) {
                for place in places.clone() {
                    let own = (column_at[place] - first) as usize;
                    place_of[own] = place as u32;
                    cell_of[own] = cells.len() as u32;
                }
                cells.push(Cell { start: places.start as u32, end: places.end as u32, inside: 0, part: 0 });
            }
        }
        Ok(Self { first, column_at, place_of, cell_of, cells, met: Vec::new() })
    }

    fn refine(&mut self, list: &[u32]) {
        let Self { first, column_at, place_of, cell_of, cells, met } = self;
        let own = |column: u32| (column - *first) as usize;
        met.clear();
        for &row in list {
            let index = cell_of[own(row)];
            if cells[index as usize].inside == 0 {
                met.push(index);
            }
            cells[index as usize].inside += 1;
        }
        met.sort_unstable_by_key(|&index| cells[index as usize].start);
        if !split(cells, met) {
            return;
        }
        for &row in list {
            let index = cell_of[own(row)];
            let part = cells[index as usize].part;
            if part != index {
                let from = place_of[own(row)];
                let to = cells[part as usize].end;
                cells[part as usize].end += 1;
                cell_of[own(row)] = part;
                column_at.swap(from as usize, to as usize);
                place_of[own(column_at[from as usize])] = from;
                place_of[own(row)] = to;
            }
        }
    }
}

/// Opens an empty cell at one end of each cell that is partly inside. Returns whether there was any.
fn split(cells: &mut Vec<Cell>, met: &[u32]) -> bool {
    let before = cells.len();
    let mut run_end = u32::MAX;
    for &index in met {
        let new = cells.len() as u32;
        let cell = &mut cells[index as usize];
        let inside = std::mem::take(&mut cell.inside);
        let size = cell.end - cell.start;
        if inside == size || size <= SMALL_CELL {
            cell.part = index;
            run_end = cell.end;
            continue;
        }
        cell.part = new;
        let start = if cell.start == run_end {
            cell.start += inside;
            run_end
        } else {
            run_end = cell.end;
            cell.end -= inside;
            cell.end
        };
        cells.push(Cell { start, end: start, inside: 0, part: new });
    }
    cells.len() > before
}
