//! Transposition in registers, and the packing of D·Lᴴ that rests on it.

use super::lanes::{Lanes, Multiplier};
use crate::field::Field;
use crate::pivot::Pivot;

/// The most values that a register holds.
const MOST: usize = 16;

/// Transposes a square of registers by log₂ perfect shuffles.
#[inline(always)]
unsafe fn turn<T: Field, V: Lanes>(mut square: [V; MOST]) -> [V; MOST] {
    let width = V::LANES / T::PARTS;
    for _ in 0..width.ilog2() {
        let before = square;
        for i in 0..width / 2 {
            (square[2 * i], square[2 * i + 1]) = before[i].zip(before[i + width / 2], T::PARTS);
        }
    }
    square
}

/// `to[k * to_stride + i] = from[i * from_stride + k]` for `i < lines`, `k < length`.
#[inline(always)]
pub unsafe fn transpose<T: Field, V: Lanes>(
    from: *const T,
    from_stride: usize,
    to: *mut T,
    to_stride: usize,
    lines: usize,
    length: usize,
) {
    let width = V::LANES / T::PARTS;
    for line in (0..lines).step_by(width) {
        for k in (0..length).step_by(width) {
            let from = from.add(line * from_stride + k);
            let to = to.add(k * to_stride + line);
            if line + width <= lines && k + width <= length {
                transpose_square::<T, V>(from, from_stride, to, to_stride, width, width);
            } else {
                transpose_square::<T, V>(from, from_stride, to, to_stride, lines - line, length - k);
            }
        }
    }
}

#[inline(always)]
unsafe fn transpose_square<T: Field, V: Lanes>(
    from: *const T,
    from_stride: usize,
    to: *mut T,
    to_stride: usize,
    lines: usize,
    length: usize,
) {
    let width = V::LANES / T::PARTS;
    let mut square = [V::constant(0.0); MOST];
    for i in 0..width {
        square[i] = V::read(from.add(i.min(lines - 1) * from_stride), length);
    }
    let square = turn::<T, V>(square);
    for k in 0..width {
        if k < length {
            square[k].write(to.add(k * to_stride), lines);
        }
    }
}

/// Packs W = D·Lᴴ (or D·Lᵀ) as the B of a product. `rows[j]` is the row of L that makes column j,
/// and `rows` is a whole number of registers long.
#[inline(always)]
pub unsafe fn pack<T: Field, V: Lanes, const PANEL: usize>(
    rows: &[*const T],
    pivots: &[Pivot<T>],
    hermitian: bool,
    packed: *mut T,
) {
    let width = V::LANES / T::PARTS;
    let depth = pivots.len();
    let step = PANEL * width;
    for (panel, rows) in rows.chunks(step).enumerate() {
        let packed = packed.add(panel * step * depth);
        for (v, rows) in rows.chunks_exact(width).enumerate() {
            for first in (0..depth).step_by(width) {
                let mut square = [V::constant(0.0); MOST];
                for i in 0..width {
                    square[i] = V::read(rows[i].add(first), depth - first).conjugate_if::<T>(hermitian);
                }
                let square = turn::<T, V>(square);
                for k in 0..width {
                    if first + k < depth {
                        square[k].store(packed.add((first + k) * step + v * width).cast());
                    }
                }
            }
        }
        multiply_by_d::<T, V>(packed, step, rows.len() / width, pivots, hermitian);
    }
}

#[inline(always)]
unsafe fn multiply_by_d<T: Field, V: Lanes>(
    panel: *mut T,
    step: usize,
    registers: usize,
    pivots: &[Pivot<T>],
    hermitian: bool,
) {
    let width = V::LANES / T::PARTS;
    let mut k = 0;
    while k < pivots.len() {
        let pivot = pivots[k];
        let line = panel.add(k * step);
        let first = Multiplier::<V>::new(pivot.diagonal);
        if pivot.starts_pair() {
            let second = Multiplier::<V>::new(pivots[k + 1].diagonal);
            let below = Multiplier::new(pivot.below);
            let above = Multiplier::new(pivot.below.conjugate_if(hermitian));
            for v in 0..registers {
                let upper = line.add(v * width).cast();
                let lower = line.add(step + v * width).cast();
                let x = V::load(upper);
                let y = V::load(lower);
                above.times_plus(y, first.times(x)).store(upper);
                below.times_plus(x, second.times(y)).store(lower);
            }
            k += 2;
        } else {
            for v in 0..registers {
                let at = line.add(v * width).cast();
                first.times(V::load(at)).store(at);
            }
            k += 1;
        }
    }
}
