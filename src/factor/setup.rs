//! What all factorizations of one matrix share: its analysis, its scaling and the resources.

use super::Attempt;
use crate::analysis::{Analysed, Analysis, Footprint, Structure, inverse};
use crate::error::{Error, Result, Stage};
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Ordering, Precision, Scaling};
use crate::resources::fallible::collected;
use crate::resources::{Budget, Disk, Workers, system};
use crate::scalar::Field;
use crate::scaling;
use std::borrow::Cow;

/// Less work than this is over before threads could start.
const FLOPS_WORTH_THREADS: f64 = 2e7;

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
    pub footprint: Footprint,
}

impl Setup {
    /// Also returns the matrix in the order of the analysis.
    pub(super) fn new<T: Field, W: Field>(
        a: Cow<SymmetricMatrix<T>>,
        (analysis, matched): Analysed,
        options: &Options,
        disk: &Disk,
    ) -> Result<(Self, SymmetricMatrix<W>)> {
        let (structure, memory) = (&*analysis.structure, options.memory_budget());
        let footprint = Footprint::new::<T>(a.entries(), &structure.blocks, structure.rows.len(), options);
        if footprint.minimum > memory {
            return Err(Error::budget(Stage::Factor, memory, footprint.minimum));
        }
        if options.has_folders() {
            disk.check(0)?;
        }
        let method = match &*options.scaling {
            Scaling::Auto if analysis.method == Ordering::Matching => &Scaling::Matching,
            Scaling::Auto => &Scaling::Ruiz,
            chosen => chosen,
        };
        let workers = Self::workers(&analysis, options)?;
        let scaled = || -> Result<(Vec<f64>, f64)> {
            let mut scale =
                matched.filter(|_| *method == Scaling::Matching).map_or_else(|| scaling::find(&a, method), Ok)?;
            let largest = scaling::normalize(&a, &mut scale)?;
            Ok((collected(structure.order.iter().map(|&variable| scale[variable as usize]))?, largest))
        };
        let (scaled, matrix) = workers.join(scaled, || a.permuted(&inverse(&structure.order)?));
        let ((scale, largest), matrix) = (scaled?, matrix?);
        drop(a);
        if analysis.forecast().flops > FLOPS_WORTH_THREADS {
            system::release_free_memory();
        }
        let (hermitian, scaling, budget) = (matrix.hermitian, method.name(), Budget::new(footprint.ledger(memory)));
        let (options, disk) = (options.clone(), disk.clone());
        Ok((Self { analysis, scale, hermitian, options, budget, disk, workers, scaling, largest, footprint }, matrix))
    }

    pub(super) fn workers(analysis: &Analysis, options: &Options) -> Result<Workers> {
        Workers::new(if analysis.forecast().flops > FLOPS_WORTH_THREADS { options.thread_count() } else { 1 })
    }

    /// About what a saved folder holds beside the factor's records.
    pub(super) fn bytes_beside_factor<W>(&self, matrix: &SymmetricMatrix<W>) -> usize {
        let structure = self.structure();
        matrix.bytes()
            + Structure::bytes_for(structure.n(), structure.blocks.len(), structure.rows.len())
            + 4 * structure.n()
    }

    /// About the bytes of a factor's records.
    pub fn factor_bytes(&self, attempt: Attempt) -> usize {
        let is_fall_back = !attempt.is_single && self.options.precision != Some(Precision::Double);
        self.footprint.factor.saturating_mul(1 + usize::from(is_fall_back))
    }

    /// What a factorization needs from the ledger to stay in core.
    pub fn in_core_bytes(&self, attempt: Attempt) -> usize {
        self.factor_bytes(attempt).saturating_add(self.footprint.headroom)
    }

    pub fn structure(&self) -> &Structure {
        &self.analysis.structure
    }
}
