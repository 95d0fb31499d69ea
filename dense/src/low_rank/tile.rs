//! A tile in low-rank form.

/// A tile Σ xₜ·yₜᵀ. It is stored as all y, then all x, which is the order that a forward sweep needs.
#[derive(Clone, Copy)]
pub struct LowRank<'a, T> {
    pub height: usize,
    pub rank: usize,
    pub x: &'a [T],
    pub y: &'a [T],
}

/// The most rows, pivots and terms that a tile may have.
#[derive(Clone, Copy, Debug)]
pub struct TileLimits {
    pub height: usize,
    pub depth: usize,
    pub rank: usize,
}

impl<'a, T> LowRank<'a, T> {
    /// The tile that is stored in `values`.
    #[inline]
    pub fn new(values: &'a [T], height: usize, rank: usize) -> Self {
        let (y, x) = values.split_at(values.len() - rank * height);
        Self { height, rank, x, y }
    }
}
