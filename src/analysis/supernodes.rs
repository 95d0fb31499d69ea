//! Supernodes: columns with one pattern, and small ones merged into their parents.

use super::structure::NONE;
use crate::error::Result;
use crate::ordering::Elimination;
use crate::resources::fallible::{filled, with_capacity};

#[derive(Clone, Copy, Debug)]
pub struct Supernode {
    pub first: u32,
    pub width: u32,
    pub below: u32,
    pub parent: u32,
}

/// Supernodes in postorder, with the order that makes each one's columns consecutive.
pub struct Supernodes {
    pub order: Vec<u32>,
    pub nodes: Vec<Supernode>,
}

impl Supernodes {
    /// `partner` gives each variable's partner in a 2×2 pivot, or is empty; partners that are
    /// child and parent share a supernode. `threshold` is as in [`worth_merging`].
    pub fn new(elimination: Elimination, partner: &[u32], threshold: Option<usize>) -> Result<Self> {
        let nodes = fundamental(&elimination, partner)?;
        let order = elimination.order;
        drop((elimination.parent, elimination.counts));
        let (widths, merged) = merge(&nodes, threshold)?;

        // What survives keeps its order, which is still a postorder.
        let mut owner = filled(nodes.len(), NONE)?;
        let mut kept: Vec<Supernode> = with_capacity(merged.iter().filter(|&&merged| !merged).count())?;
        let mut first = 0;
        for s in (0..nodes.len()).filter(|&s| !merged[s]) {
            owner[s] = kept.len() as u32;
            kept.push(Supernode { first, width: 0, ..nodes[s] });
            first += widths[s];
        }
        for s in (0..nodes.len()).rev().filter(|&s| merged[s]) {
            owner[s] = owner[nodes[s].parent as usize];
        }
        for node in kept.iter_mut().filter(|node| node.parent != NONE) {
            node.parent = owner[node.parent as usize];
        }
        let mut new_order = filled(order.len(), 0)?;
        for (node, &owner) in nodes.iter().zip(&owner) {
            let (owner, width) = (&mut kept[owner as usize], node.width as usize);
            new_order[(owner.first + owner.width) as usize..][..width]
                .copy_from_slice(&order[node.first as usize..][..width]);
            owner.width += node.width;
        }
        Ok(Self { order: new_order, nodes: kept })
    }
}

/// Joins a column to the one before it if that is its child and nothing fills in, or its partner.
fn fundamental(Elimination { order, parent, counts }: &Elimination, partner: &[u32]) -> Result<Vec<Supernode>> {
    let continues = |j: usize| {
        j > 0
            && parent[j - 1] as usize == j
            && (counts[j - 1] == counts[j] + 1 || partner.get(order[j] as usize) == Some(&order[j - 1]))
    };
    let mut nodes: Vec<Supernode> = with_capacity((0..order.len()).filter(|&j| !continues(j)).count())?;
    let mut node_of = with_capacity(order.len())?;
    for j in 0..order.len() {
        let (first, width) = nodes.pop_if(|_| continues(j)).map_or((j as u32, 1), |node| (node.first, node.width + 1));
        node_of.push(nodes.len() as u32);
        nodes.push(Supernode { first, width, below: counts[j] - 1, parent: parent[j] });
    }
    for node in nodes.iter_mut().filter(|node| node.parent != NONE) {
        node.parent = node_of[node.parent as usize];
    }
    Ok(nodes)
}

/// The widths after merging, and which supernodes went into their parents.
fn merge(nodes: &[Supernode], threshold: Option<usize>) -> Result<(Vec<u32>, Vec<bool>)> {
    let mut widths = with_capacity(nodes.len())?;
    widths.extend(nodes.iter().map(|node| node.width));
    let (mut merged, mut zeros) = (filled(nodes.len(), false)?, filled(nodes.len(), 0.0f32)?);
    let mut waiting: Vec<u32> = with_capacity(nodes.len())?;
    for (s, node) in nodes.iter().enumerate() {
        let count = waiting.iter().rev().take_while(|&&child| nodes[child as usize].parent as usize == s).count();
        let start = waiting.len() - count;
        // The tallest child brings the fewest zeros.
        waiting[start..].sort_unstable_by_key(|&child| (std::cmp::Reverse(nodes[child as usize].below), child));
        for child in waiting.drain(start..).map(|child| child as usize) {
            let (child_shape, shape) = ((widths[child], nodes[child].below), (widths[s], node.below));
            if let Some(brought) = worth_merging(child_shape, zeros[child].into(), shape, threshold) {
                zeros[s] += brought as f32;
                widths[s] += widths[child];
                merged[child] = true;
            }
        }
        if node.parent != NONE {
            waiting.push(s as u32);
        }
    }
    Ok((widths, merged))
}

/// The zeros that a child brings to its parent, if it should be merged; each is given as (width, rows below).
/// With a threshold, both must be narrower than it. Without, the zeros must cost less than a block of its own. Those
/// that it holds already count too, or a chain would grow a column at a time far past its best width.
fn worth_merging(child: (u32, u32), held: f64, parent: (u32, u32), threshold: Option<usize>) -> Option<f64> {
    // Rough nanoseconds.
    const BLOCK: f64 = 700.0;
    const STORED_ENTRY: f64 = 4.0;
    const MULTIPLY_ADD: f64 = 0.03;
    const SCATTERED_ENTRY: f64 = 0.25;
    let (old_rows, new_rows) = (f64::from(child.1), f64::from(parent.0) + f64::from(parent.1));
    let added = f64::from(child.0) * (new_rows - old_rows);
    let pays = match threshold {
        Some(threshold) => (child.0.max(parent.0) as usize) < threshold,
        None => {
            let each = STORED_ENTRY + MULTIPLY_ADD * (old_rows + new_rows + f64::from(child.0)) / 2.0;
            (held + added) * each <= BLOCK + SCATTERED_ENTRY * old_rows * old_rows / 2.0
        }
    };
    (added == 0.0 || pays).then_some(held + added)
}
