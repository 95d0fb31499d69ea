//! One run of the factorization, and what it leaves.

use super::Setup;
use super::block::{Context, Scaled, Workspace};
use super::schedule::{self, Outcome, Plan};
use super::storage::Shelf;
use super::tally::Tally;
use crate::analysis::{Structure, flops};
use crate::dense::{Kernels, Rules};
use crate::error::{Error, Result, Stage};
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Precision};
use crate::resources::{Scratch, locked};
use crate::scalar::Field;
use std::sync::{Mutex, MutexGuard};

/// What may differ between two factorizations of one matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attempt {
    /// `Double` or `Single`.
    pub precision: Precision,
    pub threshold: f64,
    pub zero_tolerance: f64,
    pub static_pivot: Option<f64>,
}

impl Attempt {
    pub fn first(options: &Options) -> Self {
        let Options { threshold, zero_tolerance, static_pivot, .. } = *options;
        Self { precision: Precision::Double, threshold, zero_tolerance, static_pivot }
    }
}

/// L and D. Their values never change, but a solve that needs the memory moves them to the store.
pub struct Factorization {
    pub attempt: Attempt,
    pub tally: Tally,
    pub phases: usize,
    shelf: Mutex<Box<Shelf>>,
}

impl Factorization {
    /// Factors `matrix`, which is in the order of the analysis.
    pub fn new<W: Field>(setup: &Setup, matrix: &SymmetricMatrix<W>, attempt: Attempt) -> Result<Self> {
        let overgrown = || Error::numerical("the delayed pivots are too many to count");
        Self::within(setup, matrix, attempt, u64::MAX)?.ok_or_else(overgrown)
    }

    /// Gives up, with nothing, once delays have added more than `excess_limit` entries.
    pub(super) fn within<W: Field>(
        setup: &Setup,
        matrix: &SymmetricMatrix<W>,
        attempt: Attempt,
        excess_limit: u64,
    ) -> Result<Option<Self>> {
        let outcome = match attempt.precision {
            Precision::Single => run::<W, W::Single>(setup, matrix, attempt, excess_limit)?,
            _ => run::<W, W>(setup, matrix, attempt, excess_limit)?,
        };
        let Outcome::Done { shelf, tally, phases } = outcome else { return Ok(None) };
        Ok(Some(Self { attempt, tally, phases, shelf: Mutex::new(shelf) }))
    }

    pub fn shelf(&self) -> MutexGuard<'_, Box<Shelf>> {
        locked(&self.shelf)
    }
}

fn run<W: Field, S: Field>(
    setup: &Setup,
    matrix: &SymmetricMatrix<W>,
    attempt: Attempt,
    excess_limit: u64,
) -> Result<Outcome> {
    let (structure, options) = (setup.structure(), &setup.options);
    let (n, kernels) = (structure.n(), Kernels::<S>::new(options.kernel));
    let (block_width, window) = (options.block_width.min(n), Structure::window(options.block_width).min(n));
    let unit = if setup.largest > 0.0 { setup.largest } else { 1.0 };
    let context = Context {
        structure,
        entries: &Scaled { matrix, scale: &setup.scale },
        rules: Rules {
            threshold: attempt.threshold,
            zero: attempt.zero_tolerance * unit,
            static_pivot: attempt.static_pivot.map(|size| size * unit),
            positive_definite: options.positive_definite,
            hermitian: setup.hermitian,
        },
        kernels,
        budget: &setup.budget,
        disk: &setup.disk,
        block_width,
        window,
        scratch: Scratch::new(move || Workspace::new(kernels, n, block_width, window)),
    };
    let counted = Mutex::new((0, 0));
    let progress = |finished: usize, phase: usize| {
        let (blocks, done) = &mut *locked(&counted);
        let newly = &structure.blocks[std::mem::replace(blocks, finished)..finished];
        *done += newly.iter().map(|block| flops(block.width as usize, block.below as usize)).sum::<u128>();
        options
            .watcher
            .tell(Stage::Factor, *done as f64 / setup.analysis.forecast().flops, phase, || setup.disk.traffic())
    };
    let plan = Plan { workers: &setup.workers, headroom: setup.footprint.headroom, excess_limit, progress: &progress };
    setup.workers.enter(|| schedule::run(&context, &plan))
}
