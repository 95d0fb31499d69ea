//! The row lists of the supernodes: the symbolic factorization.

use super::blocks::chain_width;
use super::pivot_order::Adjacency;
use super::runs;
use super::structure::{Block, NONE, Structure};
use super::supernodes::{Supernode, Supernodes};
use crate::error::Result;
use crate::resources::Executor;
use crate::resources::fallible::{collected, filled, with_capacity};
use std::ops::Range;

/// How the columns inside a supernode may move.
pub struct Arrangement<'a> {
    /// Whether they are reordered to give descendants long runs.
    pub into_runs: bool,
    /// Each variable's partner in a 2×2 pivot, or empty.
    pub partner: &'a [u32],
    pub block_width: usize,
}

/// What [`build`] needs beside its arguments and its result.
pub fn workspace(n: usize, supernodes: usize) -> usize {
    32 * n + 48 * supernodes
}

pub fn build(
    graph: Adjacency,
    Supernodes { order, nodes }: Supernodes,
    (blocks, row_count): (Vec<Block>, usize),
    arrangement: &Arrangement,
    executor: &Executor,
) -> Result<Structure> {
    let mut lists: Vec<Range<usize>> = with_capacity(nodes.len())?;
    lists.extend(
        blocks.iter().filter(|block| !block.chained).map(|last| last.rows_start..last.rows_start + last.below as usize),
    );
    let mut rows = filled(row_count, 0)?;
    gather(&graph, &order, &nodes, &lists, &mut rows)?;
    drop(graph);

    // `column_at[k]` is the present column that moves to k.
    let mut column_at = if arrangement.into_runs {
        runs::reorder(order.len(), &nodes, &lists, &rows)?
    } else {
        collected(0..order.len() as u32)?
    };
    if !arrangement.partner.is_empty() {
        keep_pairs_in_blocks(&mut column_at, &order, &nodes, arrangement)?;
    }
    let moved_to = inverse(&column_at)?;
    renumber(&mut rows, &lists, &moved_to, executor);
    let order = collected(column_at.iter().map(|&column| order[column as usize]))?;

    let mut block_of = column_at;
    for (index, block) in blocks.iter().enumerate() {
        block_of[block.first as usize..][..block.width as usize].fill(index as u32);
        if block.chained {
            rows[block.rows_start..]
                .iter_mut()
                .zip(blocks[index + 1].columns())
                .for_each(|(row, column)| *row = column);
        }
    }
    Ok(Structure { order, blocks, rows, block_of })
}

pub fn inverse(permutation: &[u32]) -> Result<Vec<u32>> {
    let mut inverse = filled(permutation.len(), 0)?;
    permutation.iter().enumerate().for_each(|(k, &image)| inverse[image as usize] = k as u32);
    Ok(inverse)
}

/// A supernode's rows are those of its columns of A and of its children, past its own columns.
fn gather(
    graph: &Adjacency,
    order: &[u32],
    nodes: &[Supernode],
    lists: &[Range<usize>],
    rows: &mut [u32],
) -> Result<()> {
    let position = inverse(order)?;
    let mut seen_by = filled(order.len(), NONE)?;
    let mut waiting: Vec<u32> = with_capacity(nodes.len())?;
    for (s, node) in nodes.iter().enumerate() {
        let (earlier, list) = rows.split_at_mut(lists[s].start);
        let (end, mut count) = (node.first + node.width, 0);
        let mut add = |row: u32| {
            if row >= end && std::mem::replace(&mut seen_by[row as usize], s as u32) != s as u32 {
                list[count] = row;
                count += 1;
            }
        };
        while let Some(child) = waiting.pop_if(|child| nodes[*child as usize].parent as usize == s) {
            earlier[lists[child as usize].clone()].iter().for_each(|&row| add(row));
        }
        for &variable in &order[node.first as usize..end as usize] {
            graph.visit(variable, |neighbour| add(position[neighbour as usize]));
        }
        debug_assert_eq!(count, lists[s].len());
        if node.parent != NONE {
            waiting.push(s as u32);
        }
    }
    Ok(())
}

/// Puts partners side by side again, and never across a cut between blocks.
fn keep_pairs_in_blocks(
    column_at: &mut [u32],
    order: &[u32],
    nodes: &[Supernode],
    arrangement: &Arrangement,
) -> Result<()> {
    let mut placed = filled(order.len(), false)?;
    let mut arranged: Vec<u32> = with_capacity(order.len())?;
    for node in nodes {
        let (start, own) = (node.first as usize, node.first..node.first + node.width);
        let (step, mut last_single) = (chain_width(node, arrangement.block_width), None);
        for &column in &column_at[start..own.end as usize] {
            if placed[column as usize] {
                continue;
            }
            let partner = arrangement.partner[order[column as usize] as usize];
            let beside = [column.wrapping_sub(1), column + 1];
            match beside.into_iter().find(|other| own.contains(other) && order[*other as usize] == partner) {
                Some(other) => {
                    let straddles = (arranged.len() - start + 1).is_multiple_of(step);
                    arranged.extend([column.min(other), column.max(other)]);
                    placed[other as usize] = true;
                    if straddles && let Some(single) = last_single {
                        arranged[single..].rotate_left(1);
                        last_single = Some(arranged.len() - 1);
                    }
                }
                None => {
                    last_single = Some(arranged.len());
                    arranged.push(column);
                }
            }
        }
    }
    column_at.copy_from_slice(&arranged);
    Ok(())
}

/// Gives the rows their final numbers and sorts each list.
fn renumber(rows: &mut [u32], lists: &[Range<usize>], moved_to: &[u32], executor: &Executor) {
    let (mut rest, mut offset) = (rows, 0);
    let shares = lists.chunks(lists.len().div_ceil(16 * executor.count()).max(1)).map(|lists| {
        let (start, end) = (offset, lists[lists.len() - 1].end);
        let (share, later) = std::mem::take(&mut rest).split_at_mut(end - start);
        (rest, offset) = (later, end);
        (lists, share, start)
    });
    executor.for_each(shares, |(lists, share, start)| {
        for list in lists {
            let list = &mut share[list.start - start..list.end - start];
            list.iter_mut().for_each(|row| *row = moved_to[*row as usize]);
            list.sort_unstable();
        }
    });
}
