//! Passes over one or two columns, for the pivot search.

use super::lanes::{Lanes, Multiplier};
use crate::field::Field;

/// Entries of L below this are stored as zero, so that no product of two is subnormal.
#[inline(always)]
unsafe fn negligible<V: Lanes>() -> V {
    V::constant(if size_of::<V::Real>() == 4 { 8.673_617_379_884_035e-19 } else { 1e-150 })
}

/// The largest real or imaginary part in magnitude.
#[inline(always)]
pub unsafe fn largest<T: Field, V: Lanes>(column: &[T]) -> f64 {
    let width = V::LANES / T::PARTS;
    let mut even = V::constant(0.0);
    let mut odd = V::constant(0.0);
    let mut at = 0;
    while at + 2 * width <= column.len() {
        even = even.max_abs(V::load(column.as_ptr().add(at).cast()));
        odd = odd.max_abs(V::load(column.as_ptr().add(at + width).cast()));
        at += 2 * width;
    }
    while at < column.len() {
        even = even.max_abs(V::read(column.as_ptr().add(at), column.len() - at));
        at += width;
    }
    even.max_abs(odd).largest().parts().0
}

/// x ← x·factor.
#[inline(always)]
pub unsafe fn scale<T: Field, V: Lanes>(x: &mut [T], factor: T) {
    let factor = Multiplier::<V>::new(factor);
    let bound = negligible();
    for at in (0..x.len()).step_by(V::LANES / T::PARTS) {
        let left = x.len() - at;
        let x = x.as_mut_ptr().add(at);
        factor.times(V::read(x, left)).zero_below(bound).write(x, left);
    }
}

/// (x y) ← (x y)·M, with M given by rows.
#[inline(always)]
pub unsafe fn combine<T: Field, V: Lanes>(x: &mut [T], y: &mut [T], m: [T; 4]) {
    let xx = Multiplier::<V>::new(m[0]);
    let xy = Multiplier::<V>::new(m[1]);
    let yx = Multiplier::<V>::new(m[2]);
    let yy = Multiplier::<V>::new(m[3]);
    let length = x.len().min(y.len());
    let bound = negligible();
    for at in (0..length).step_by(V::LANES / T::PARTS) {
        let left = length - at;
        let x = x.as_mut_ptr().add(at);
        let y = y.as_mut_ptr().add(at);
        let u = V::read(x, left);
        let v = V::read(y, left);
        yx.times_plus(v, xx.times(u)).zero_below(bound).write(x, left);
        yy.times_plus(v, xy.times(u)).zero_below(bound).write(y, left);
    }
}

/// Converts the parts of some values. The compiler vectorizes this by itself.
#[inline(always)]
#[allow(clippy::extra_unused_type_parameters)]
pub unsafe fn widen<T: Field, V: Lanes>(from: &[f32], to: &mut [T]) {
    for (to, &from) in bytemuck::cast_slice_mut::<T, T::Real>(to).iter_mut().zip(from) {
        *to = T::Real::from_f64(from.into());
    }
}
