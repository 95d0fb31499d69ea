//! Puts a tile of L in low-rank form, in its own memory.

use super::tile::TileLimits;
use crate::aligned::{Aligned, in_lines};
use crate::field::Field;
use crate::pivot::Pivot;
use crate::simd::{Kernels, Qr};

/// One thread's room for compressing tiles.
pub struct Compressor<T> {
    kernels: Kernels<T>,
    space: Aligned<T>,
    /// The reciprocals of the weights.
    inverse_weights: Vec<T>,
}

impl<T: Field> Compressor<T> {
    fn space_len(TileLimits { height, depth, rank }: TileLimits) -> usize {
        (2 + height + rank + 1) * in_lines::<T>(depth) + (rank + 1) * (height + 1)
    }

    pub fn bytes(limits: TileLimits) -> usize {
        Aligned::<T>::bytes(Self::space_len(limits)) + limits.depth * size_of::<T>()
    }

    pub fn new(kernels: Kernels<T>, limits: TileLimits) -> Self {
        let space = Aligned::zeros(Self::space_len(limits));
        Self { kernels, space, inverse_weights: Vec::with_capacity(limits.depth) }
    }

    /// Overwrites the start of a `tile`, which lies by rows, with a [`LowRank`](super::LowRank) such that no column of
    /// the error times D is longer than about `tolerance`. Returns the rank. If that would pass `most_rank`, it changes
    /// nothing.
    pub fn compress(&mut self, tile: &mut [T], pivots: &[Pivot<T>], tolerance: f64, most_rank: usize) -> Option<usize> {
        let depth = pivots.len();
        let height = tile.len() / depth;
        let most_rank = most_rank.min(tile.len() / (height + depth));
        let stride = depth.next_multiple_of(self.kernels.width);
        let space = self.space.first(Self::space_len(TileLimits { height, depth, rank: most_rank }));
        let (weights, space) = space.split_at_mut(stride);
        let (squares, space) = space.split_at_mut(stride);
        let (residual, space) = space.split_at_mut(height * stride);
        let (r, space) = space.split_at_mut((most_rank + 1) * stride);
        let (q, space) = space.split_at_mut((most_rank + 1) * height);
        let remainders = &mut space[..most_rank + 1];

        weights.fill(T::zero());
        self.inverse_weights.clear();
        for (k, weight) in weights[..depth].iter_mut().enumerate() {
            let size = largest_in_column(pivots, k) / tolerance;
            let inverse = if size > 1e-30 { size.recip() } else { 0.0 };
            *weight = T::from_parts(size, size);
            self.inverse_weights.push(T::from_parts(inverse, inverse));
        }
        let job = Qr {
            rows: height,
            columns: depth,
            most_rank,
            a: tile.as_ptr(),
            stride,
            weights: weights.as_ptr(),
            residual: residual.as_mut_ptr(),
            squares: squares.as_mut_ptr(),
            q: q.as_mut_ptr(),
            r: r.as_mut_ptr(),
            remainders: remainders.as_mut_ptr(),
        };
        // SAFETY: each part was cut above to the length that the kernel states.
        let rank = unsafe { (self.kernels.truncated_qr)(&job) }?;

        let (y, x) = tile[..rank * (height + depth)].split_at_mut(rank * depth);
        x.copy_from_slice(&q[height..][..rank * height]);
        let inverse_weights: &[T::Real] = bytemuck::cast_slice(&self.inverse_weights);
        for (y, row) in y.chunks_exact_mut(depth).zip(r[stride..].chunks_exact(stride)) {
            let weighted = bytemuck::cast_slice::<T, T::Real>(row).iter().zip(inverse_weights);
            let parts = bytemuck::cast_slice_mut::<T, T::Real>(y).iter_mut();
            parts.zip(weighted).for_each(|(to, (&entry, &inverse))| *to = entry * inverse);
        }
        Some(rank)
    }
}

/// The largest magnitude in row and column `k` of D.
fn largest_in_column<T: Field>(pivots: &[Pivot<T>], k: usize) -> f64 {
    let above = k.checked_sub(1).map_or(0.0, |before| pivots[before].below.magnitude());
    pivots[k].diagonal.magnitude().max(pivots[k].below.magnitude()).max(above)
}
