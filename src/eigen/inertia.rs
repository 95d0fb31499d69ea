//! Sturm counts: by Sylvester's law, K − σM has a negative eigenvalue for each λ below σ. In buckling it has one for
//! each λ between 0 and σ.
//!
//! An eigenvalue within rounding of an end of an interval should be inside, but how near that is differs from one to the
//! next. So the end stays, and K is changed by a rounding error of each row's own size, which moves each eigenvalue
//! inwards by just its own uncertainty.

use super::matrices::{Form, Matrices, Work};
use super::residual::Estimate;
use super::sizes::{GROWTH, RELATIVE_RESOLUTION, ROUNDING};
use super::team::Communicator;
use crate::error::Result;
use crate::scalar::Field;

/// Matrices that were written with 13 digits have their rigid modes within this share of the least ratio of 0.
const RIGID_MODES: f64 = 1e-12;
/// An end moves by no more than this share of the interval for errors that it may not have.
const HARMLESS: f64 = 1e-9;

/// A point is deep inside the spectrum if more than this many eigenvalues, and this share of all, are below it.
const DEEP_COUNT: usize = 16;
const DEEP_SHARE: f64 = 0.01;
/// Only an indefinite K is that deep at an end which is below this share of the least ratio.
const NEAR_ZERO: f64 = 1e-6;

/// A place on the real line.
#[derive(Clone, Copy)]
pub struct Point {
    pub at: f64,
    /// For each eigenvalue the point lies further up, by this many times its uncertainty.
    pub bias: f64,
}

impl Point {
    pub fn exactly(at: f64) -> Self {
        Self { at, bias: 0.0 }
    }

    /// How far an eigenvalue lies above it.
    fn height_of(&self, pair: &Estimate) -> f64 {
        pair.value - self.at - self.bias * pair.uncertainty
    }
}

/// A point with its count.
#[derive(Clone, Copy)]
pub struct Cut {
    pub point: Point,
    /// The number of eigenvalues below it, up to a constant.
    pub below: usize,
}

/// An interval with a known number of eigenvalues.
#[derive(Clone, Copy)]
pub struct Slice {
    pub low: Cut,
    pub high: Cut,
}

impl Slice {
    pub fn count(&self) -> usize {
        self.high.below.saturating_sub(self.low.below)
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.low.point.at, self.high.point.at]
    }

    /// How far an eigenvalue lies outside; negative for one inside.
    pub fn excess(&self, pair: &Estimate) -> f64 {
        self.high.point.height_of(pair).max(-self.low.point.height_of(pair))
    }
}

/// Counts eigenvalues while `beside` bytes are held.
pub struct Counter<'a, W> {
    pub matrices: &'a Matrices<W>,
    pub work: &'a mut Work,
    pub beside: usize,
    pub team: Communicator<'a>,
}

impl<W: Field> Counter<'_, W> {
    /// Each member of the team takes its share of the points.
    pub fn cuts(&mut self, points: &[Point]) -> Result<Vec<Cut>> {
        let mut numbers = vec![[0; 2]; points.len()];
        for (numbers, &point) in numbers.iter_mut().zip(points).skip(self.team.rank()).step_by(self.team.size()) {
            let cut = self.cut(point)?;
            *numbers = [cut.below as u64, cut.point.bias.to_bits()];
        }
        self.team.combine(numbers.as_flattened_mut(), u64::max)?;
        let cut = |(point, [below, bias]): (&Point, [u64; 2])| Cut {
            point: Point { at: point.at, bias: f64::from_bits(bias) },
            below: below as usize,
        };
        Ok(points.iter().zip(numbers).map(cut).collect())
    }

    pub fn between(&mut self, low: f64, high: f64) -> Result<Slice> {
        self.slice([low, high].map(Point::exactly))
    }

    /// With the eigenvalues that cannot be told from its ends.
    pub fn closed(&mut self, low: f64, high: f64) -> Result<Slice> {
        let Matrices { form, sizes, .. } = self.matrices;
        let rigid = (RIGID_MODES * sizes.least_ratio).min(HARMLESS * high);
        let lowest = if low == 0.0 { -rigid } else { low - RELATIVE_RESOLUTION * low.abs() };
        let highest = high + RELATIVE_RESOLUTION * high.abs();
        // The pivots may grow, so allow for that where the greatest ratio shows that it does no harm.
        let is_bounded = *form == Form::Vibration && sizes.massless_rows() == 0;
        let harmless = |end: f64| HARMLESS * end.abs() / (ROUNDING * sizes.greatest_ratio);
        let bias = |end: f64| if is_bounded { harmless(end).clamp(1.0, GROWTH) } else { 1.0 };
        self.slice([Point { at: lowest, bias: -bias(low) }, Point { at: highest, bias: bias(high) }])
    }

    fn slice(&mut self, ends: [Point; 2]) -> Result<Slice> {
        let cuts = self.cuts(&ends)?;
        Ok(Slice { low: cuts[0], high: cuts[1] })
    }

    /// Counts again, with a greater bias, if the first count shows that the pivots must have grown.
    fn cut(&mut self, mut point: Point) -> Result<Cut> {
        let Matrices { form, sizes, .. } = self.matrices;
        let n = self.matrices.n();
        let mut below = self.count_below(point)?;
        // A row with no mass may be a constraint, which has a negative eigenvalue at every shift.
        let negative = below.saturating_sub(n + sizes.massless_rows());
        let is_deep = *form != Form::Buckling && negative > DEEP_COUNT.max((DEEP_SHARE * n as f64) as usize);
        if is_deep && point.bias != 0.0 && point.at.abs() < NEAR_ZERO * sizes.least_ratio {
            point.bias = GROWTH.copysign(point.bias);
            below = self.count_below(point)?;
        }
        Ok(Cut { point, below })
    }

    /// The number of eigenvalues below a point, plus n.
    fn count_below(&mut self, point: Point) -> Result<usize> {
        let Matrices { form, sizes, .. } = self.matrices;
        let is_reversed = *form == Form::Buckling && point.at < 0.0;
        let of_stiffness = ROUNDING * if is_reversed { point.bias } else { -point.bias };
        // Rounding errors must not turn a null vector of M into an eigenvalue that a far point counts.
        let of_mass = if *form == Form::Vibration { 0.0 } else { ROUNDING * point.at.abs() };
        let a = self.matrices.perturbed(point.at, |j| of_stiffness * sizes.stiffness[j] + of_mass * sizes.mass[j])?;
        let signs = self.matrices.inertia(&a, self.beside, self.work)?;
        // A zero goes the way of the bias.
        let count = if of_stiffness > 0.0 { signs.negative } else { signs.nonpositive };
        Ok(if is_reversed { a.n() - count } else { a.n() + count })
    }
}
