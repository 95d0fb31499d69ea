//! What all factorizations of one matrix share: its analysis, its scaling and the resources.

use super::plan::Part;
use crate::analysis::{Analysed, Analysis, Demand, Footprint, Structure, scaling_for, spill};
use crate::error::{Error, Result, Stage};
use crate::matrix::{Fixed, RowSlices, Sliced, Spill, SymmetricMatrix, memory_bytes, positions_in};
use crate::options::{Options, Scaling, Symmetry};
use crate::ranks::Ranks;
use crate::resources::fallible::collected;
use crate::resources::{Budget, Disk, Executor, loops, system, trace};
use crate::scalar::Field;
use crate::scaling;
use std::borrow::Cow;
use std::sync::Arc;

/// Less work than this is over before threads could start.
const FLOPS_WORTH_THREADS: f64 = 2e7;

pub struct Setup {
    pub analysis: Analysis,
    /// S, in the order of the analysis.
    pub scale: Vec<f64>,
    pub hermitian: bool,
    /// The columns of the fixed rows, which solves move to the right-hand side.
    pub fixed: Arc<Fixed>,
    pub options: Options,
    pub budget: Budget,
    pub disk: Disk,
    pub executor: Executor,
    /// Those of the matrix in the order of the analysis.
    pub slices: RowSlices,
    pub scaling: &'static str,
    /// The largest entry of S·A·S.
    pub largest: f64,
    /// The largest entry of its smallest row that is not empty, as a share of that; 1 if S equilibrates.
    pub smallest_row: f64,
    /// That of this rank.
    pub footprint: Footprint,
    pub part: Part,
}

impl Setup {
    /// Also returns the matrix in the order of the analysis.
    pub fn new<T: Field, W: Field>(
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
        let structure = &*analysis.structure;
        let memory = options.memory_budget();
        let method = scaling_for(&analysis.method, options);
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
        let executor = Self::executor(&analysis, &footprint);

        // Ruiz's passes are several times faster after the permutation, where neighbours lie close together.
        let scales_first = known.is_none() && (*method != Scaling::Ruiz || options.is_version_1);
        a.check_values()?;
        trace::step("scale");
        let known = match scales_first {
            true => {
                let slices = &RowSlices::new(&a, &executor)?;
                Some(scaling::find(Sliced { matrix: &a, slices, executor: &executor }, method)?)
            }
            false => known,
        };
        let in_order = |scale: Vec<f64>| loops::tabulate(&executor, a.n(), |k| scale[structure.order[k] as usize]);
        let known = known.map(in_order).transpose()?;

        trace::step("permute");
        let position = positions_in(&structure.order, &executor)?;
        let matrix: SymmetricMatrix<W> = if footprint.stores_matrix {
            let spill = Spill { disk: disk.clone(), bytes: footprint.sorting };
            a.permuted_into_store(&position, spill, footprint.tallest, &executor)?
        } else {
            a.permuted_within(&position, &executor, footprint.sorting)?
        };
        trace::step("free");
        loops::free(&executor, position);
        if let Cow::Owned(a) = a {
            a.columns.free(&executor);
        }
        let setup = Self::with_executor((&matrix, known), (analysis, footprint), executor, options, disk)?;
        if setup.analysis.forecast().flops > FLOPS_WORTH_THREADS {
            system::release_free_memory();
        }
        trace::step("factor");
        Ok((setup, matrix))
    }

    /// For a matrix that is in the order of the analysis already; so is the `known` scaling.
    pub fn ordered<W: Field>(
        (a, known): (&SymmetricMatrix<W>, Option<&[f64]>),
        (analysis, footprint): (&Analysis, Footprint),
        options: &Options,
        disk: &Disk,
    ) -> Result<Self> {
        let method = scaling_for(&analysis.method, options);
        let order = &analysis.structure.order;
        let executor = Self::executor(analysis, &footprint);
        let known = match (known, method) {
            (Some(known), _) => Some(collected(known.iter().copied())?),
            (None, Scaling::Given(_)) => {
                let given = scaling::find(Sliced::whole(a), method)?;
                Some(collected(order.iter().map(|&variable| given[variable as usize]))?)
            }
            _ => None,
        };
        a.check_values()?;
        Self::with_executor((a, known), (analysis.reused(), footprint), executor, options, disk)
    }

    fn with_executor<W: Field>(
        (a, known): (&SymmetricMatrix<W>, Option<Vec<f64>>),
        (analysis, footprint): (Analysis, Footprint),
        executor: Executor,
        options: &Options,
        disk: &Disk,
    ) -> Result<Self> {
        trace::step("scale");
        let method = scaling_for(&analysis.method, options);
        let slices = RowSlices::new(a, &executor)?;
        let sliced = Sliced { matrix: a, slices: &slices, executor: &executor };
        let mut scale = known.map_or_else(|| scaling::find(sliced, method), Ok)?;
        let largest = scaling::normalize(sliced, &mut scale)?;
        let part = Part::new(&analysis.structure, options.ranks.rank(), options.ranks.size());
        let footprint = footprint.of_rank(&analysis.structure, &part.mapping, part.rank);
        Ok(Self {
            part,
            smallest_row: scaling::smallest_row(sliced, &scale, method)?,
            scaling: method.name(),
            analysis,
            scale,
            hermitian: a.hermitian,
            fixed: a.fixed.clone(),
            options: options.clone(),
            budget: Budget::new(footprint.ledger(options.memory_budget())),
            disk: disk.clone(),
            executor,
            slices,
            largest,
            footprint,
        })
    }

    /// `matrix` must be the one that this was made with, in the order of the analysis.
    pub fn sliced<'a, W>(&'a self, matrix: &'a SymmetricMatrix<W>) -> Sliced<'a, W> {
        Sliced { matrix, slices: &self.slices, executor: &self.executor }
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

    pub(super) fn executor(analysis: &Analysis, footprint: &Footprint) -> Executor {
        Executor::if_worthwhile(analysis.forecast().flops > FLOPS_WORTH_THREADS, footprint.threads)
    }

    /// About what a saved folder holds beside the factor's records.
    pub(super) fn bytes_beside_factor<W>(&self, matrix: &SymmetricMatrix<W>) -> usize {
        let structure = self.structure();
        memory_bytes::<W>(matrix.n(), matrix.entries())
            + Structure::bytes_for(structure.n(), structure.blocks.len(), structure.rows.len())
            + 4 * structure.n()
    }

    pub fn ranks(&self) -> &Ranks {
        &self.options.ranks
    }

    pub fn structure(&self) -> &Structure {
        &self.analysis.structure
    }
}
