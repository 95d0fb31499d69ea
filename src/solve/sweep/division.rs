//! Division by D, where the inverse of a zero pivot is zero.

use crate::dense::{Pair, Pivot, reciprocal};
use crate::error::Result;
use crate::factor::{Direction, Factorization, Pivots};
use crate::scalar::Field;
use crate::solve::vectors::{Vector, Vectors};

/// Divides consecutive rows of `width` values.
#[inline]
pub fn divide_rows<T: Field>(d: &[Pivot<T>], rows: &mut [T], width: usize, hermitian: bool) {
    let mut k = 0;
    while k < d.len() {
        let Pivot { diagonal, below } = d[k];
        let (first, rest) = rows[k * width..].split_at_mut(width);
        if below.is_zero() {
            let inverse = if diagonal.is_zero() { diagonal } else { reciprocal(diagonal) };
            first.iter_mut().for_each(|value| *value *= inverse);
            k += 1;
        } else {
            let [a, b, c, d] = Pair::new(diagonal, below, d[k + 1].diagonal, hermitian).inverse();
            first.iter_mut().zip(rest).for_each(|(u, v)| (*u, *v) = (a * *u + b * *v, c * *u + d * *v));
            k += 2;
        }
    }
}

/// Divides a whole block by a D that is in memory.
pub fn divide<T: Field>(vectors: &mut Vectors<T>, x: &Vector, pivots: &Pivots, hermitian: bool) -> Result<()> {
    let d = pivots.d::<T>();
    let columns = pivots.columns();
    let width = vectors.width();
    if d.last().is_some_and(Pivot::starts_pair) || d.windows(2).any(|two| two.iter().all(Pivot::starts_pair)) {
        return Err(Factorization::damage());
    }
    let pivot_at =
        |k: usize| if k > 0 && d[k - 1].starts_pair() { k..k } else { k..k + 1 + usize::from(d[k].starts_pair()) };
    let rows_of = |k: usize, name: &mut dyn FnMut(&[u32])| name(&columns[pivot_at(k)]);
    let mut compact = vec![T::zero(); 2 * width];
    vectors.by_stretches([x], d.len(), Direction::Forward, rows_of, |steps, [x]| {
        // SAFETY: these steps named the row, and only one is borrowed at a time.
        let row = |k: usize| unsafe { std::slice::from_raw_parts_mut(x.row(columns[k]), width) };
        for places in steps.map(pivot_at) {
            places.clone().zip(compact.chunks_exact_mut(width)).for_each(|(k, copy)| copy.copy_from_slice(row(k)));
            divide_rows(&d[places.clone()], &mut compact, width, hermitian);
            places.zip(compact.chunks_exact(width)).for_each(|(k, copy)| row(k).copy_from_slice(copy));
        }
    })
}
