//! Threshold LDLᵀ of a tall block with 1×1 and 2×2 pivots.
//!
//! The front lies by columns, with both triangles of its top square. It is left-looking on two
//! levels: a panel of columns takes all earlier pivots in one level-3 product, and a candidate
//! takes the last few just before it is tested. A test therefore sees the whole, current column,
//! so nothing is ever undone, and a column that fails simply stays as far updated as it is.
//! Above the diagonal, column q keeps D·L[q, :]ᴴ, the weights of its own update.

use super::pivot::{Candidate, Choice, Pair, Pivot, Rules, reciprocal};
use super::shared::Shared;
use super::simd::{Kernels, Product};
use crate::field::Field;
use oocldl_executor::Executor;
use std::ops::Range;

/// Columns that take the earlier pivots together.
pub(super) const PANEL: usize = 12;
/// Rows of L that stay in cache while a panel takes them.
const STRIPE: usize = 256;
/// Multiply-adds that are worth sharing among threads.
const SHARED_WORK: usize = 1 << 20;

/// Why a front could not be factored. Each holds the label of the column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breakdown {
    NotPositive(u32),
    Overflow(u32),
}

/// What the pivoting did, beyond the pivots themselves.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pivoting {
    pub perturbed: usize,
    /// The largest bound on an entry of L.
    pub growth: f64,
}

/// A block of `labels.len()` candidate columns, whose rows come first among its `height` rows.
pub struct Front<'a, T> {
    /// Column q starts at `q * stride`; a register of slack follows the last.
    pub data: &'a mut [T],
    pub stride: usize,
    pub height: usize,
    /// Permuted along with the columns: pivots first, in their order.
    pub labels: &'a mut [u32],
}

impl<T: Field> Front<'_, T> {
    /// A stride that keeps columns aligned, and an odd number of cache lines apart.
    pub fn stride_for(height: usize) -> usize {
        let line = 64 / size_of::<T>();
        (height.div_ceil(line) | 1) * line
    }

    /// The length that `data` must have.
    pub fn len_for(height: usize, columns: usize) -> usize {
        Self::stride_for(height) * columns + 64 / size_of::<T>()
    }

    /// Eliminates what `rules` allow and appends it to `pivots`. The first `at_least` pivots are taken whatever their growth.
    /// The columns that are left end fully updated.
    pub fn eliminate(
        &mut self,
        rules: &Rules,
        at_least: usize,
        kernels: &Kernels<T>,
        executor: &Executor,
        pivots: &mut Vec<Pivot<T>>,
    ) -> Result<Pivoting, Breakdown> {
        let columns = self.labels.len();
        assert!(columns <= self.height && self.height <= self.stride);
        assert!(self.data.len() >= columns * self.stride + kernels.width);
        let applied = vec![0; columns];
        let mut search =
            Search { front: self, rules, kernels, executor, pivots, applied, done: 0, record: Pivoting::default() };
        while search.done < columns {
            if !search.pass()? {
                if rules.static_pivot.is_none() && search.done >= at_least {
                    break;
                }
                search.force()?;
            }
        }
        Ok(search.record)
    }
}

struct Search<'a, 'f, T> {
    front: &'a mut Front<'f, T>,
    rules: &'a Rules,
    kernels: &'a Kernels<T>,
    executor: &'a Executor,
    pivots: &'a mut Vec<Pivot<T>>,
    /// How many pivots each column has taken.
    applied: Vec<usize>,
    /// How many pivots there are.
    done: usize,
    record: Pivoting,
}

/// A possible pivot.
#[derive(Clone, Copy)]
struct Offer {
    candidate: usize,
    partner: usize,
    /// Which of the two to take.
    choice: Choice,
    /// The bound on the entries of L.
    growth: f64,
}

impl Offer {
    fn single(candidate: usize, growth: f64) -> Self {
        Self { candidate, partner: candidate, choice: Choice::Candidate, growth }
    }
}

impl<T: Field> Search<'_, '_, T> {
    /// Tries every remaining column once. Returns whether any was eliminated.
    fn pass(&mut self) -> Result<bool, Breakdown> {
        let columns = self.applied.len();
        let before = self.done;
        let mut q = self.done;
        let mut panel_end = 0;
        while q < columns {
            if q >= panel_end {
                panel_end = columns.min(q + PANEL);
                self.update(q..panel_end);
            }
            let offer = self.offer(q)?;
            let taken = self.rules.allows(offer.growth);
            if taken {
                self.take(offer);
            }
            // A candidate whose partner went alone has changed, and gets another try.
            q = self.done.max(if taken && offer.choice == Choice::Partner { q } else { q + 1 });
        }
        Ok(self.done > before)
    }

