//! The final order and row lists: the symbolic factorization, after the columns have moved inside their supernodes.

use super::blocks::chain_width;
use super::clusters;
use super::pivot_order::Adjacency;
use super::row_set::RowSet;
use super::runs::Refinement;
use super::structure::{Block, Structure};
use super::supernodes::{Supernode, Supernodes};
use super::symbolic::{SymbolicFactor, span};
use crate::error::Result;
use crate::resources::fallible::{filled, with_capacity, zeroed};
use crate::resources::{Executor, loops, trace};
use oocldl_executor::{SharedU32, stretches};
use std::ops::Range;

/// The columns move in at most this many bands of supernodes. A run does not go on from one band to the next, so the
/// bands do not depend on the threads.
const MOST_BANDS: usize = 128;
const LEAST_BAND_COLUMNS: usize = 1024;

/// How the columns inside a supernode may move.
pub struct Arrangement<'a> {
    /// Whether they are reordered to give descendants long runs.
    pub into_runs: bool,
    /// Whether each block of a supernode is first made compact in the mesh, so that runs form only inside it.
    pub into_clusters: bool,
    /// Whether all supernodes form one band, whose cells are split by unsorted lists. Some checkpoints need that order.
    pub is_one_band: bool,
    /// Each variable's partner in a 2×2 pivot, or empty.
    pub partner: &'a [u32],
    pub block_width: usize,
}

/// What [`build`] needs beside its arguments and its result, and a [`RowSet`] for each further thread.
pub fn workspace(n: usize, supernodes: usize) -> usize {
    32 * n + 48 * supernodes
}

pub fn build(
    adjacency: Adjacency,
    supernodes: Supernodes,
    blocks: Vec<Block>,
    row_count: usize,
    arrangement: &Arrangement,
    executor: &Executor,
) -> Result<Structure> {
    let mut symbolic = SymbolicFactor::new(&adjacency, &supernodes, &blocks, row_count, executor)?;
    if arrangement.is_one_band {
        symbolic.list_as_met(&adjacency, &supernodes, executor)?;
    }
    let n = supernodes.order.len();
    let mut order = loops::tabulate(executor, n, |column| column as u32)?;
    if arrangement.into_clusters {
        clusters::arrange(&adjacency, &supernodes, arrangement.block_width, &mut order, executor)?;
    }
    adjacency.free(executor);

    trace::step("reorder supernodes");
    let Supernodes { order: old_order, nodes } = supernodes;
    let bands = bands_of(&nodes, n, if arrangement.is_one_band { 1 } else { MOST_BANDS });
    let refinement = arrangement.into_runs.then(|| Refinement::new(&symbolic, &nodes, executor)).transpose()?;
    let mut moved_to = zeroed(n)?;
    let moves = SharedU32::new(&mut moved_to);
    let columns = |band: &Range<usize>| nodes[band.start].columns().start..nodes[band.end - 1].columns().end;
    let shares: Vec<_> =
        bands.iter().zip(stretches(&mut order, bands.iter().map(|band| columns(band).len()))).collect();
    let outcomes = executor.map(shares.into_iter().rev(), |(band, column_at)| {
        if let Some(refinement) = &refinement {
            refinement.reorder(
                band.clone(),
                arrangement.into_clusters.then_some(arrangement.block_width),
                column_at,
            )?;
        }
        if !arrangement.partner.is_empty() {
            keep_pairs_in_blocks(column_at, &old_order, &nodes[band.clone()], arrangement)?;
        }
        for (place, slot) in columns(band).zip(column_at) {
            moves.set(*slot as usize, place as u32);
            *slot = old_order[*slot as usize];
        }
        Ok(())
    });
    outcomes.into_iter().collect::<Result<()>>()?;
    drop(refinement);
    if arrangement.is_one_band {
        symbolic.sort_lists();
    }

    trace::step("row lists");
    renumber(&mut symbolic, &moved_to, executor)?;
    loops::free(executor, old_order);
    let mut block_of = moved_to;
    loops::update(executor, &mut block_of, |columns, block_of| {
        let mut index = blocks.partition_point(|block| block.columns().end as usize <= columns.start);
        for (column, slot) in columns.zip(block_of) {
            index += usize::from(column == blocks[index].columns().end as usize);
            *slot = index as u32;
        }
    });
    Ok(Structure { order, blocks, rows: symbolic.rows, block_of })
}

