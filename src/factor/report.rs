//! What a factorization tells the user.

use super::compression::Compression;
use super::distribution::RankReport;
use super::numeric::Factorization;
use super::phase_report::PhaseReport;
use super::setup::Setup;
use super::tally::Tally;
use crate::analysis::Forecast;
use crate::dense::Kernel;
use crate::error::{Error, Result};
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Precision};
use crate::resources::loops;
use crate::scalar::Field;
use num_complex::Complex64;

/// Files with 12 digits are common, and a free body in one is regular by about this much.
const NEARLY_SINGULAR: f64 = 1e-11;
const MAY_NOT_CONTRACT: &str = "refinement with the compressed factor has not been seen to contract, so its rank, inertia, \
    determinant and condition may be far from the matrix's own: for those, compress with a smaller tolerance";

/// The numbers of eigenvalues of each sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inertia {
    /// Above zero.
    pub positive: usize,
    /// Below zero.
    pub negative: usize,
    /// Zero, within the zero tolerance.
    pub zero: usize,
}

/// A determinant as `sign · exp(log_abs)`, since it seldom fits a float.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Determinant {
    /// Of magnitude 1, and real unless the matrix is complex symmetric; 0 if it is singular.
    pub sign: Complex64,
    /// The natural logarithm of the magnitude, unless the matrix is singular.
    pub log_abs: Option<f64>,
}

/// The results and the counts of a factorization.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FactorReport {
    /// The order of the matrix.
    pub n: usize,
    /// The entries in its lower triangle.
    pub entries: usize,
    /// Those that were summed with another when the matrix was built.
    pub duplicates: usize,
    /// See [`SymmetricMatrix::fixed_rows`].
    pub fixed_rows: usize,
    /// Whether the matrix is kept in the store.
    pub matrix_stored: bool,
    /// Whether its entries are complex.
    pub complex: bool,
    /// The forecast of the analysis that was finally used.
    pub forecast: Forecast,
    /// Absent for a complex symmetric matrix.
    pub inertia: Option<Inertia>,
    /// Whether the inertia is the matrix's own, rather than that of a nearby matrix. For a rounded, compressed or
    /// perturbed factor that takes refinement to contract; for any other, that no small pivot is left in doubt.
    pub inertia_certain: bool,
    /// The number of pivots that are not zero.
    pub rank: usize,
    /// The determinant of the matrix.
    pub determinant: Determinant,
    /// The entries of L, diagonal and stored zeros included, as if nothing were compressed.
    pub factor_entries: u64,
    /// The size of the stored factor.
    pub factor_bytes: u64,
    /// The sum of the squared lengths of L's columns, as if nothing were compressed.
    pub flops: f64,
    /// Absent if no tile is low-rank.
    pub compression: Option<Compression>,
    /// The entries of the largest block, with the columns delayed into it.
    pub largest_block: u64,
    /// Delays, counted once for each hop between supernodes.
    pub delayed: u64,
    /// Hops between the blocks of one supernode, which cost no fill.
    pub delayed_in_supernodes: u64,
    /// The columns that left their own block.
    pub delayed_columns: usize,
    /// The number of 2×2 pivots.
    pub two_by_two: usize,
    /// The pivots that static pivoting raised.
    pub perturbed: usize,
    /// The threshold that held: the one asked for, or less if pivots were forced.
    pub threshold: f64,
    /// That of the stored factor: `Double` or `Single`.
    pub precision: Precision,
    /// The name of the scaling that was used, never `auto`.
    pub scaling: &'static str,
    /// The instruction set that was used, never `Auto`.
    pub kernel: Kernel,
    /// Whether part of the factor had to leave memory.
    pub out_of_core: bool,
    /// Whether the budget changed the pivot sequence, so that another budget may give other bits.
    pub narrowed: bool,
    /// The number of phases; 1 in core.
    pub phases: usize,
    /// The phases that were taken over from an earlier run.
    pub resumed_phases: usize,
    /// One for each of the other phases of this process. They are not saved.
    pub phase_reports: Vec<PhaseReport>,
    /// One for each rank, if several share the factor. They are not saved. The counts here are then those of all ranks
    /// together, but the phases are those of the rank with the most.
    pub rank_reports: Vec<RankReport>,
    /// How often the matrix was factored, counting runs that were thrown away.
    pub factorizations: usize,
    /// The time of the analysis.
    pub analyse_seconds: f64,
    /// The time of all factorizations, with scaling and permuting.
    pub factor_seconds: f64,
    /// What the user should know, those of the matrix included.
    pub warnings: Vec<String>,
}

