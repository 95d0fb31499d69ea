//! What may differ between factorizations of one matrix, and which to try next.

use super::setup::Setup;
use super::tally::Tally;
use crate::options::{DEFAULT_ZERO_TOLERANCE, Options, Precision};

const THRESHOLD: f64 = 0.01;
/// Growth costs an f32 factor passes that are dearer than the delays that prevent it.
const SINGLE_THRESHOLD: f64 = 0.05;
/// The thresholds of later factorizations.
const LARGER_THRESHOLDS: [f64; 2] = [0.1, 0.5];
/// The rounding error of one operation: the least zero tolerance in f32, and that of a later factorization in f64.
const SINGLE_ROUNDING: f64 = 6e-8;
const ROUNDING: f64 = 1e-16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attempt {
    pub is_single: bool,
    pub threshold: f64,
    pub zero_tolerance: f64,
    pub static_pivot: Option<f64>,
    pub positive_definite: bool,
}

impl Attempt {
    pub fn double(options: &Options, positive_definite: bool) -> Self {
        let Options { threshold, zero_tolerance, static_pivot, .. } = *options;
        let zero_tolerance = zero_tolerance.unwrap_or(DEFAULT_ZERO_TOLERANCE);
        let threshold = threshold.unwrap_or(THRESHOLD);
        Self { is_single: false, threshold, zero_tolerance, static_pivot, positive_definite }
    }

    /// The same for the matrix of `setup`. Where its scaling leaves some rows far smaller than others, the default
    /// tolerance is that of the smallest.
    pub fn first_double(setup: &Setup, positive_definite: bool) -> Self {
        let zero_tolerance = setup.options.zero_tolerance.unwrap_or(DEFAULT_ZERO_TOLERANCE * setup.smallest_row);
        Self { zero_tolerance, ..Self::double(&setup.options, positive_definite) }
    }

    pub fn single(options: &Options, positive_definite: bool) -> Self {
        let double = Self::double(options, positive_definite);
        let threshold = options.threshold.unwrap_or(SINGLE_THRESHOLD);
        Self { is_single: true, threshold, zero_tolerance: double.zero_tolerance.max(SINGLE_ROUNDING), ..double }
    }

    /// The one in 64 bits that follows one in 32. Should it disprove a claim that has held so far, nothing else follows,
    /// so it makes none that may fall back.
    pub fn widened(setup: &Setup) -> Self {
        Self::first_double(setup, setup.options.is_surely_definite())
    }

    /// What to try if this one, which gave `tally`, cannot reach the tolerance.
    pub fn more_careful(self, tally: &Tally, setup: &Setup) -> Option<Self> {
        if self.is_single {
            return (setup.options.precision == Some(Precision::Mixed)).then(|| Self::widened(setup));
        }
        // A claim of definiteness and static pivoting both mean that the user wants no delays.
        if self.positive_definite || self.static_pivot.is_some() {
            return None;
        }
        let rounding = ROUNDING * setup.smallest_row;
        if tally.zero > 0 && self.zero_tolerance > rounding {
            return Some(Self { zero_tolerance: rounding, ..self });
        }
        // A threshold that all pivots have already passed would change nothing.
        let threshold =
            LARGER_THRESHOLDS.into_iter().find(|&larger| larger > self.threshold && larger * tally.growth > 1.0)?;
        Some(Self { threshold, ..self })
    }
}

impl Setup {
    /// About the bytes of a factor's records.
    pub fn factor_bytes(&self, attempt: Attempt) -> usize {
        let is_fall_back = !attempt.is_single && self.options.precision != Some(Precision::Double);
        self.footprint.factor.saturating_mul(1 + usize::from(is_fall_back))
    }

    /// What a factorization needs from the ledger to stay in core.
    pub fn in_core_bytes(&self, attempt: Attempt) -> usize {
        self.factor_bytes(attempt).saturating_add(self.footprint.headroom)
    }
}