pub fn inverse(permutation: &[u32]) -> Result<Vec<u32>> {
    let mut inverse = filled(permutation.len(), 0)?;
    permutation.iter().enumerate().for_each(|(k, &image)| inverse[image as usize] = k as u32);
    Ok(inverse)
}

/// Ranges of supernodes with about equal shares of the `n` columns. None is empty.
fn bands_of(nodes: &[Supernode], n: usize, most: usize) -> Vec<Range<usize>> {
    let node_at = |column: usize| nodes.partition_point(|node| (node.first as usize) < column);
    let shares = loops::parts(0..n, n.div_ceil(most).max(LEAST_BAND_COLUMNS));
    shares.map(|columns| node_at(columns.start)..node_at(columns.end)).filter(|band| !band.is_empty()).collect()
}

/// Puts partners side by side again, and never across a cut between blocks. `column_at` holds the columns of `nodes`.
fn keep_pairs_in_blocks(
    column_at: &mut [u32],
    order: &[u32],
    nodes: &[Supernode],
    arrangement: &Arrangement,
) -> Result<()> {
    let first = nodes[0].first;
    let mut is_placed = filled(column_at.len(), false)?;
    let mut arranged: Vec<u32> = with_capacity(column_at.len())?;
    for node in nodes {
        let start = arranged.len();
        let step = chain_width(node, arrangement.block_width);
        let mut last_single = None;
        for &column in &column_at[start..][..node.width as usize] {
            if is_placed[(column - first) as usize] {
                continue;
            }
            let partner = arrangement.partner[order[column as usize] as usize];
            let is_partner =
                |&other: &u32| node.columns().contains(&(other as usize)) && order[other as usize] == partner;
            let Some(other) = [column.wrapping_sub(1), column + 1].into_iter().find(is_partner) else {
                last_single = Some(arranged.len());
                arranged.push(column);
                continue;
            };
            let straddles = (arranged.len() - start + 1).is_multiple_of(step);
            arranged.extend([column.min(other), column.max(other)]);
            is_placed[(other - first) as usize] = true;
            if straddles && let Some(single) = last_single {
                arranged[single..].rotate_left(1);
                last_single = Some(arranged.len() - 1);
            }
        }
    }
    column_at.copy_from_slice(&arranged);
    Ok(())
}

/// Gives the rows their final numbers and sorts each list.
fn renumber(symbolic: &mut SymbolicFactor, moved_to: &[u32], executor: &Executor) -> Result<()> {
    let SymbolicFactor { rows, lists, .. } = symbolic;
    let list_at = |place: usize| lists.partition_point(|list| list.start < place);
    let shares = loops::parts(0..rows.len(), loops::steps_per_task(executor, rows.len()));
    let bands: Vec<_> = shares.map(|share| list_at(share.start)..list_at(share.end)).collect();
    let lengths = bands.iter().map(|band| span(lists, band.clone()).len());
    let outcomes = executor.map(bands.iter().zip(stretches(rows, lengths)), |(band, rows)| {
        let offset = span(lists, band.clone()).start;
        let mut set = RowSet::new(moved_to.len())?;
        for list in &lists[band.clone()] {
            let list = &mut rows[list.start - offset..list.end - offset];
            list.iter().for_each(|&row| set.insert_if(true, moved_to[row as usize]));
            set.drain_into(list);
        }
        Ok(())
    });
    outcomes.into_iter().collect()
}
