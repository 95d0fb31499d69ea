//! The scalings under which a solution is judged, whatever scaling the factor has.
//!
//! A few large rows dominate ‖A‖∞, and make the backward error of any x tiny. So the same error is also taken for two
//! equilibrated systems:
//!
//! - (E·A·E)(E⁻¹x) = E·b with Ruiz's E, which no choice of units can blind;
//! - (R·A)·x = R·b with R the reciprocal row sums of |A|, which still sees when a penalty row prescribes a value other
//!   than zero, so that E⁻¹x and E·b are huge there.

use crate::error::Result;
use crate::factor::Setup;
use crate::matrix::{Sliced, SymmetricMatrix};
use crate::options::Scaling;
use crate::resources::fallible::zeroed;
use crate::resources::{Executor, loops, trace};
use crate::scalar::Field;
use crate::scaling::{self, larger, power_of_two};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// The systems on which a backward error is taken, in this order: A itself, E·A·E and R·A.
pub const SYSTEMS: usize = 3;
/// The place of A itself among them.
pub const GIVEN: usize = 0;
/// The place of E·A·E.
pub const EQUILIBRATED: usize = 1;

/// One number for each of the systems.
pub type PerSystem = [f64; SYSTEMS];

/// Every row of R·A is measured by itself, where in A the largest lends its size to all. This much more is allowed, so
/// that a matrix with rows of about one size takes no further step for it.
const ROW_ALLOWANCE: f64 = 4.0;
/// The factor's own scaling by Ruiz serves as E unless it is stale, and leaves a row with a smaller sum.
const LEAST_ROW_SUM: f64 = 1.0 / 16.0;

/// A power of two, by the exponent field of its `f64`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PowerOfTwo(u16);

impl PowerOfTwo {
    fn nearest(value: f64) -> Self {
        Self((power_of_two(value).to_bits() >> 52) as u16)
    }

    #[inline(always)]
    fn value(self) -> f64 {
        f64::from_bits(u64::from(self.0) << 52)
    }

    #[inline(always)]
    fn reciprocal(self) -> f64 {
        Self(2046 - self.0).value()
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct RowFactors {
    /// eᵢ.
    symmetric: PowerOfTwo,
    /// rᵢ.
    one_sided: PowerOfTwo,
}

pub struct Equilibration {
    rows: Vec<RowFactors>,
    /// The ∞-norm of each system's matrix.
    pub norms: PerSystem,
}

impl Equilibration {
    /// The memory that [`new`](Self::new) takes beside its result.
    pub fn workspace(n: usize) -> usize {
        3 * n * size_of::<f64>()
    }

    /// The memory that it keeps.
    pub fn bytes(n: usize) -> usize {
        n * size_of::<RowFactors>()
    }

    pub fn new<W: Field>(setup: &Setup, matrix: &SymmetricMatrix<W>) -> Result<Self> {
        trace::step("equilibrate");
        let a = setup.sliced(matrix);
        let executor = a.executor;
        if setup.scaling == Scaling::Ruiz.name() {
            let sums = row_sums(a, &setup.scale)?;
            let is_fresh = |sum: &RowSum| sum.scaled == 0.0 || sum.scaled >= LEAST_ROW_SUM;
            if loops::reduce(executor, sums.len(), |rows| sums[rows].iter().all(is_fresh), |left, right| left && right)
            {
                return Self::from_sums(&setup.scale, sums, executor);
            }
        }
        let mut scale = scaling::find(a, &Scaling::Ruiz)?;
        loops::update(executor, &mut scale, |_, part| {
            part.iter_mut().for_each(|factor| *factor = power_of_two(*factor))
        });
        let equilibration = Self::from_sums(&scale, row_sums(a, &scale)?, executor);
        loops::free(executor, scale);
        equilibration
    }

    fn from_sums(scale: &[f64], sums: Vec<RowSum>, executor: &Executor) -> Result<Self> {
        let of_rows = |rows: Range<usize>| sums[rows].iter().copied().fold(RowSum::default(), RowSum::larger);
        let norm = loops::reduce(executor, sums.len(), of_rows, RowSum::larger);
        let rows = loops::tabulate(executor, scale.len(), |row| RowFactors {
            symmetric: PowerOfTwo::nearest(scale[row]),
            one_sided: PowerOfTwo::nearest(if sums[row].given > 0.0 { sums[row].given } else { norm.given }.recip()),
        })?;
        loops::free(executor, sums);
        Ok(Self { rows, norms: [norm.given, norm.scaled, ROW_ALLOWANCE] })
    }

    /// The factors that take an entry of the user's x to each system's.
    #[inline(always)]
    pub fn of_solution(&self, row: usize) -> PerSystem {
        [1.0, self.rows[row].symmetric.reciprocal(), 1.0]
    }

    /// The same for b or a residual.
    #[inline(always)]
    pub fn of_right_side(&self, row: usize) -> PerSystem {
        let factors = self.rows[row];
        [1.0, factors.symmetric.value(), factors.one_sided.value()]
    }
}

/// The sum of one row of |A|, and of |E·A·E|.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct RowSum {
    given: f64,
    scaled: f64,
}

impl RowSum {
    fn plus(self, other: Self) -> Self {
        Self { given: self.given + other.given, scaled: self.scaled + other.scaled }
    }

    fn larger(self, other: Self) -> Self {
        Self { given: larger(other.given, self.given), scaled: larger(other.scaled, self.scaled) }
    }
}

fn row_sums<W: Field>(a: Sliced<W>, scale: &[f64]) -> Result<Vec<RowSum>> {
    let mut sums = zeroed(scale.len())?;
    let term = |i: usize, j: usize, value: W| {
        let given = value.magnitude();
        RowSum { given, scaled: given * scale[i] * scale[j] }
    };
    a.sum_rows(&mut sums, term, RowSum::plus)?;
    Ok(sums)
}
