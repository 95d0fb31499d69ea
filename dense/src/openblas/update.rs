//! C −= A·D·Bᴴ as C −= A·Wᵀ, with W = B̄·Dᵀ.
//!
//! gemm cannot scatter. It works in place on a strip whose rows and columns are consecutive in the target, and
//! on a scratch tile otherwise.

use super::gemm::subtract_product;
use crate::field::Field;
use crate::operands::{Source, Target};

/// Rows that go to gemm at once. Each call packs W anew, so more are faster, but they take more room.
const STRIP: usize = 192;
/// A product with a shorter side does not repay gemm's packing.
const LEAST_SIDE: usize = 32;
/// The resident code and data of OpenBLAS and its Fortran runtime, which are loaded whatever the kernel.
/// Threads share them, so this is about right for one thread and generous for more.
const LIBRARY_BYTES: usize = 3 << 20;

pub fn is_large(rows: usize, columns: usize, depth: usize) -> bool {
    rows.min(columns).min(depth) >= LEAST_SIDE
}

/// One thread's room for updates by gemm.
pub struct GemmUpdater<T> {
    /// W, by rows.
    weighted: Vec<T>,
    tile: Vec<T>,
}

impl<T: Field> GemmUpdater<T> {
    /// Its own room, the library, and what gemm touches of its buffer: packed copies of W and of a strip of A.
    pub fn bytes(columns: usize, depth: usize) -> usize {
        (columns * (depth + STRIP) + (columns + STRIP) * depth) * size_of::<T>() + LIBRARY_BYTES
    }

    /// Room for targets of up to `columns` and sources of up to `depth` pivots.
    pub fn new(columns: usize, depth: usize) -> Self {
        Self { weighted: bytemuck::zeroed_vec(columns * depth), tile: bytemuck::zeroed_vec(columns * STRIP) }
    }

    /// As [`Updater::subtract`](crate::Updater::subtract), for a source that is not empty.
    pub fn subtract(
        &mut self,
        source: &Source<T>,
        columns: &[u32],
        row_of: impl Fn(usize) -> usize,
        target: Target<T>,
    ) {
        let depth = source.pivots.len();
        let Target { data, stride, diagonal } = target;
        self.weigh(source);
        for (index, a) in source.row_side.chunks(STRIP * depth).enumerate() {
            let first = index * STRIP;
            let count = a.len() / depth;
            let needed = ((first + count) as isize - diagonal).clamp(1, columns.len() as isize) as usize;
            let columns = &columns[..needed];
            let w = &self.weighted[..needed * depth];
            let top = row_of(first);
            let left = columns[0] as usize;
            if columns[needed - 1] as usize == left + needed - 1 && (1..count).all(|i| row_of(first + i) == top + i) {
                subtract_product(a, w, depth, &mut data[top * stride + left..], stride);
            } else {
                let tile = &mut self.tile[..count * needed];
                tile.fill(T::zero());
                subtract_product(a, w, depth, tile, needed);
                for (i, sums) in tile.chunks_exact(needed).enumerate() {
                    let row = &mut data[row_of(first + i) * stride..][..stride];
                    columns.iter().zip(sums).for_each(|(&column, &sum)| row[column as usize] += sum);
                }
            }
        }
    }

    /// Forms W: D's diagonal first, in a loop that vectorizes, then the rest of its 2×2 blocks.
    fn weigh(&mut self, &Source { pivots, hermitian, column_side, .. }: &Source<T>) {
        let depth = pivots.len();
        let weighted = &mut self.weighted[..column_side.len()];
        for (w, b) in weighted.chunks_exact_mut(depth).zip(column_side.chunks_exact(depth)) {
            w.iter_mut().zip(b).zip(pivots).for_each(|((w, b), pivot)| *w = pivot.diagonal * b.conjugate_if(hermitian));
        }
        for (k, pivot) in pivots.iter().enumerate().filter(|(_, pivot)| pivot.starts_pair()) {
            for (w, b) in weighted.chunks_exact_mut(depth).zip(column_side.chunks_exact(depth)) {
                w[k] += (pivot.below * b[k + 1]).conjugate_if(hermitian);
                w[k + 1] += pivot.below * b[k].conjugate_if(hermitian);
            }
        }
    }
}
