//! What all factorizations of one matrix share: its analysis, its scaling and the resources.

use crate::analysis::{Analysed, Analysis, Demand, Footprint, Structure, scaling_for, spill};
use crate::error::{Error, Result, Stage};
use crate::matrix::{RowSlices, Sliced, Spill, SymmetricMatrix, memory_bytes, positions_in};
use crate::options::{Options, Scaling, Symmetry};
use crate::resources::fallible::collected;
use crate::resources::{Budget, Disk, Executor, loops, system, trace};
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
    /// Those of the matrix in the order of the analysis.
    pub slices: RowSlices,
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

        let scaled = |executor: &Executor| -> Result<(Vec<f64>, f64)> {
            trace::step("scale");
            let slices = if known.is_some() { RowSlices::whole() } else { RowSlices::new(&a, executor)? };
            let (scale, largest) = scale_of(Sliced { matrix: &a, slices: &slices, executor }, known, method)?;
            let ordered = loops::tabulate(executor, a.n(), |column| scale[structure.order[column] as usize])?;
            loops::free(executor, scale);
            Ok((ordered, largest))
        };
        let permuted = || {
            trace::step("permute");
            let position = positions_in(&structure.order, &executor)?;
            let matrix = if footprint.stores_matrix {
                let spill = Spill { disk: disk.clone(), bytes: footprint.sorting };
                a.permuted(&position, Some((spill, footprint.tallest)))
            } else {
                let scaling = scaling::workspace(method, a.n(), a.entries())
                    + executor.count() * RowSlices::bytes_per_thread(a.n());
                a.permuted_within(&position, &executor, footprint.sorting.saturating_sub(scaling))
            };
            loops::free(&executor, position);
            matrix
        };
        // Sorting into the store takes all the memory that is free.
        let side_by_side = if footprint.stores_matrix { Executor::serial() } else { &executor };
        let (scaled, matrix) = side_by_side.join(|| scaled(&executor), permuted);
        let (scale, largest) = scaled?;
        let matrix: SymmetricMatrix<W> = matrix?;

        trace::step("free");
        if let Cow::Owned(a) = a {
            a.columns.free(&executor);
        }
        if analysis.forecast().flops > FLOPS_WORTH_THREADS {
            system::release_free_memory();
        }
        trace::step("slice");
        let slices = RowSlices::new(&matrix, &executor)?;
        let sliced = Sliced { matrix: &matrix, slices: &slices, executor: &executor };
        let setup = Self {
            smallest_row: scaling::smallest_row(sliced, &scale, method)?,
            scaling: method.name(),
            analysis,
            scale,
            hermitian: matrix.hermitian,
            options: options.clone(),
            budget: Budget::new(footprint.ledger(memory)),
            disk: disk.clone(),
            executor,
            slices,
            largest,
            footprint,
        };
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
        let slices = RowSlices::new(a, &executor)?;
        let sliced = Sliced { matrix: a, slices: &slices, executor: &executor };
        let known = match (known, method) {
            (Some(known), _) => Some(collected(known.iter().copied())?),
            (None, Scaling::Given(_)) => {
                let given = scaling::find(sliced, method)?;
                Some(collected(order.iter().map(|&variable| given[variable as usize]))?)
            }
            _ => None,
        };
        let (scale, largest) = scale_of(sliced, known, method)?;
        Ok(Self {
            smallest_row: scaling::smallest_row(sliced, &scale, method)?,
            scaling: method.name(),
            analysis: analysis.reused(),
            scale,
            hermitian: a.hermitian,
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

    pub fn structure(&self) -> &Structure {
        &self.analysis.structure
    }
}

/// The rounded factors, from `known` ones or else by `method`, and the largest scaled entry.
fn scale_of<T: Field>(a: Sliced<T>, known: Option<Vec<f64>>, method: &Scaling) -> Result<(Vec<f64>, f64)> {
    a.matrix.check_values()?;
    let mut scale = known.map_or_else(|| scaling::find(a, method), Ok)?;
    scaling::normalize(a, &mut scale).map(|largest| (scale, largest))
}
