//! Applies pivots that were chosen on the top rows of a block to the rows below, and tests them there afterwards.
//!
//! No row's result depends on another, so the rows can be shared out in any way.

use super::front::{Front, PANEL};
use super::pivot::{Pair, Pivot, Rules, reciprocal};
use super::simd::{Kernels, Product};
use crate::field::Field;
use std::ops::Range;

/// A front of the top rows after its elimination. Above the diagonal it holds the weights D·Lᴴ.
pub struct ChosenPivots<'a, T> {
    pub top: &'a Front<'a, T>,
    pub pivots: &'a [Pivot<T>],
    pub rules: &'a Rules,
    pub kernels: &'a Kernels<T>,
}

/// Some rows of all candidate columns, in the order of the front. It lies by columns, with a register of slack.
pub struct Strip<'a, T> {
    pub data: &'a mut [T],
    pub stride: usize,
    pub rows: usize,
}

/// The largest entry of a column in which a pivot fails its test.
#[derive(Clone, Copy, Debug)]
pub struct Failure {
    pub column: usize,
    pub row: usize,
    pub size: f64,
}

impl<T: Field> ChosenPivots<'_, T> {
    /// Turns the pivots' columns of `strip` into those of L, and brings the others up to date. Returns the largest entry
    /// of L in the columns that pass.
    pub fn apply(&self, strip: &mut Strip<T>, mut on_failure: impl FnMut(Failure)) -> f64 {
        let columns = self.top.labels.len();
        let done = self.pivots.len();
        assert!(strip.rows <= strip.stride && strip.data.len() >= columns * strip.stride + self.kernels.width);
        let mut growth = 0.0f64;
        let mut first = 0;
        while first < columns {
            let end = columns.min(first + PANEL);
            let splits_pair = self.pivots.get(end - 1).is_some_and(Pivot::starts_pair);
            let panel = first..end - usize::from(splits_pair);
            self.subtract(strip, panel.clone(), 0..first.min(done));
            let mut q = first;
            while q < panel.end {
                let own = q..q + 1 + usize::from(self.pivots.get(q).is_some_and(Pivot::starts_pair));
                self.subtract(strip, own.clone(), first.min(done)..q.min(done));
                if q < done {
                    growth = growth.max(self.divide(strip, own.clone(), &mut on_failure));
                }
                q = own.end;
            }
            first = panel.end;
        }
        growth
    }

    fn subtract(&self, strip: &mut Strip<T>, columns: Range<usize>, pivots: Range<usize>) {
        if pivots.is_empty() {
            return;
        }
        let data = strip.data.as_mut_ptr();
        let c: [*mut T; PANEL] = std::array::from_fn(|i| data.wrapping_add((columns.start + i) * strip.stride));
        let weights = &self.top.data
            [columns.start * self.top.stride + pivots.start..(columns.end - 1) * self.top.stride + pivots.end];
        let job = Product {
            depth: pivots.len(),
            a: weights.as_ptr(),
            a_row: self.top.stride,
            a_step: 1,
            conjugate_a: false,
            b: data.wrapping_add(pivots.start * strip.stride),
            b_step: strip.stride,
            b_panel: self.kernels.panel,
            c: &c[..columns.len()],
            columns: strip.rows,
            windows: &[],
            overwrites: false,
        };
        // SAFETY: the slicing checked the weights, and `apply` the strip with its slack. The columns that are written
        // come after the pivots' own, which are only read.
        unsafe { (self.kernels.product)(&job) }
    }

    /// Divides the one or two columns of a pivot by it, and returns their largest entry if it passes.
    fn divide(&self, strip: &mut Strip<T>, columns: Range<usize>, on_failure: &mut impl FnMut(Failure)) -> f64 {
        let k = columns.start;
        let Pivot { diagonal, below } = self.pivots[k];
        let (first, rest) = strip.data[k * strip.stride..].split_at_mut(strip.stride);
        let first = &mut first[..strip.rows];
        if columns.len() == 2 {
            let pair = Pair::new(diagonal, below, self.pivots[k + 1].diagonal, self.rules.hermitian);
            self.kernels.combine(first, &mut rest[..strip.rows], pair.inverse());
        } else if diagonal.is_zero() {
            if self.kernels.largest(first) > self.rules.zero {
                on_failure(failure_in(k, first));
            }
            first.fill(T::zero());
            return 0.0;
        } else {
            self.kernels.scale(first, reciprocal(diagonal));
        }
        let mut growth = 0.0f64;
        for q in columns.filter(|_| !self.rules.positive_definite) {
            let column = &strip.data[q * strip.stride..][..strip.rows];
            match self.kernels.largest(column) {
                largest if self.rules.allows(largest) => growth = growth.max(largest),
                _ => on_failure(failure_in(q, column)),
            }
        }
        growth
    }
}

/// Among equal entries the first, so that it does not depend on how the rows are cut into strips.
fn failure_in<T: Field>(column: usize, values: &[T]) -> Failure {
    let mut worst = Failure { column, row: 0, size: 0.0 };
    for (row, value) in values.iter().enumerate() {
        let (re, im) = value.parts();
        let size = if value.all_finite() { re.abs().max(im.abs()) } else { f64::INFINITY };
        if size > worst.size {
            worst = Failure { column, row, size };
        }
    }
    worst
}
