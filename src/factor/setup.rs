//! From a matrix and its analysis to a first factorization: the checks, the scaling, and a new start if delays explode.

use super::{Attempt, FactorReport, Factorization};
use crate::analysis::{Analysed, Analysis, Footprint, Structure, inverse};
use crate::error::{Error, ErrorKind, Result, Stage};
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Ordering, Scaling};
use crate::resources::fallible::collected;
use crate::resources::{Budget, Disk, Workers, system};
use crate::scalar::Field;
use crate::scaling;
use std::borrow::Cow;
use std::time::Instant;

/// Less work than this is over before threads could start.
const FLOPS_WORTH_THREADS: f64 = 2e7;
/// Delays that add fewer entries are cheaper than any new start.
const HARMLESS_EXCESS: u64 = 200_000;

/// All that the factorizations of one matrix share.
pub struct Setup {
    pub analysis: Analysis,
    /// S, in the order of the analysis.
    pub scale: Vec<f64>,
    pub hermitian: bool,
    pub options: Options,
    pub budget: Budget,
    pub disk: Disk,
    pub workers: Workers,
    pub(super) scaling: &'static str,
    /// The largest entry of S·A·S.
    pub(super) largest: f64,
    pub(super) footprint: Footprint,
}

/// A first factorization, with A in the order of its analysis.
pub struct Factored<W> {
    pub setup: Setup,
    pub matrix: SymmetricMatrix<W>,
    pub factorization: Factorization,
    pub report: FactorReport,
}

impl<W: Field> Factored<W> {
    pub fn new<T: Field<Double = W>>(
        a: Cow<SymmetricMatrix<T>>,
        (analysis, matched): Analysed,
        options: &Options,
    ) -> Result<Self> {
        let (started, mut analyse_seconds) = (Instant::now(), analysis.seconds);
        options.validate()?;
        let options = &options.clone().memory(options.memory_budget()).block_width(analysis.block_width);
        let disk = options.disk();
        let may_restart = analysis.is_automatic && analysis.method != Ordering::Matching;
        let limit = if may_restart { analysis.forecast().factor_entries / 2 + HARMLESS_EXCESS } else { u64::MAX };
        let (mut setup, mut matrix) = Setup::new(a, (analysis, matched), options, &disk)?;
        let (attempt, mut factorizations, mut new_analysis_seconds) = (Attempt::first(options), 1, 0.0);
        let mut factorization = Factorization::within(&setup, &matrix, attempt, limit)?;
        let mut is_cramped = false;
        if factorization.is_none() {
            let original = matrix.permuted::<W>(&setup.structure().order)?;
            drop((setup, matrix));
            let analysed;
            (analysed, is_cramped) = analyse_again(&original, options)?;
            new_analysis_seconds = analysed.0.seconds;
            (setup, matrix) = Setup::new(Cow::Owned(original), analysed, options, &disk)?;
            factorizations += 1;
        }
        let mut factorization =
            factorization.take().map_or_else(|| Factorization::new(&setup, &matrix, attempt), Ok)?;
        factorization.tally.narrowed |= is_cramped;
        analyse_seconds += new_analysis_seconds;
        let factor_seconds = started.elapsed().as_secs_f64() - new_analysis_seconds;
        let report = FactorReport {
            factorizations,
            analyse_seconds,
            factor_seconds,
            ..FactorReport::new(&setup, &matrix, &factorization)
        };
        if options.refuse_singular && report.rank < report.n {
            return Err(Error::numerical(format!(
                "the matrix is singular: its rank is {} of {}",
                report.rank, report.n
            )));
        }
        Ok(Self { setup, matrix, factorization, report })
    }
}

/// The analysis with pairs. The stated minimum was for the first, so if the budget is too small that one comes back, with `true`.
fn analyse_again<W: Field>(a: &SymmetricMatrix<W>, options: &Options) -> Result<(Analysed, bool)> {
    system::release_free_memory();
    match Analysis::with_scale(a, &options.clone().ordering(Ordering::Matching)) {
        Ok(analysed) if analysed.0.forecast().minimum_memory <= options.memory_budget() => {
            return Ok((analysed, false));
        }
        Err(error) if error.kind() != ErrorKind::Budget => return Err(error),
        too_large => drop(too_large),
    }
    Ok((Analysis::with_scale(a, &options.clone().ordering(Ordering::Auto))?, true))
}

