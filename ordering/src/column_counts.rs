//! The number of entries in each column of L (Gilbert, Ng and Peyton).
//!
//! A column's count is the number of row subtrees that hold it. The low subtrees of the elimination tree count their own
//! columns side by side. The top is a few long chains, and there each row is followed from chain to chain.

use crate::elimination_tree::EliminationTree;
use crate::error::Result;
use crate::graph::{Graph, NONE, bands_for_arcs};
use crate::subtrees::{MOST_SHARES, Subtrees};
use crate::vectors::zeroed;
use oocldl_executor::{Executor, SharedU32, stretches};
use std::hint::select_unpredictable;
use std::ops::Range;

/// Fewer columns are counted before another thread could start on them.
const LEAST_COLUMNS: usize = 2048;
/// A tree has fewer chains than twice its leaves. A set of them is a `u128`.
const MOST_CHAINS: usize = 2 * MOST_SHARES;
const _: () = assert!(MOST_CHAINS <= u128::BITS as usize);

/// With `weights`, each vertex counts as that many rows. It takes up to 40 bytes a vertex, the result included.
pub(crate) fn column_counts(
    graph: &Graph,
    weights: Option<&[u32]>,
    tree: &EliminationTree,
    executor: &Executor,
) -> Result<Vec<u32>> {
    let subtrees = &Subtrees::new(&tree.first_descendant, LEAST_COLUMNS, executor);
    let mut counts = zeroed(graph.n())?;
    let mut top_index = zeroed(graph.n())?;
    let counter = Counter { graph, weights, tree, subtrees, top_index: SharedU32::new(&mut top_index) };
    subtrees.top().enumerate().for_each(|(index, j)| counter.top_index.set(j, index as u32));
    let shares = subtrees.bands().zip(stretches(&mut counts, subtrees.bands().map(|band| band.len())));
    executor.map(shares, |(band, counts)| counter.count_low(band, counts)).into_iter().collect::<Result<()>>()?;
    if subtrees.top().len() > 0 {
        counter.count_top(&mut counts, executor)?;
    }
    executor.free(top_index);
    Ok(counts)
}

#[derive(Clone, Copy)]
struct Counter<'a> {
    graph: &'a Graph,
    weights: Option<&'a [u32]>,
    tree: &'a EliminationTree,
    subtrees: &'a Subtrees<'a>,
    /// For each column, the index in the top of the first column of the top on its way to the root.
    top_index: SharedU32<'a>,
}

/// Columns of the top, each but the first the parent of the last and of no other there.
struct Chain {
    /// Their indices in the top.
    indices: Range<usize>,
    parent: usize,
}

