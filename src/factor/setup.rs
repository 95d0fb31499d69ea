//! What all factorizations of one matrix share: its analysis, its scaling and the resources.

use super::Attempt;
use crate::analysis::{Analysed, Analysis, Demand, Footprint, Structure, inverse, scaling_for, spill};
use crate::error::{Error, Result, Stage};
use crate::matrix::{Spill, SymmetricMatrix, memory_bytes};
use crate::options::{Options, Precision, Scaling, Symmetry};
use crate::resources::fallible::collected;
use crate::resources::{Budget, Disk, Executor, system};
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
    pub executor: Executor,
    pub scaling: &'static str,
    /// The largest entry of S·A·S.
    pub largest: f64,
    /// The largest entry of its smallest row that is not empty, as a share of that; 1 if S equilibrates.
    pub smallest_row: f64,
    pub footprint: Footprint,
}

impl Setup {
    /// Also returns the matrix in the order of the analysis.
    pub(super) fn new<T: Field, W: Field>(
        mut a: Cow<SymmetricMatrix<T>>,
        (analysis, known): Analysed,
        options: &Options,
        disk: &Disk,
    ) -> Result<(Self, SymmetricMatrix<W>)> {
        if options.symmetry == Some(Symmetry::Hermitian) && !a.hermitian {
            return Err(Error::usage(
                "the matrix is complex symmetric, not Hermitian: the option symmetry only settles what a file leaves \
                 unstated, so give both triangles or drop it",
            ));
        }
        let (structure, memory, method) =
            (&*analysis.structure, options.memory_budget(), scaling_for(&analysis.method, options));
        let plan = |a: &SymmetricMatrix<T>| {
            let demand = Demand::new(a, analysis.needs, scaling::workspace(method, a.n(), a.entries()));
            Footprint::new::<T>(&demand, &structure.blocks, structure.rows.len(), options)
        };
        let mut footprint = plan(&a);
        if (footprint.stored_minimum..footprint.minimum).contains(&memory) {
            spill(&mut a, options)?;
            footprint = plan(&a);
        }
        if footprint.remaining > memory {
            return Err(Error::budget(Stage::Factor, memory, footprint.minimum));
        }
        if options.has_folders() {
            disk.check(0)?;
        }
        let executor = Self::executor(&analysis, options);
        let scaled = || -> Result<(Vec<f64>, f64)> {
            let (scale, largest) = scale_of(&a, known, method)?;
            Ok((collected(structure.order.iter().map(|&variable| scale[variable as usize]))?, largest))
        };
        let spill = footprint
            .stores_matrix
            .then(|| (Spill { disk: disk.clone(), bytes: footprint.sorting }, footprint.tallest));
        let hands = if spill.is_some() { Executor::serial() } else { &executor };
        let (scaled, matrix) = hands.join(scaled, || a.permuted(&inverse(&structure.order)?, spill));
        let ((scale, largest), matrix) = (scaled?, matrix?);
        drop(a);
        let smallest_row = scaling::smallest_row(&matrix, &scale, method)?;
        if analysis.forecast().flops > FLOPS_WORTH_THREADS {
            system::release_free_memory();
        }
        let (hermitian, scaling, budget) = (matrix.hermitian, method.name(), Budget::new(footprint.ledger(memory)));
        let (options, disk) = (options.clone(), disk.clone());
        Ok((
            Self {
                analysis,
                scale,
                hermitian,
                options,
                budget,
                disk,
                executor,
                scaling,
                largest,
                smallest_row,
                footprint,
            },
            matrix,
        ))
    }

    /// For a matrix that is in the order of the analysis already; so is the `known` scaling.
    pub fn ordered<W: Field>(
        (a, known): (&SymmetricMatrix<W>, Option<&[f64]>),
        (analysis, footprint): (&Analysis, Footprint),
        options: &Options,
        disk: &Disk,
    ) -> Result<Self> {
        let (method, order) = (scaling_for(&analysis.method, options), analysis.structure.order.iter());
        let known = match (known, method) {
            (Some(known), _) => Some(collected(known.iter().copied())?),
            (None, Scaling::Given(_)) => {
                Some(scaling::find(a, method).and_then(|given| collected(order.map(|&v| given[v as usize])))?)
            }
            _ => None,
        };
        let ((scale, largest), executor) = (scale_of(a, known, method)?, Self::executor(analysis, options));
        let smallest_row = scaling::smallest_row(a, &scale, method)?;
        let (hermitian, scaling, budget) =
            (a.hermitian, method.name(), Budget::new(footprint.ledger(options.memory_budget())));
        let (analysis, options, disk) = (analysis.reused(), options.clone(), disk.clone());
        Ok(Self {
            analysis,
            scale,
            hermitian,
            options,
            budget,
            disk,
            executor,
            scaling,
            largest,
            smallest_row,
            footprint,
        })
    }

    /// S in the user's order.
    pub fn user_scale(&self) -> Result<Vec<f64>> {
        let mut scale = collected(self.scale.iter().copied())?;
        self.structure()
            .order
            .iter()
            .zip(&self.scale)
            .for_each(|(&variable, &factor)| scale[variable as usize] = factor);
        Ok(scale)
    }

    pub(super) fn executor(analysis: &Analysis, options: &Options) -> Executor {
        Executor::if_worthwhile(analysis.forecast().flops > FLOPS_WORTH_THREADS, options.thread_count())
    }

    /// About what a saved folder holds beside the factor's records.
    pub(super) fn bytes_beside_factor<W>(&self, matrix: &SymmetricMatrix<W>) -> usize {
        let structure = self.structure();
        memory_bytes::<W>(matrix.n(), matrix.entries())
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

/// The rounded factors, from `known` ones or else by `method`, and the largest scaled entry.
fn scale_of<T: Field>(a: &SymmetricMatrix<T>, known: Option<Vec<f64>>, method: &Scaling) -> Result<(Vec<f64>, f64)> {
    a.check_values()?;
    let mut scale = known.map_or_else(|| scaling::find(a, method), Ok)?;
    scaling::normalize(a, &mut scale).map(|largest| (scale, largest))
}