impl Setup {
    fn new<T: Field, W: Field>(
        a: Cow<SymmetricMatrix<T>>,
        (analysis, matched): Analysed,
        options: &Options,
        disk: &Disk,
    ) -> Result<(Self, SymmetricMatrix<W>)> {
        let (structure, memory) = (&*analysis.structure, options.memory_budget());
        if a.n() != structure.n() {
            return Err(Error::input(format!(
                "the matrix has order {}, but its analysis has order {}",
                a.n(),
                structure.n()
            )));
        }
        let footprint = Footprint::new::<T>(a.entries(), &structure.blocks, structure.rows.len(), options);
        if footprint.minimum > memory {
            return Err(Error::budget(Stage::Factor, memory, footprint.minimum));
        }
        let ledger = footprint.ledger(memory);
        let spilled = footprint.factor.saturating_add(footprint.headroom).saturating_sub(ledger).min(footprint.factor);
        if spilled > 0 || options.has_folders() {
            disk.check(spilled as u64)?;
        }

        let method = match &options.scaling {
            Scaling::Auto if analysis.method == Ordering::Matching => &Scaling::Matching,
            Scaling::Auto => &Scaling::Ruiz,
            chosen => chosen,
        };
        let is_large = analysis.forecast().flops > FLOPS_WORTH_THREADS;
        let workers = Workers::new(if is_large { options.thread_count() } else { 1 })?;
        let scaled = || -> Result<(Vec<f64>, f64)> {
            let mut scale =
                matched.filter(|_| *method == Scaling::Matching).map_or_else(|| scaling::find(&a, method), Ok)?;
            let largest = scaling::normalize(&a, &mut scale)?;
            Ok((collected(structure.order.iter().map(|&variable| scale[variable as usize]))?, largest))
        };
        let (scaled, matrix) = workers.join(scaled, || a.permuted(&inverse(&structure.order)?));
        let ((scale, largest), matrix) = (scaled?, matrix?);
        // A matrix that is handed over is the one that was analysed.
        if let Cow::Borrowed(_) = a {
            check_pattern(structure, &matrix)?;
        }
        drop(a);
        if is_large {
            system::release_free_memory();
        }
        let (hermitian, scaling, budget) = (matrix.hermitian, method.name(), Budget::new(ledger));
        let (options, disk) = (options.without_lists(), disk.clone());
        Ok((Self { analysis, scale, hermitian, options, budget, disk, workers, scaling, largest, footprint }, matrix))
    }

    /// What a factorization needs from the ledger to stay in core.
    pub fn in_core_bytes(&self) -> usize {
        self.footprint.factor.saturating_add(self.footprint.headroom)
    }

    pub fn structure(&self) -> &Structure {
        &self.analysis.structure
    }
}

/// Fails unless every entry has a place in the factor.
fn check_pattern<W>(structure: &Structure, matrix: &SymmetricMatrix<W>) -> Result<()> {
    let mut seen_by = crate::resources::fallible::filled(structure.n(), u32::MAX)?;
    let mut supernode = 0;
    for (index, block) in structure.blocks.iter().enumerate() {
        // The first block of a supernode has the rows of all the others.
        if index == 0 || !structure.blocks[index - 1].chained {
            supernode = index as u32;
            block
                .columns()
                .chain(structure.below(index).iter().copied())
                .for_each(|row| seen_by[row as usize] = supernode);
        }
        for j in block.columns().map(|j| j as usize) {
            if let Some(&i) = matrix.pattern.column(j).iter().find(|&&i| seen_by[i as usize] != supernode) {
                let (i, j) = (structure.order[i as usize], structure.order[j]);
                return Err(Error::input(format!(
                    "entry ({}, {}), counting from 0, is not in the pattern that was analysed: analyse this matrix",
                    i.max(j),
                    i.min(j)
                )));
            }
        }
    }
    Ok(())
}
