//! QR with column pivoting by modified Gram–Schmidt, stopped as soon as what is left is small.
//!
//! The matrix lies by rows, so all sums run down the lanes. One pass over it subtracts the last term, projects on the
//! next pivot column and measures the columns anew. A = Q·R + residual holds to rounding, however orthogonal Q is.

use super::columns;
use super::lanes::{Lanes, Multiplier};
use crate::field::Field;

/// Registers of a row that are worked on together.
const PANEL: usize = 4;
/// The rounding in a sum of squares, in units of ε.
const ROUNDING: f64 = 16.0;
/// From this rank on, the decay so far is taken to show where it will end.
const LEAST_RANK_TO_EXTRAPOLATE: usize = 12;

/// The operands of A·W ≈ Q·R, for a diagonal W.
pub struct Qr<T> {
    pub rows: usize,
    pub columns: usize,
    pub most_rank: usize,
    /// By rows, end to end.
    pub a: *const T,
    /// The columns in whole registers: the distance between the rows of `residual` and of `r`.
    pub stride: usize,
    /// W's diagonal, in both parts of a complex value, and zeros up to `stride`.
    pub weights: *const T,
    pub residual: *mut T,
    /// Room for `stride` values.
    pub squares: *mut T,
    /// Column t of Q and row t of R are written at index t + 1.
    pub q: *mut T,
    pub r: *mut T,
    /// For each term, the norm of the longest column that is left before it.
    pub remainders: *mut T,
}

/// The rank at which no column longer than 1 is left. Nothing, if that is above `most_rank`.
#[inline(always)]
pub unsafe fn truncated_qr<T: Field, V: Lanes>(job: &Qr<T>) -> Option<usize> {
    copy_with_weights::<T, V>(job);
    std::ptr::write_bytes(job.q, 0, job.rows);
    std::ptr::write_bytes(job.r, 0, job.stride);
    let mut rank = 0;
    loop {
        let (pivot, square) = longest_column::<T, V>(job, job.r.add(rank * job.stride))?;
        if square <= 1.0 {
            return Some(rank);
        }
        *job.remainders.add(rank) = T::from_f64(square.sqrt());
        if rank == job.most_rank || is_hopeless(job, rank) {
            return None;
        }
        normalize_pivot::<T, V>(job, rank, pivot);
        let width = V::LANES / T::PARTS;
        let mut first = 0;
        while first + PANEL * width <= job.stride {
            project::<T, V, PANEL>(job, rank, first);
            first += PANEL * width;
        }
        while first < job.stride {
            project::<T, V, 1>(job, rank, first);
            first += width;
        }
        rank += 1;
    }
}

/// Whether the remainders would not reach 1 in time, even if they fell twice as fast as in the last half of the steps.
#[inline(always)]
unsafe fn is_hopeless<T: Field>(job: &Qr<T>, rank: usize) -> bool {
    if rank < LEAST_RANK_TO_EXTRAPOLATE || !rank.is_multiple_of(4) {
        return false;
    }
    let now = (*job.remainders.add(rank)).parts().0;
    let before = (*job.remainders.add(rank / 2)).parts().0;
    let decay = (before / now).ln() / (rank / 2) as f64;
    2.0 * decay * ((job.most_rank - rank) as f64) < now.ln()
}

/// residual ← A·W, with its squares summed by columns.
#[inline(always)]
unsafe fn copy_with_weights<T: Field, V: Lanes>(job: &Qr<T>) {
    let width = V::LANES / T::PARTS;
    std::ptr::write_bytes(job.squares, 0, job.stride);
    for i in 0..job.rows {
        for j in (0..job.stride).step_by(width) {
            let entries = V::read(job.a.add(i * job.columns + j), job.columns - j);
            let weighted = entries.mul(V::load(job.weights.add(j).cast()));
            weighted.store(job.residual.add(i * job.stride + j).cast());
            let squares = job.squares.add(j).cast();
            weighted.mul_add(weighted, V::load(squares)).store(squares);
        }
    }
}

