//! The elimination tree (Liu), its postorder, and the column counts (Gilbert, Ng and Peyton).

use super::graph::{Graph, NONE};
use crate::error::Result;
use crate::resources::fallible;

/// The shape of the Cholesky factor under an order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Elimination {
    /// The vertex eliminated k-th: the given order, rearranged into a postorder of its tree.
    pub order: Vec<u32>,
    /// The parent of each column, or `u32::MAX` at a root.
    pub parent: Vec<u32>,
    /// The entries in each column of L, the diagonal included.
    pub counts: Vec<u32>,
}

impl Elimination {
    /// `order` must be a permutation. Siblings keep their sequence, so a postorder is left as it is,
    /// and a child that came just before its parent still does. With `weights`, each vertex counts as that many rows.
    pub fn new(graph: &Graph, order: &[u32], weights: Option<&[u32]>) -> Result<Self> {
        let n = graph.n();
        let mut position = fallible::filled(n, 0)?;
        for (k, &v) in order.iter().enumerate() {
            position[v as usize] = k as u32;
        }
        let mut scratch = fallible::filled(n, NONE)?;
        let given_parent = tree(graph, order, &position, &mut scratch)?;
        let rank = postorder(&given_parent, &mut scratch)?;

        let (mut postordered, mut parent) = (fallible::filled(n, 0)?, scratch);
        for ((&v, &k), &above) in order.iter().zip(&rank).zip(&given_parent) {
            postordered[k as usize] = v;
            position[v as usize] = k;
            parent[k as usize] = if above == NONE { NONE } else { rank[above as usize] };
        }
        let counts = column_counts((graph, weights), &postordered, &position, &parent, [given_parent, rank])?;
        Ok(Self { order: postordered, parent, counts })
    }

    /// The sum of the squared counts, which is the cost of the factorization to first order.
    pub fn flops(&self, weights: Option<&[u32]>) -> f64 {
        let of_vertex = |(&v, &count): (&u32, &u32)| {
            let weight = weights.map_or(1.0, |weights| f64::from(weights[v as usize]));
            weight * (f64::from(count) - (weight - 1.0) / 2.0).powi(2)
        };
        self.order.iter().zip(&self.counts).map(of_vertex).sum()
    }
}

/// Column k adopts the root of every subtree in which row k has an entry. `ancestor` shortens the climbs.
fn tree(graph: &Graph, order: &[u32], position: &[u32], ancestor: &mut [u32]) -> Result<Vec<u32>> {
    let mut parent = fallible::filled(order.len(), NONE)?;
    // The columns from here to k − 1 form a path. Most entries of a separator's rows lead into it, and need no climb.
    let mut path = 0;
    for (k, &v) in (0..).zip(order) {
        let mut meets_path = false;
        for &u in graph.adjacent(v as usize) {
            let mut j = position[u as usize];
            let along = ancestor[j as usize].wrapping_sub(path);
            meets_path |= along < k - path;
            j = std::hint::select_unpredictable(along <= k - path, k, j);
            while j < k {
                let above = std::mem::replace(&mut ancestor[j as usize], k);
                if above == NONE {
                    parent[j as usize] = k;
                }
                j = above;
            }
        }
        if meets_path {
            (parent[k as usize - 1], ancestor[k as usize - 1]) = (k, k);
        } else if k > 0 && parent[k as usize - 1] != k {
            path = k;
        }
    }
    Ok(parent)
}

/// The rank of each column in the postorder. From the roots down, a subtree takes the end of its parent's free range.
fn postorder(parent: &[u32], free_end: &mut [u32]) -> Result<Vec<u32>> {
    let mut size_then_rank = fallible::filled(parent.len(), 1u32)?;
    for (j, &above) in parent.iter().enumerate().filter(|&(_, &above)| above != NONE) {
        size_then_rank[above as usize] += size_then_rank[j];
    }
    let mut roots_end = parent.len() as u32;
    for (j, &above) in parent.iter().enumerate().rev() {
        let end = if above == NONE { &mut roots_end } else { &mut free_end[above as usize] };
        let rank = *end - 1;
        *end -= size_then_rank[j];
        (size_then_rank[j], free_end[j]) = (rank, rank);
    }
    Ok(size_then_rank)
}

/// A column's count is the number of row subtrees that hold it. Each row subtree puts +1 on its leaves, −1 on the
/// common ancestor of consecutive ones and −1 above its root, so that sums over subtrees give the counts.
fn column_counts(
    (graph, weights): (&Graph, Option<&[u32]>),
    order: &[u32],
    position: &[u32],
    parent: &[u32],
    spare: [Vec<u32>; 2],
) -> Result<Vec<u32>> {
    let weight = |v: u32| weights.map_or(1, |weights| weights[v as usize]);
    let [mut last_entry, mut set] = spare;
    last_entry.fill(NONE);
    (0..).zip(&mut set).for_each(|(j, root)| *root = j);
    // Partial sums may be negative, so the arithmetic wraps.
    let mut counts = fallible::filled(order.len(), 0u32)?;
    let mut first_descendant = fallible::collected(0..order.len() as u32)?;
    for (j, &v) in order.iter().enumerate() {
        let first = first_descendant[j];
        // The diagonal is a leaf of its row subtree only if the row has no other entry.
        let mut count = counts[j].wrapping_add(u32::from(last_entry[j] == NONE) * weight(v));
        for &u in graph.adjacent(v as usize) {
            let row = position[u as usize] as usize;
            let previous = std::mem::replace(&mut last_entry[row], j as u32);
            // Only a leaf of the row subtree counts. One test rejects both its other entries and those above the
            // diagonal, which are too mixed for two branches to be predicted.
            if std::hint::select_unpredictable(row > j, previous.wrapping_add(1), NONE) > first {
                continue;
            }
            count = count.wrapping_add(weight(u));
            if previous != NONE {
                let common = find(&mut set, previous as usize);
                counts[common] = counts[common].wrapping_sub(weight(u));
            }
        }
        counts[j] = count;
        if parent[j] != NONE {
            let above = parent[j] as usize;
            counts[above] = counts[above].wrapping_add(count - weight(v));
            set[j] = parent[j];
            first_descendant[above] = first_descendant[above].min(first);
        }
    }
    Ok(counts)
}

/// The lowest unfinished ancestor of `j`, with path halving.
fn find(set: &mut [u32], mut j: usize) -> usize {
    while set[j] as usize != j {
        set[j] = set[set[j] as usize];
        j = set[j] as usize;
    }
    j
}
