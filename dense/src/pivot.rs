//! Pivots, and the tests that they must pass.

use crate::field::Field;

/// One column of D.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Pivot<T> {
    pub diagonal: T,
    /// The entry under the diagonal, which is not zero just where a 2×2 block starts.
    pub below: T,
}

// SAFETY: two values of one plain type have no padding between them, and any bits are valid.
unsafe impl<T: Field> bytemuck::Zeroable for Pivot<T> {}
// SAFETY: as above.
unsafe impl<T: Field> bytemuck::Pod for Pivot<T> {}

impl<T: Field> Pivot<T> {
    pub fn single(diagonal: T) -> Self {
        Self { diagonal, below: T::zero() }
    }

    #[inline(always)]
    pub fn starts_pair(&self) -> bool {
        !self.below.is_zero()
    }

    /// The least magnitude among some pivots; for a 2×2 block, about that of its smaller eigenvalue.
    pub fn least_size(mut pivots: &[Self], hermitian: bool) -> f64 {
        let mut least = f64::INFINITY;
        while let Some(first) = pivots.split_off_first() {
            let second = if first.starts_pair() { pivots.split_off_first() } else { None };
            let pair = second.map(|second| Pair::new(first.diagonal, first.below, second.diagonal, hermitian));
            least = least.min(pair.map_or(first.diagonal.magnitude(), |pair| pair.determinant.magnitude() * pair.size));
        }
        least
    }
}

/// 1/x, with no overflow or underflow on the way.
pub fn reciprocal<T: Field>(x: T) -> T {
    if T::PARTS == 1 {
        return T::one() / x;
    }
    let shrink = 1.0 / x.magnitude();
    x.times(shrink).conjugate_if(true).times(shrink)
}

/// A 2×2 block E = [first, belowᴴ; below, second], divided by its largest magnitude.
#[derive(Clone, Copy)]
pub struct Pair<T> {
    scaled: [T; 4],
    /// The determinant of `scaled`.
    pub determinant: T,
    pub size: f64,
}

impl<T: Field> Pair<T> {
    pub fn new(first: T, below: T, second: T, hermitian: bool) -> Self {
        let size = first.magnitude().max(below.magnitude()).max(second.magnitude());
        let scaled = [first, below.conjugate_if(hermitian), below, second].map(|x| x.times(1.0 / size));
        Self { scaled, determinant: scaled[0] * scaled[3] - scaled[1] * scaled[2], size }
    }

    /// E⁻¹ by rows.
    pub fn inverse(&self) -> [T; 4] {
        let [a, b, c, d] = self.scaled;
        let factor = reciprocal(self.determinant);
        [d, -b, -c, a].map(|x| (x * factor).times(1.0 / self.size))
    }

    /// The bound on L's entries, given the largest magnitudes in the two columns outside E.
    /// It is infinite if the determinant has lost its leading digit.
    pub fn growth(&self, first: f64, second: f64) -> f64 {
        let [a, b, _, d] = self.scaled.map(T::magnitude);
        let determinant = self.determinant.magnitude();
        if determinant > 0.5 * (a * d).max(b * b) {
            (d * first + b * second).max(b * first + a * second) / self.size / determinant
        } else {
            f64::INFINITY
        }
    }
}

/// What a pivot must satisfy.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// No entry of L may exceed its reciprocal.
    pub threshold: f64,
    /// A column with nothing larger is a zero pivot.
    pub zero: f64,
    /// Never delay, and raise smaller pivots to this size.
    pub static_pivot: Option<f64>,
    pub positive_definite: bool,
    pub hermitian: bool,
}

/// What the tests need to know of a candidate column.
#[derive(Clone, Copy, Debug)]
pub struct Candidate<T> {
    pub diagonal: T,
    /// The largest magnitude in the column, leaving out the diagonal and the partner's row.
    pub elsewhere: f64,
}

/// The pivot to take from a candidate and its partner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Candidate,
    Partner,
    Both,
}

impl Rules {
    /// A 1×1 pivot with less growth than this is taken without looking for a better one.
    const GOOD_GROWTH: f64 = 4.0;

    #[inline]
    pub fn allows(&self, growth: f64) -> bool {
        growth.is_finite() && growth * self.threshold <= 1.0
    }

    /// The bound on L's entries for a 1×1 pivot. A negligible column has none: its L is zero.
    pub fn single_growth<T: Field>(&self, diagonal: T, largest: f64) -> f64 {
        if self.is_negligible(diagonal, largest) { 0.0 } else { largest / diagonal.magnitude() }
    }

    pub fn is_negligible<T: Field>(&self, diagonal: T, largest: f64) -> bool {
        diagonal.magnitude() <= self.zero && largest <= self.zero
    }

    #[inline]
    pub fn is_good(&self, growth: f64) -> bool {
        growth <= Self::GOOD_GROWTH && self.allows(growth)
    }

    /// The pivot of least growth among a candidate, its partner and both; `link` is the entry between them.
    pub fn best<T: Field>(&self, candidate: Candidate<T>, link: T, partner: Candidate<T>) -> (Choice, f64) {
        let alone = |c: Candidate<T>| self.single_growth(c.diagonal, c.elsewhere.max(link.magnitude()));
        let mut best = (Choice::Candidate, alone(candidate));
        if alone(partner) < best.1 {
            best = (Choice::Partner, alone(partner));
        }
        if best.1 > 1.0 && !link.is_zero() {
            let pair = Pair::new(candidate.diagonal, link, partner.diagonal, self.hermitian);
            let growth = pair.growth(candidate.elsewhere, partner.elsewhere);
            if growth < best.1 {
                best = (Choice::Both, growth);
            }
        }
        best
    }
}