impl Counter<'_> {
    fn weight(self, v: u32) -> u32 {
        self.weights.map_or(1, |weights| weights[v as usize])
    }

    /// Each row subtree puts +1 on its leaves, −1 on the common ancestor of consecutive ones and −1 above its root, so
    /// that sums over subtrees give the counts. Partial sums may be negative, so the arithmetic wraps.
    fn count_low(self, band: Range<usize>, counts: &mut [u32]) -> Result<()> {
        let EliminationTree { order, position, parent, first_descendant } = self.tree;
        // One past the last column with an entry in each row: those of the band, and then those of the top.
        let mut last_entry: Vec<u32> = zeroed(band.len() + self.subtrees.top().len())?;
        let mut set: Vec<u32> = zeroed(band.len())?;
        (0..).zip(&mut set).for_each(|(own, root)| *root = own);
        let mut subtree_start = band.start as u32;
        for j in band.clone() {
            if self.subtrees.is_top(j) {
                subtree_start = j as u32 + 1;
                continue;
            }
            let own = j - band.start;
            let first = first_descendant[j];
            let weight = self.weight(order[j]);
            // The diagonal is a leaf of its row subtree only if the row has no other entry.
            let mut count = counts[own].wrapping_add(u32::from(first as usize == j) * weight);
            for &u in self.graph.adjacent(order[j] as usize) {
                let row = position[u as usize] as usize;
                let slot =
                    if row < band.end { row - band.start } else { band.len() + self.top_index.get(row) as usize };
                let previous = std::mem::replace(&mut last_entry[slot], j as u32 + 1);
                // Only a leaf of the row subtree counts. One test rejects both its other entries and those above the
                // diagonal, which are too mixed for two branches to be predicted.
                if select_unpredictable(row > j, previous, NONE) > first {
                    continue;
                }
                count = count.wrapping_add(self.weight(u));
                if previous > subtree_start {
                    let common = find(&mut set, previous as usize - 1 - band.start);
                    counts[common] = counts[common].wrapping_sub(self.weight(u));
                }
            }
            counts[own] = count;
            if parent[j] == NONE || self.subtrees.is_top(parent[j] as usize) {
                subtree_start = j as u32 + 1;
            } else {
                let above = parent[j] as usize - band.start;
                counts[above] = counts[above].wrapping_add(count - weight);
                set[own] = above as u32;
            }
        }
        if self.subtrees.top().len() > 0 {
            for j in self.subtrees.low(band).rev().filter(|&j| parent[j] != NONE) {
                self.top_index.set(j, self.top_index.get(parent[j] as usize));
            }
        }
        Ok(())
    }

    /// A row subtree holds a chain from the column where it enters to the chain's end, or to its own diagonal.
    fn count_top(self, counts: &mut [u32], executor: &Executor) -> Result<()> {
        let len = self.subtrees.top().len();
        let mut chain_of = zeroed(len)?;
        let chains = self.chains(&mut chain_of);
        let mut entering = zeroed(len)?;
        let shared = SharedU32::new(&mut entering);
        let arcs = len * self.graph.neighbours.len().div_ceil(self.graph.n());
        executor.for_each(bands_for_arcs(len, arcs, executor).ranges(), |rows| {
            self.enter_chains(rows, &chains, &chain_of, shared);
        });
        for chain in chains {
            let mut count = 0;
            for index in chain.indices {
                let j = self.subtrees.top_node(index);
                counts[j] = count + entering[index];
                count = counts[j] - self.weight(self.tree.order[j]);
            }
        }
        Ok(())
    }

    /// In postorder.
    fn chains(self, chain_of: &mut [u8]) -> Vec<Chain> {
        let mut chains: Vec<Chain> = Vec::new();
        // The chains whose parents are still to come.
        let mut waiting: Vec<usize> = Vec::new();
        for (index, j) in self.subtrees.top().enumerate() {
            let parent_of = |chain: &Chain| self.tree.parent[self.subtrees.top_node(chain.indices.end - 1)] as usize;
            let children = waiting.iter().rev().take_while(|&&chain| parent_of(&chains[chain]) == j).count();
            if children != 1 {
                let new = chains.len();
                waiting.drain(waiting.len() - children..).for_each(|child| chains[child].parent = new);
                waiting.push(new);
                chains.push(Chain { indices: index..index, parent: new });
            }
            let last = chains.len() - 1;
            chains[last].indices.end += 1;
            chain_of[index] = last as u8;
        }
        chains
    }

    /// Adds the weight of each of these rows of the top to the columns where its subtree enters a chain.
    fn enter_chains(self, rows: Range<usize>, chains: &[Chain], chain_of: &[u8], entering: SharedU32) {
        let mut entry = [usize::MAX; MOST_CHAINS];
        for index in rows {
            let row = self.subtrees.top_node(index);
            let v = self.tree.order[row];
            let own = usize::from(chain_of[index]);
            let mut entered = 1u128 << own;
            entry[own] = index;
            for &u in self.graph.adjacent(v as usize) {
                // An entry above the diagonal counts as the diagonal.
                let column = row.min(self.tree.position[u as usize] as usize);
                let above = self.top_index.get(column) as usize;
                let chain = usize::from(chain_of[above]);
                entry[chain] = entry[chain].min(above);
                entered |= 1 << chain;
            }
            while entered != 0 {
                let chain = entered.trailing_zeros() as usize;
                entered &= entered - 1;
                entering.add(std::mem::replace(&mut entry[chain], usize::MAX), self.weight(v));
                if chain != own {
                    let parent = chains[chain].parent;
                    entry[parent] = chains[parent].indices.start;
                    entered |= 1 << parent;
                }
            }
        }
    }
}

/// The lowest unfinished ancestor of `j`, with path halving.
fn find(set: &mut [u32], mut j: usize) -> usize {
    while set[j] as usize != j {
        set[j] = set[set[j] as usize];
        j = set[j] as usize;
    }
    j
}
