//! Level-2 kernels for one right-hand side. Each reads its rows of L once, in storage order, and widens
//! them in registers if they are in single precision.

use super::lanes::{Lanes, Multiplier};
use crate::field::Field;

/// Short rows handled at once.
const GROUP: usize = 4;
/// Longer rows go one at a time: interleaving them defeats the hardware's prefetcher and halves the bandwidth.
const SHORT_ROW: usize = 128;

/// Rows of L as they are stored.
#[derive(Clone, Copy)]
pub struct StoredRows {
    pub start: *const u8,
    /// The values from one row to the next; a triangle is packed instead.
    pub stride: usize,
    pub is_single: bool,
    /// What lies so many bytes from each row is prefetched with it, since the hardware loses track between tiles.
    pub ahead: isize,
}

/// The rows that go in groups, and the others.
#[inline(always)]
fn grouped<'a, T>(y: &'a [*mut T], x: &[T]) -> (&'a [[*mut T; GROUP]], &'a [*mut T]) {
    if size_of_val(x) <= SHORT_ROW { y.as_chunks() } else { (&[], y) }
}

#[inline(always)]
unsafe fn dot_rows<T: Field, S: Field, V: Lanes, const ROWS: usize>(
    l: *const S,
    stride: usize,
    x: *const T,
    length: usize,
) -> [T; ROWS] {
    let mut direct = [V::constant(0.0); ROWS];
    let mut crossed = direct;
    for at in (0..length).step_by(V::LANES / T::PARTS) {
        let x = V::read(x.add(at), length - at);
        for i in 0..ROWS {
            let row = V::read_stored(l.add(i * stride + at), length - at);
            direct[i] = row.mul_add(x, direct[i]);
            if T::PARTS == 2 {
                crossed[i] = row.mul_add(x.swap_pairs(), crossed[i]);
            }
        }
    }
    let mut sums = [T::zero(); ROWS];
    for i in 0..ROWS {
        let im = if T::PARTS == 2 { crossed[i].sum().parts().0 } else { 0.0 };
        sums[i] = T::from_parts(direct[i].conjugate_if::<T>(true).sum().parts().0, im);
    }
    sums
}

#[inline(always)]
unsafe fn subtract_rows<T: Field, S: Field, V: Lanes, const ROWS: usize>(
    l: *const S,
    stride: usize,
    weights: [T; ROWS],
    x: *mut T,
    length: usize,
    conjugate: bool,
) {
    let mut multipliers = [Multiplier::<V>::new(T::zero()); ROWS];
    for i in 0..ROWS {
        multipliers[i] = Multiplier::new(-weights[i]);
    }
    for at in (0..length).step_by(V::LANES / T::PARTS) {
        let mut sum = V::read(x.add(at), length - at);
        for i in 0..ROWS {
            let row = V::read_stored(l.add(i * stride + at), length - at).conjugate_if::<T>(conjugate);
            sum = multipliers[i].times_plus(row, sum);
        }
        sum.write(x.add(at), length - at);
    }
}

#[inline(always)]
unsafe fn prefetch<S, V: Lanes>(l: *const S, values: usize, ahead: isize) {
    for offset in (0..values * size_of::<S>()).step_by(64) {
        V::prefetch(l.cast::<u8>().wrapping_offset(ahead).wrapping_add(offset));
    }
}

/// Calls a kernel for the type that `$l` is stored in.
macro_rules! as_stored {
    ($kernel:ident($l:ident $(, $argument:expr)*)) => {
        match $l.is_single && size_of::<T::Real>() == 8 {
            true => $kernel::<T, T::Single, V>($l.start.cast() $(, $argument)*),
            false => $kernel::<T, T, V>($l.start.cast() $(, $argument)*),
        }
    };
}

/// `*y[i] −= L[i, :]·x`.
#[inline(always)]
pub unsafe fn forward_rows<T: Field, V: Lanes>(l: StoredRows, x: &[T], y: &[*mut T]) {
    as_stored!(forward_rows_of(l, l.stride, l.ahead, x, y))
}

/// `x −= Σ L[i, :]ᴴ · *y[i]`.
#[inline(always)]
pub unsafe fn backward_rows<T: Field, V: Lanes>(l: StoredRows, x: &mut [T], y: &[*mut T], conjugate: bool) {
    as_stored!(backward_rows_of(l, l.stride, l.ahead, x, y, conjugate))
}

/// x ← L⁻¹x, for a unit triangle packed by rows.
#[inline(always)]
pub unsafe fn forward_triangle<T: Field, V: Lanes>(l: StoredRows, x: &mut [T]) {
    as_stored!(forward_triangle_of(l, x))
}

/// x ← L⁻ᴴx.
#[inline(always)]
pub unsafe fn backward_triangle<T: Field, V: Lanes>(l: StoredRows, x: &mut [T], conjugate: bool) {
    as_stored!(backward_triangle_of(l, x, conjugate))
}

#[inline(always)]
unsafe fn forward_rows_of<T: Field, S: Field, V: Lanes>(
    mut l: *const S,
    stride: usize,
    ahead: isize,
    x: &[T],
    y: &[*mut T],
) {
    let (groups, rest) = grouped(y, x);
    for group in groups {
        prefetch::<S, V>(l, GROUP * x.len(), ahead);
        let sums = dot_rows::<T, S, V, GROUP>(l, stride, x.as_ptr(), x.len());
        for i in 0..GROUP {
            *group[i] -= sums[i];
        }
        l = l.wrapping_add(GROUP * stride);
    }
    for &y in rest {
        prefetch::<S, V>(l, x.len(), ahead);
        *y -= dot_rows::<T, S, V, 1>(l, stride, x.as_ptr(), x.len())[0];
        l = l.wrapping_add(stride);
    }
}

#[inline(always)]
unsafe fn backward_rows_of<T: Field, S: Field, V: Lanes>(
    mut l: *const S,
    stride: usize,
    ahead: isize,
    x: &mut [T],
    y: &[*mut T],
    conjugate: bool,
) {
    let (groups, rest) = grouped(y, x);
    for y in groups {
        prefetch::<S, V>(l, GROUP * x.len(), ahead);
        let weights = [*y[0], *y[1], *y[2], *y[3]];
        subtract_rows::<T, S, V, GROUP>(l, stride, weights, x.as_mut_ptr(), x.len(), conjugate);
        l = l.wrapping_add(GROUP * stride);
    }
    for &y in rest {
        prefetch::<S, V>(l, x.len(), ahead);
        subtract_rows::<T, S, V, 1>(l, stride, [*y], x.as_mut_ptr(), x.len(), conjugate);
        l = l.wrapping_add(stride);
    }
}

#[inline(always)]
unsafe fn forward_triangle_of<T: Field, S: Field, V: Lanes>(l: *const S, x: &mut [T]) {
    for i in 1..x.len() {
        let [sum] = dot_rows::<T, S, V, 1>(l.add(i * (i - 1) / 2), 0, x.as_ptr(), i);
        x[i] -= sum;
    }
}

#[inline(always)]
unsafe fn backward_triangle_of<T: Field, S: Field, V: Lanes>(l: *const S, x: &mut [T], conjugate: bool) {
    for i in (1..x.len()).rev() {
        subtract_rows::<T, S, V, 1>(l.add(i * (i - 1) / 2), 0, [x[i]], x.as_mut_ptr(), i, conjugate);
    }
}
