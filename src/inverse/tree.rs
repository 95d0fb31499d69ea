//! The supernodes that have pieces, with the work and the memory of their subtrees.

use super::front::panel_bytes;
use crate::analysis::{Block, Structure};
use crate::factor::{Item, Piece};
use std::cmp::Reverse;
use std::ops::Range;

/// A child with more than this share of the children's work comes last, when its parent's front can be dropped. So few
/// fronts wait at any time, whatever the depth of the tree.
const DOMINANT_SHARE: f64 = 0.75;

#[derive(Clone, Copy)]
pub struct Node {
    /// Its own pieces end here.
    end_piece: u32,
    /// Its subtree is the nodes from this one to itself.
    first_descendant: u32,
    /// That of the wanted part of its subtree, in multiply-adds; 0 if nothing there is wanted.
    pub work: u64,
    /// Its front at the start and at the end, and the most that its subtree takes on one thread.
    pub first_bytes: usize,
    pub front_bytes: usize,
    pub peak_bytes: usize,
    /// The records of its pieces and all earlier ones.
    records_so_far: usize,
}

/// The wanted children of a node.
pub struct Children {
    /// From the last in the postorder to the first.
    pub others: Vec<usize>,
    pub dominant: Option<usize>,
}

/// In postorder.
pub struct Tree {
    pub nodes: Vec<Node>,
}

/// The rows under a piece's pivots.
pub fn rows_under(piece: &Piece) -> usize {
    piece.loose as usize + piece.below as usize
}

/// About the multiply-adds of adding `pivots` to a front of this `order`.
pub fn work_of(pivots: usize, order: usize) -> u64 {
    let [pivots, end] = [pivots, order + pivots].map(|count| count as u64);
    pivots.saturating_mul(end * order as u64 + pivots * pivots / 3 + Block::ENTRY_WORK * end)
}

impl Tree {
    /// `is_wanted` says whether the subtree of a block has wanted entries.
    pub fn new(structure: &Structure, items: &[Item], is_wanted: &[bool], width: usize, size: usize) -> Self {
        let mut tree =
            Self { nodes: Vec::with_capacity(structure.blocks.iter().filter(|block| !block.chained).count()) };
        let mut pieces = 0..0;
        let mut records_so_far = 0;
        for (index, block) in structure.blocks.iter().enumerate().filter(|(_, block)| !block.chained) {
            let count = items[pieces.end..].iter().take_while(|item| item.piece.block as usize <= index).count();
            pieces = pieces.end..pieces.end + count;
            let own = || items[pieces.clone()].iter().map(|item| &item.piece);
            let Some(last) = own().next_back() else { continue };
            records_so_far += own().map(|piece| piece.bytes(size)).sum::<usize>();
            let is_earlier = |node: &Node| items[node.end_piece as usize - 1].piece.block < block.first_descendant;
            let first_descendant = tree.nodes.partition_point(is_earlier);

            let first_bytes = panel_bytes(0..rows_under(last), width, size);
            let added =
                |piece: &Piece| panel_bytes(rows_under(piece)..rows_under(piece) + piece.pivots as usize, width, size);
            let front_bytes = own().map(added).fold(first_bytes, usize::saturating_add);
            let widest = own().map(|piece| piece.pivots as usize).max().unwrap_or(0).min(width);
            let Children { others, dominant } = tree.among(first_descendant..tree.nodes.len());
            let dominant = dominant.map(|child| tree.nodes[child]);
            let beside = others.iter().map(|&child| tree.nodes[child].peak_bytes);
            let beside =
                beside.chain(dominant.map(|child| child.first_bytes)).fold(2 * widest * widest * size, usize::max);
            let peak_bytes = front_bytes.saturating_add(beside).max(dominant.map_or(0, |child| child.peak_bytes));

            let below = others.iter().map(|&child| tree.nodes[child].work).chain(dominant.map(|child| child.work));
            let work = own().map(|piece| work_of(piece.pivots as usize, rows_under(piece))).chain(below);
            tree.nodes.push(Node {
                end_piece: pieces.end as u32,
                first_descendant: first_descendant as u32,
                work: if is_wanted[index] { work.fold(0, u64::saturating_add) } else { 0 },
                first_bytes,
                front_bytes,
                peak_bytes,
                records_so_far,
            });
        }
        tree
    }

    pub fn roots(&self) -> Children {
        self.among(0..self.nodes.len())
    }

    pub fn children(&self, node: usize) -> Children {
        self.among(self.subtree(node).start..node)
    }

    /// The roots of consecutive subtrees.
    fn among(&self, nodes: Range<usize>) -> Children {
        let before = |end: usize| end.checked_sub(1).filter(|last| nodes.contains(last));
        let roots = std::iter::successors(before(nodes.end), |&root| before(self.subtree(root).start));
        let mut others: Vec<usize> = roots.filter(|&root| self.nodes[root].work > 0).collect();
        let total: f64 = others.iter().map(|&root| self.nodes[root].work as f64).sum();
        let dominant = others.iter().position(|&root| self.nodes[root].work as f64 > DOMINANT_SHARE * total);
        let dominant = dominant.map(|place| others.remove(place));
        Children { others, dominant }
    }

    pub fn sort_by_falling_work(&self, nodes: &mut [usize]) {
        nodes.sort_unstable_by_key(|&node| Reverse(self.nodes[node].work));
    }

    pub fn subtree(&self, node: usize) -> Range<usize> {
        self.nodes[node].first_descendant as usize..node + 1
    }

    /// The pieces of consecutive `nodes`.
    pub fn pieces(&self, nodes: Range<usize>) -> Range<usize> {
        let before = |node: usize| node.checked_sub(1).map_or(0, |last| self.nodes[last].end_piece as usize);
        before(nodes.start)..before(nodes.end)
    }

    /// The bytes of their records.
    pub fn record_bytes(&self, nodes: Range<usize>) -> usize {
        let before = |node: usize| node.checked_sub(1).map_or(0, |last| self.nodes[last].records_so_far);
        before(nodes.end) - before(nodes.start)
    }
}
