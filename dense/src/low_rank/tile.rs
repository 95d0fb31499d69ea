//! A tile in low-rank form, and how many of its terms a product needs.

use crate::field::Field;

/// A term is left out of a product if it would add less than this share of the tolerance. It is well below 1, since an
/// entry takes hundreds of products.
static NEGLIGIBLE: std::sync::LazyLock<f64> =
    std::sync::LazyLock::new(|| std::env::var("NG").map_or(0.25, |v| v.parse().unwrap()));

/// A tile Σ xₜ·yₜᵀ. It is stored as its remainders, then all x, then all y.
#[derive(Clone, Copy)]
pub struct LowRank<'a, T> {
    pub height: usize,
    /// The Frobenius norm of the tile.
    pub norm: f32,
    /// For each term, how many tolerances the tile times D would be in error without it and those after it.
    pub remainders: &'a [T],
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

/// The leading terms of two tiles that their product takes.
#[derive(Clone, Copy)]
pub struct Terms {
    pub of_rows: usize,
    pub of_columns: usize,
}

impl<'a, T: Field> LowRank<'a, T> {
    /// The number of values of a tile.
    pub fn len_for(height: usize, depth: usize, rank: usize) -> usize {
        rank * (1 + height + depth)
    }

    /// The tile that is stored in `values`.
    #[inline]
    pub fn new(values: &'a [T], height: usize, rank: usize, norm: f32) -> Self {
        let (remainders, factors) = values.split_at(rank);
        let (x, y) = factors.split_at(rank * height);
        Self { height, norm, remainders, x, y }
    }

    #[inline]
    pub fn rank(&self) -> usize {
        self.remainders.len()
    }

    /// The terms that count in a product with a tile of this `norm`. Far tiles are small, and need few of each other.
    #[inline]
    pub fn terms_beside(&self, norm: f32) -> usize {
        let least = *NEGLIGIBLE / f64::from(norm);
        self.remainders.partition_point(|remainder| remainder.parts().0 > least)
    }
}

impl Terms {
    #[inline]
    pub fn of<T: Field>(row_side: &LowRank<T>, column_side: &LowRank<T>) -> Self {
        Self { of_rows: row_side.terms_beside(column_side.norm), of_columns: column_side.terms_beside(row_side.norm) }
    }

    /// The multiply-adds of the product, for `rows` by `columns` entries and `depth` pivots.
    pub fn work(self, rows: usize, columns: usize, depth: usize) -> usize {
        let Self { of_rows, of_columns } = self;
        let joined_to = if of_rows <= of_columns { columns } else { rows };
        of_rows * of_columns * (depth + joined_to) + rows * columns * of_rows.min(of_columns)
    }
}