impl FactorReport {
    /// The report of one factorization that took no time.
    pub(crate) fn new<W: Field>(setup: &Setup, matrix: &SymmetricMatrix<W>, factorization: &Factorization) -> Self {
        let n = matrix.n();
        let Factorization { tally, attempt, .. } = factorization;
        let zero = tally.zero;
        let (inertia, determinant) = spectrum(setup, tally);
        let rank_reports = factorization.distribution.reports.clone();
        let out_of_core = factorization.source().is_out_of_core() || rank_reports.iter().any(|rank| rank.out_of_core);
        let factor_bytes = factorization.source().bytes().max(rank_reports.iter().map(|rank| rank.factor_bytes).sum());
        let is_saved = factorization.source().disk.is_lasting();

        let mut warnings = matrix.warnings().to_vec();
        if setup.options.positive_definite && !attempt.positive_definite && tally.negative + zero > 0 {
            warnings.push("the matrix is not positive definite, so it was factored as indefinite".into());
        }
        if zero > 0 {
            warnings.push(format!("the matrix is singular: its rank is {} of {n}", n - zero));
        }
        if !factorization.rank_is_certain && factorization.is_faithful() {
            warnings.push(if factorization.has_gap(setup) && zero > 0 {
                "a pivot that was taken for zero may be a true one, so the rank and the inertia are not certain".into()
            } else {
                let pivot = 1.0 / (tally.largest_inverse * setup.largest);
                format!("a scaled pivot of {pivot:.1e} may be only rounding noise, so the rank and the inertia are not certain")
            });
        }
        if factorization.rank_is_certain && factorization.distance_to_singular < NEARLY_SINGULAR {
            warnings.push(format!(
                "the matrix is within {:.0e} of one with a lower rank, so solutions lose digits; if its entries are no \
                 more exact than that, set a zero tolerance",
                factorization.distance_to_singular
            ));
        }
        if tally.perturbed > 0 {
            warnings.push(format!(
                "static pivoting raised {} pivots, so the factor is that of a nearby matrix",
                tally.perturbed
            ));
        }
        let compression = Compression::of(factorization);
        warnings.extend(compression.as_ref().map(|_| MAY_NOT_CONTRACT.into()));
        if out_of_core && !is_saved && !setup.options.has_folders() && oocldl_store::is_in_memory(&std::env::temp_dir())
        {
            let folder = std::env::temp_dir();
            warnings.push(format!("the temporary folder {} is in RAM: put the store on a disk", folder.display()));
        }
        Self {
            n,
            entries: matrix.entries(),
            duplicates: matrix.duplicates(),
            fixed_rows: matrix.fixed_rows(),
            matrix_stored: matrix.is_stored(),
            complex: W::PARTS == 2,
            forecast: setup.analysis.forecast().clone(),
            inertia,
            inertia_certain: setup.hermitian && factorization.rank_is_certain && factorization.is_faithful(),
            rank: n - zero,
            determinant,
            factor_entries: tally.entries,
            factor_bytes,
            flops: tally.flops as f64,
            compression,
            largest_block: tally.largest_block,
            delayed: tally.delayed,
            delayed_in_supernodes: tally.delayed_in_supernodes,
            delayed_columns: tally.delayed_columns,
            two_by_two: tally.two_by_two,
            perturbed: tally.perturbed,
            threshold: attempt.threshold.min(tally.growth.recip()),
            precision: if attempt.is_single { Precision::Single } else { Precision::Double },
            scaling: setup.scaling,
            kernel: setup.options.kernel.resolved().unwrap_or(Kernel::Portable),
            out_of_core,
            narrowed: tally.narrowed,
            phases: factorization.phases,
            resumed_phases: factorization.resumed_phases,
            phase_reports: factorization.phase_reports.clone(),
            rank_reports,
            factorizations: 1,
            analyse_seconds: 0.0,
            factor_seconds: 0.0,
            warnings,
        }
    }

    /// Records that refinement contracts with an approximate factor.
    pub(crate) fn certify(&mut self) {
        self.inertia_certain = self.inertia.is_some();
        self.warnings.retain(|warning| warning != MAY_NOT_CONTRACT);
        if let Some(compression) = &mut self.compression {
            compression.contracts = true;
        }
    }

    /// Describes the matrix that the factor stands for now that its D has been replaced.
    pub(crate) fn follow_d(&mut self, setup: &Setup, Factorization { tally, .. }: &Factorization) {
        (self.inertia, self.determinant) = spectrum(setup, tally);
        self.rank = self.n - tally.zero;
        self.two_by_two = tally.two_by_two;
        self.inertia_certain = false;
    }

    pub(crate) fn check_regular(&self, options: &Options) -> Result<()> {
        if options.refuse_singular && self.rank < self.n {
            return Err(Error::numerical(format!("the matrix is singular: its rank is {} of {}", self.rank, self.n)));
        }
        Ok(())
    }

    /// Takes over the counts and times of the factorizations before this one.
    pub(crate) fn with_costs_of(self, earlier: &Self) -> Self {
        let Self { factorizations, analyse_seconds, factor_seconds, .. } = *earlier;
        Self { factorizations, analyse_seconds, factor_seconds, ..self }
    }

    /// The same, for a factorization that a solve has made.
    pub(crate) fn succeeding(self, earlier: &Self) -> Self {
        let Self { inertia, inertia_certain, rank, determinant, .. } = *earlier;
        let report = self.with_costs_of(earlier);
        // Dividing by pivots that may be noise can help a solve, but says nothing new about the spectrum.
        if rank < report.rank && !report.inertia_certain {
            return Self { inertia, inertia_certain, rank, determinant, warnings: earlier.warnings.clone(), ..report };
        }
        report
    }
}

fn spectrum(setup: &Setup, tally: &Tally) -> (Option<Inertia>, Determinant) {
    let Tally { negative, zero, .. } = *tally;
    let (sign, log_scaled) = tally.determinant(setup.hermitian);
    // The factors are powers of two, so their exponents add up exactly.
    let exponent = |factor: &f64| (factor.to_bits() >> 52) as i64 - 1023;
    let of_rows = |rows: std::ops::Range<usize>| setup.scale[rows].iter().map(exponent).sum::<i64>();
    let exponents = loops::reduce(&setup.executor, setup.scale.len(), of_rows, |left, right| left + right);
    let log_abs = (zero == 0).then_some(log_scaled - 2.0 * std::f64::consts::LN_2 * exponents as f64);
    let inertia = setup.hermitian.then(|| Inertia { positive: setup.scale.len() - negative - zero, negative, zero });
    (inertia, Determinant { sign: if zero == 0 { sign } else { Complex64::ZERO }, log_abs })
}
