//! Shares out a forest in postorder: its low subtrees are independent, and the few nodes above them are the *top*.

use oocldl_executor::Executor;
use std::ops::Range;

/// A low subtree holds at most one node in this many, so the top has fewer leaves than this.
pub(crate) const MOST_SHARES: usize = 64;
/// Subtrees differ in cost, so each thread should have several.
const SHARES_PER_THREAD: usize = 4;
/// A band may have scratch for each node of the top. That is then at most this many times its own length.
pub(crate) const TOP_PER_BAND: usize = 4;

/// A forest in postorder, cut for some threads. No result may depend on the cut.
pub struct Subtrees<'a> {
    first_descendant: &'a [u32],
    /// The most nodes of a low subtree.
    limit: usize,
    top: Vec<u32>,
    bands: Vec<Range<usize>>,
}

impl<'a> Subtrees<'a> {
    /// The subtree of node j is `first_descendant[j]..=j`. Fewer than `least` nodes are not worth a task.
    ///
    /// It takes up to 8 bytes for each node of the top.
    pub fn new(first_descendant: &'a [u32], least: usize, executor: &Executor) -> Self {
        let n = first_descendant.len();
        let shares = if executor.count() > 1 { MOST_SHARES.min(SHARES_PER_THREAD * executor.count()) } else { 1 };
        let limit = n.div_ceil(shares).max(executor.grain(least));
        let mut subtrees = Self { first_descendant, limit, top: Vec::new(), bands: Vec::new() };
        if n <= limit {
            subtrees.bands.push(0..n);
            return subtrees;
        }
        let mut top: Vec<u32> = subtrees.roots().filter(|&j| subtrees.is_top(j)).map(|j| j as u32).collect();
        top.reverse();
        let shortest = (limit / 2).max(top.len() / TOP_PER_BAND);
        let mut bands = Vec::new();
        let mut end = n;
        for start in subtrees.roots().map(|j| subtrees.start_of(j)) {
            if end - start >= shortest || start == 0 {
                bands.push(start..end);
                end = start;
            }
        }
        bands.reverse();
        Self { top, bands, ..subtrees }
    }

    /// The nodes of the top and the roots of the low subtrees, in descending order.
    fn roots(&self) -> impl Iterator<Item = usize> {
        std::iter::successors(self.first_descendant.len().checked_sub(1), |&j| self.start_of(j).checked_sub(1))
    }

    fn start_of(&self, root: usize) -> usize {
        if self.is_top(root) { root } else { self.first_descendant[root] as usize }
    }

    /// Whether node `j` belongs to no low subtree.
    #[inline]
    pub fn is_top(&self, j: usize) -> bool {
        j - self.first_descendant[j] as usize >= self.limit
    }

    /// The nodes of the top, in ascending order.
    pub fn top(&self) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        self.top.iter().map(|&j| j as usize)
    }

    /// The `k`th of them.
    #[inline]
    pub(crate) fn top_node(&self, k: usize) -> usize {
        self.top[k] as usize
    }

    /// Ascending ranges that cover the nodes and cut no low subtree.
    pub fn bands(&self) -> impl ExactSizeIterator<Item = Range<usize>> + Clone + Send {
        self.bands.iter().cloned()
    }

    /// The nodes of a band that are not in the top.
    pub fn low(&self, band: Range<usize>) -> impl DoubleEndedIterator<Item = usize> {
        band.filter(|&j| !self.is_top(j))
    }
}
