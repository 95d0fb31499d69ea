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
use crate::matrix::SymmetricMatrix;
use crate::options::Scaling;
use crate::resources::fallible::{filled, with_capacity};
use crate::scalar::Field;
use crate::scaling::{self, power_of_two};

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
#[derive(Clone, Copy)]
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

#[derive(Clone, Copy)]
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

    pub fn new<W: Field>(setup: &Setup, matrix: &SymmetricMatrix<W>) -> Result<Self> {
        if setup.scaling == Scaling::Ruiz.name() {
            let sums = RowSums::new(matrix, &setup.scale)?;
            if sums.scaled.iter().all(|&sum| sum == 0.0 || sum >= LEAST_ROW_SUM) {
                return Self::from_sums(&setup.scale, &sums);
            }
        }
        let mut scale = scaling::find(matrix, &Scaling::Ruiz)?;
        scale.iter_mut().for_each(|factor| *factor = power_of_two(*factor));
        Self::from_sums(&scale, &RowSums::new(matrix, &scale)?)
    }

    fn from_sums(scale: &[f64], sums: &RowSums) -> Result<Self> {
        let largest = |sums: &[f64]| sums.iter().copied().fold(0.0, f64::max);
        let norm = largest(&sums.given);
        let mut rows = with_capacity(scale.len())?;
        rows.extend(scale.iter().zip(&sums.given).map(|(&factor, &sum)| RowFactors {
            symmetric: PowerOfTwo::nearest(factor),
            one_sided: PowerOfTwo::nearest(if sum > 0.0 { sum } else { norm }.recip()),
        }));
        Ok(Self { rows, norms: [norm, largest(&sums.scaled), ROW_ALLOWANCE] })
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

/// The row sums of |A| and of |E·A·E|.
struct RowSums {
    given: Vec<f64>,
    scaled: Vec<f64>,
}

impl RowSums {
    fn new<W: Field>(matrix: &SymmetricMatrix<W>, scale: &[f64]) -> Result<Self> {
        let mut sums = Self { given: filled(matrix.n(), 0.0)?, scaled: filled(matrix.n(), 0.0)? };
        matrix.columns.for_each(|j, rows, values| {
            let mut given = sums.given[j];
            let mut scaled = sums.scaled[j];
            for (&i, value) in rows.iter().zip(values) {
                let size = value.magnitude();
                let scaled_size = size * scale[i as usize] * scale[j];
                sums.given[i as usize] += size;
                sums.scaled[i as usize] += scaled_size;
                given += size;
                scaled += scaled_size;
            }
            // Overwriting counts the diagonal once.
            sums.given[j] = given;
            sums.scaled[j] = scaled;
        })?;
        Ok(sums)
    }
}
