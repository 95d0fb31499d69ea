//! Reorders the columns inside each supernode so that descendants touch long runs of them.
//!
//! This is partition refinement. Each supernode starts as one cell. The row list of every
//! descendant, the costliest first, splits the cells that it meets into a part inside it and a
//! part outside, and the inside parts of neighbouring cells are turned towards each other.

use super::supernodes::Supernode;
use crate::error::Result;
use crate::resources::fallible::{collected, filled, with_capacity};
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

/// The column to put at each place.
pub fn reorder(n: usize, nodes: &[Supernode], lists: &[Range<usize>], rows: &[u32]) -> Result<Vec<u32>> {
    let (mut column_at, mut place_of) = (collected(0..n as u32)?, collected(0..n as u32)?);
    let mut cell_of = filled(n, 0)?;
    let mut cells: Vec<Cell> = with_capacity(n)?;
    for node in nodes {
        cell_of[node.first as usize..][..node.width as usize].fill(cells.len() as u32);
        cells.push(Cell { start: node.first, end: node.first + node.width, inside: 0, part: 0 });
    }
    let mut descendants: Vec<u32> = with_capacity(nodes.len())?;
    descendants.extend((0..nodes.len() as u32).filter(|&s| nodes[s as usize].below >= SHORT_LIST));
    descendants.sort_unstable_by_key(|&s| (std::cmp::Reverse(nodes[s as usize].below), s));

    let mut met: Vec<u32> = Vec::new();
    for list in descendants.into_iter().map(|s| &rows[lists[s as usize].clone()]) {
        for &row in list {
            let index = cell_of[row as usize];
            if cells[index as usize].inside == 0 {
                met.push(index);
            }
            cells[index as usize].inside += 1;
        }
        met.sort_unstable_by_key(|&index| cells[index as usize].start);
        if split(&mut cells, &met) {
            for &row in list {
                let (index, from) = (cell_of[row as usize], place_of[row as usize]);
                let part = cells[index as usize].part;
                if part != index {
                    let to = cells[part as usize].end;
                    cells[part as usize].end += 1;
                    cell_of[row as usize] = part;
                    column_at.swap(from as usize, to as usize);
                    place_of[column_at[from as usize] as usize] = from;
                    place_of[row as usize] = to;
                }
            }
        }
        met.clear();
    }
    Ok(column_at)
}

/// Opens an empty cell at one end of each cell that is partly inside. Returns whether there was any.
fn split(cells: &mut Vec<Cell>, met: &[u32]) -> bool {
    let (before, mut run_end) = (cells.len(), u32::MAX);
    for &index in met {
        let new = cells.len() as u32;
        let cell = &mut cells[index as usize];
        let (inside, size) = (std::mem::take(&mut cell.inside), cell.end - cell.start);
        if inside == size || size <= SMALL_CELL {
            (cell.part, run_end) = (index, cell.end);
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