    /// Takes the best pivot on offer, although it fails the threshold.
    fn force(&mut self) -> Result<(), Breakdown> {
        let mut best = self.offer(self.done)?;
        for q in self.done + 1..self.applied.len().min(self.done + PANEL) {
            let offer = self.offer(q)?;
            if offer.growth < best.growth {
                best = offer;
            }
        }
        let Offer { candidate: q, partner, choice, .. } = best;
        if let Some(size) = self.rules.static_pivot {
            let pair =
                Pair::new(self.diagonal(q), self.column(q)[partner], self.diagonal(partner), self.rules.hermitian);
            if choice != Choice::Both || pair.determinant.magnitude() * pair.size < size {
                let q = if choice == Choice::Partner { partner } else { q };
                self.raise(q, size);
                best = Offer::single(q, self.largest_except(q, q) / self.diagonal(q).magnitude());
            }
        }
        if !best.growth.is_finite() {
            return Err(Breakdown::Overflow(self.front.labels[q]));
        }
        self.take(best);
        Ok(())
    }

    fn raise(&mut self, q: usize, size: f64) {
        let diagonal = self.diagonal(q);
        if diagonal.magnitude() < size {
            let sign = if diagonal.parts().0 < 0.0 { -1.0 } else { 1.0 };
            self.front.data[q * self.front.stride + q] = T::from_f64(sign * size);
            self.record.perturbed += 1;
        }
    }

    fn offer(&mut self, q: usize) -> Result<Offer, Breakdown> {
        self.update(q..q + 1);
        let diagonal = self.diagonal(q);
        if !diagonal.all_finite() {
            return Err(Breakdown::Overflow(self.front.labels[q]));
        }
        if self.rules.positive_definite {
            let positive = diagonal.parts().0 > 0.0;
            return if positive {
                Ok(Offer::single(q, 0.0))
            } else {
                Err(Breakdown::NotPositive(self.front.labels[q]))
            };
        }
        let growth = self.rules.single_growth(diagonal, self.largest_except(q, q));
        let partner = if self.rules.is_good(growth) { None } else { self.partner_of(q) };
        let Some(r) = partner else { return Ok(Offer::single(q, growth)) };
        self.update(r..r + 1);
        let candidate = Candidate { diagonal, elsewhere: self.largest_except(q, r) };
        let partner = Candidate { diagonal: self.diagonal(r), elsewhere: self.largest_except(r, q) };
        let (choice, growth) = self.rules.best(candidate, self.column(q)[r], partner);
        Ok(Offer { candidate: q, partner: r, choice, growth })
    }

    /// The candidate row with the largest entry in column q.
    fn partner_of(&self, q: usize) -> Option<usize> {
        let column = self.column(q);
        let mut best = (None, 0.0);
        for r in (self.done..self.applied.len()).filter(|&r| r != q) {
            let (re, im) = column[r].parts();
            if re.abs() + im.abs() > best.1 {
                best = (Some(r), re.abs() + im.abs());
            }
        }
        best.0
    }

    fn column(&self, q: usize) -> &[T] {
        &self.front.data[q * self.front.stride..][..self.front.height]
    }

    fn diagonal(&self, q: usize) -> T {
        let entry = self.front.data[q * self.front.stride + q];
        if self.rules.hermitian { T::from_f64(entry.parts().0) } else { entry }
    }

    /// The largest magnitude in the live part of column q, outside rows q and r.
    fn largest_except(&self, q: usize, r: usize) -> f64 {
        self.kernels.largest_except(&self.column(q)[self.done..], q - self.done, r - self.done)
    }

    /// Applies to `columns` the pivots that they have not taken yet.
    fn update(&mut self, columns: Range<usize>) {
        let mut first = columns.start;
        while first < columns.end {
            let from = self.applied[first];
            let count = self.applied[first..columns.end].iter().take_while(|&&other| other == from).count();
            if from < self.done {
                self.subtract(first, count, from);
                self.applied[first..first + count].fill(self.done);
            }
            first += count;
        }
    }

