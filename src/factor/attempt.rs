//! What may differ between factorizations of one matrix, and which to try next.

use super::setup::Setup;
use super::tally::Tally;
use crate::analysis::Tiling;
use crate::options::{DEFAULT_ZERO_TOLERANCE, Options, Precision};

const THRESHOLD: f64 = 0.01;
/// Growth costs an f32 factor passes that are dearer than the delays that prevent it.
const SINGLE_THRESHOLD: f64 = 0.05;
/// The thresholds of later factorizations.
const LARGER_THRESHOLDS: [f64; 2] = [0.1, 0.5];
/// The rounding error of one operation: the least zero tolerance in f32, and that of a later factorization in f64.
const SINGLE_ROUNDING: f64 = 6e-8;
const ROUNDING: f64 = 1e-16;
/// A second compressed factorization has this share of the first one's tolerance, if that is above these.
const TIGHTER: f64 = 1e-3;
const LEAST_SINGLE_COMPRESSION: f64 = 1e-7;
const LEAST_COMPRESSION: f64 = 1e-13;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attempt {
    pub is_single: bool,
    pub threshold: f64,
    pub zero_tolerance: f64,
    pub static_pivot: Option<f64>,
    pub positive_definite: bool,
    /// The tolerance of its low-rank tiles.
    pub compress: Option<f64>,
}

impl Attempt {
    pub fn double(options: &Options, positive_definite: bool) -> Self {
        let Options { threshold, zero_tolerance, static_pivot, .. } = *options;
        let zero_tolerance = zero_tolerance.unwrap_or(DEFAULT_ZERO_TOLERANCE);
        let threshold = threshold.unwrap_or(THRESHOLD);
        Self { is_single: false, threshold, zero_tolerance, static_pivot, positive_definite, compress: None }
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

    /// The one that a matrix starts with.
    pub fn first(setup: &Setup, positive_definite: bool) -> Self {
        let options = &setup.options;
        let compress = Tiling::if_it_pays(&setup.structure().blocks, options).and(options.compress);
        match options.precision {
            Some(Precision::Single | Precision::Mixed) => Self { compress, ..Self::single(options, positive_definite) },
            _ => Self { compress, ..Self::first_double(setup, positive_definite) },
        }
    }

    /// The one that follows one in 32 bits or with compression, if the options allow any. The first tolerance of
    /// compression is followed by a tighter one, and that by none.
    pub fn more_exact(self, setup: &Setup, positive_definite: bool) -> Option<Self> {
        let options = &setup.options;
        let stays_single = options.precision == Some(Precision::Single);
        if self.compress.is_none() && (stays_single || !self.is_single) {
            return None;
        }
        let (exact, least) = match stays_single {
            true => (Self::single(options, positive_definite), LEAST_SINGLE_COMPRESSION),
            false => (Self::first_double(setup, positive_definite), LEAST_COMPRESSION),
        };
        let tighter = self.compress.filter(|_| self.compress == options.compress).map(|first| first * TIGHTER);
        Some(Self { compress: tighter.filter(|&tolerance| tolerance >= least), ..exact })
    }

    /// The same after a factorization that has ended. Should it disprove a claim that has held so far, nothing else
    /// follows, so it makes none that may fall back.
    pub fn more_exact_than(self, tally: &Tally, setup: &Setup) -> Option<Self> {
        let compress = self.compress.filter(|_| tally.low_rank_tiles > 0);
        Self { compress, ..self }.more_exact(setup, setup.options.is_surely_definite())
    }

    /// What to try if this one, which gave `tally`, cannot reach the tolerance.
    pub fn more_careful(self, tally: &Tally, setup: &Setup) -> Option<Self> {
        if self.is_single || tally.low_rank_tiles > 0 {
            return self.more_exact_than(tally, setup);
        }
        // A claim of definiteness and static pivoting both mean that the user wants no delays.
        if self.positive_definite || self.static_pivot.is_some() {
            return None;
        }
        let rounding = ROUNDING * setup.smallest_row;
        if tally.zero > 0 && self.zero_tolerance > rounding {
            return Some(Self { zero_tolerance: rounding, compress: None, ..self });
        }
        // A threshold that all pivots have already passed would change nothing.
        let threshold =
            LARGER_THRESHOLDS.into_iter().find(|&larger| larger > self.threshold && larger * tally.growth > 1.0)?;
        Some(Self { threshold, compress: None, ..self })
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