/// The longest column and a bound on its squared norm, once the term with `last_row` of R has been subtracted. Nothing,
/// if the squares have overflowed.
#[inline(always)]
unsafe fn longest_column<T: Field, V: Lanes>(job: &Qr<T>, last_row: *const T) -> Option<(usize, f64)> {
    let epsilon = <T::Real as num_traits::Float>::epsilon().parts().0;
    let margin = V::constant(1.0 + ROUNDING * epsilon);
    let mut largest = V::constant(0.0);
    let mut total = V::constant(0.0);
    for j in (0..job.stride).step_by(V::LANES / T::PARTS) {
        let taken = V::load(last_row.add(j).cast());
        let squares = job.squares.add(j).cast();
        let mut left = V::load(squares).mul(margin).sub(taken.mul(taken));
        if T::PARTS == 2 {
            left = left.add(left.swap_pairs());
        }
        left.store(squares);
        largest = largest.max_abs(left);
        total = total.add(left);
    }
    if !total.sum().all_finite() {
        return None;
    }
    let largest = largest.largest().parts().0;
    let mut pivot = 0;
    while pivot + 1 < job.columns && (*job.squares.add(pivot)).parts().0.abs() != largest {
        pivot += 1;
    }
    Some((pivot, largest))
}

/// Makes column `rank` of Q from a column of the residual, which has yet to lose the last term.
#[inline(always)]
unsafe fn normalize_pivot<T: Field, V: Lanes>(job: &Qr<T>, rank: usize, pivot: usize) {
    let last = job.q.add(rank * job.rows);
    let next = last.add(job.rows);
    for i in 0..job.rows {
        *next.add(i) = *job.residual.add(i * job.stride + pivot);
    }
    let multiplier = Multiplier::<V>::new(-*job.r.add(rank * job.stride + pivot));
    let mut squares = V::constant(0.0);
    for i in (0..job.rows).step_by(V::LANES / T::PARTS) {
        let left = job.rows - i;
        let entries = multiplier.times_plus(V::read(last.add(i), left), V::read(next.add(i), left));
        entries.write(next.add(i), left);
        squares = entries.mul_add(entries, squares);
    }
    let norm = squares.sum().parts().0.sqrt();
    let factor = if norm > 1e-6 { norm.recip() } else { 0.0 };
    columns::scale::<T, V>(std::slice::from_raw_parts_mut(next, job.rows), T::from_f64(factor));
}

/// For the columns from `first` on: subtracts term `rank` − 1, makes row `rank` of R, and sums the squares.
#[inline(always)]
unsafe fn project<T: Field, V: Lanes, const REGISTERS: usize>(job: &Qr<T>, rank: usize, first: usize) {
    let width = V::LANES / T::PARTS;
    let last_column = job.q.add(rank * job.rows);
    let next_column = last_column.add(job.rows);
    let r = job.r.add(rank * job.stride + first);
    let zero = V::constant(0.0);
    let mut last_row = [zero; REGISTERS];
    for v in 0..REGISTERS {
        last_row[v] = zero.sub(V::load(r.add(v * width).cast()));
    }
    let mut next_row = [zero; REGISTERS];
    let mut squares = [zero; REGISTERS];
    for i in 0..job.rows {
        let last = Multiplier::<V>::new(*last_column.add(i));
        let next = Multiplier::<V>::new((*next_column.add(i)).conjugate_if(true));
        for v in 0..REGISTERS {
            let place = job.residual.add(i * job.stride + first + v * width).cast();
            let entries = last.times_plus(last_row[v], V::load(place));
            entries.store(place);
            next_row[v] = next.times_plus(entries, next_row[v]);
            squares[v] = entries.mul_add(entries, squares[v]);
        }
    }
    for v in 0..REGISTERS {
        next_row[v].store(r.add(job.stride + v * width).cast());
        squares[v].store(job.squares.add(first + v * width).cast());
    }
}