    /// Subtracts pivots `from..done` from at most `PANEL` columns.
    fn subtract(&mut self, first: usize, count: usize, from: usize) {
        let stride = self.front.stride;
        let height = self.front.height;
        let done = self.done;
        let kernels = self.kernels;
        let data = Shared::new(self.front.data);
        let stripe = |rows: Range<usize>| {
            let data = data.start();
            let c: [*mut T; PANEL] = std::array::from_fn(|i| data.wrapping_add((first + i) * stride + rows.start));
            let job = Product {
                depth: done - from,
                a: data.wrapping_add(first * stride + from),
                a_row: stride,
                a_step: 1,
                conjugate_a: false,
                b: data.wrapping_add(from * stride + rows.start),
                b_step: stride,
                b_panel: kernels.panel,
                c: &c[..count],
                columns: rows.len(),
                windows: &[],
                overwrites: false,
            };
            // SAFETY: `eliminate` checked the extent, slack included. Stripes write disjoint rows at or
            // below `done` of live columns, and read only pivot columns and rows above `done`.
            unsafe { (kernels.product)(&job) }
        };
        if count == 1 || height <= STRIPE {
            return stripe(done..height);
        }
        let stripes =
            (done / STRIPE..height.div_ceil(STRIPE)).map(|i| done.max(i * STRIPE)..height.min((i + 1) * STRIPE));
        let large = count * (done - from) * height >= SHARED_WORK;
        if large { self.executor.for_each(stripes, stripe) } else { stripes.for_each(stripe) }
    }

    fn take(&mut self, Offer { candidate: q, partner: r, choice, growth }: Offer) {
        self.record.growth = self.record.growth.max(growth);
        let k = self.done;
        self.swap(k, if choice == Choice::Partner { r } else { q });
        if choice == Choice::Both {
            self.swap(k + 1, if r == k { q } else { r });
            self.take_pair();
        } else {
            self.take_single(growth == 0.0 && !self.rules.positive_definite);
        }
    }

    fn take_single(&mut self, perhaps_zero: bool) {
        let k = self.done;
        let stride = self.front.stride;
        let mut diagonal = self.diagonal(k);
        if perhaps_zero && self.rules.is_negligible(diagonal, 0.0) {
            diagonal = T::zero();
            self.front.data[k * stride + k..k * stride + self.front.height].fill(diagonal);
        }
        self.keep_weights(k, k + 1);
        if !diagonal.is_zero() {
            self.kernels.scale(&mut self.front.data[k * stride..][k + 1..self.front.height], reciprocal(diagonal));
        }
        self.pivots.push(Pivot::single(diagonal));
        self.done += 1;
    }

    fn take_pair(&mut self) {
        let k = self.done;
        let stride = self.front.stride;
        let height = self.front.height;
        let first = self.diagonal(k);
        let second = self.diagonal(k + 1);
        let below = std::mem::replace(&mut self.front.data[k * stride + k + 1], T::zero());
        self.keep_weights(k, k + 2);
        self.keep_weights(k + 1, k + 2);
        let (x, y) = self.front.data[k * stride..].split_at_mut(stride);
        let inverse = Pair::new(first, below, second, self.rules.hermitian).inverse();
        self.kernels.combine(&mut x[k + 2..height], &mut y[k + 2..height], inverse);
        self.pivots.extend([Pivot { diagonal: first, below }, Pivot::single(second)]);
        self.done += 2;
    }

    /// Copies the undivided pivot column k into row k of the columns from `first` on.
    fn keep_weights(&mut self, k: usize, first: usize) {
        let stride = self.front.stride;
        let columns = self.applied.len();
        let (left, right) = self.front.data.split_at_mut(first * stride);
        for (entry, column) in left[k * stride..][first..columns].iter().zip(right.chunks_exact_mut(stride)) {
            column[k] = entry.conjugate_if(self.rules.hermitian);
        }
    }

    /// Exchanges two live columns, and their rows; `low` ≤ `high`.
    fn swap(&mut self, low: usize, high: usize) {
        if low == high {
            return;
        }
        let stride = self.front.stride;
        let height = self.front.height;
        let (left, right) = self.front.data.split_at_mut(high * stride);
        left[low * stride..][..height].swap_with_slice(&mut right[..height]);
        for column in self.front.data.chunks_exact_mut(stride).take(self.applied.len()) {
            column.swap(low, high);
        }
        self.front.labels.swap(low, high);
        self.applied.swap(low, high);
    }
}
