//! One run of the factorization, and what it leaves.

use super::block::{Context, Scaled, Workspace};
use super::journal::{Journal, Start};
use super::schedule::{self, Keeping, Outcome, Plan};
use super::storage::Shelf;
use super::tally::Tally;
use super::{Attempt, Setup};
use crate::analysis::{Structure, flops};
use crate::dense::{Kernels, Rules};
use crate::error::{Error, Result, Stage};
use crate::matrix::SymmetricMatrix;
use crate::resources::{Scratch, locked};
use crate::scalar::Field;
use std::sync::{Mutex, MutexGuard};

/// When a run gives up.
#[derive(Clone, Copy)]
pub struct Patience {
    /// The most entries that delays may add.
    pub excess: u64,
    /// Whether it goes on after a zero pivot.
    pub zero_pivots: bool,
}

/// L and D. Their values never change, but a solve that needs the memory moves them to the store.
pub struct Factorization {
    pub attempt: Attempt,
    pub tally: Tally,
    pub phases: usize,
    pub resumed_phases: usize,
    /// Whether its pieces come from a folder, and so may hold anything.
    pub is_opened: bool,
    shelf: Mutex<Box<Shelf>>,
}

impl Factorization {
    /// Factors `matrix`, which is in the order of the analysis.
    pub fn new<W: Field>(setup: &Setup, matrix: &SymmetricMatrix<W>, attempt: Attempt) -> Result<Self> {
        Self::expect_whole(Self::within(
            setup,
            matrix,
            attempt,
            Patience { excess: u64::MAX, zero_pivots: true },
            None,
        )?)
    }

    pub(super) fn restored(attempt: Attempt, tally: Tally, phases: usize, shelf: Shelf) -> Self {
        Self { attempt, tally, phases, resumed_phases: 0, is_opened: true, shelf: Mutex::new(Box::new(shelf)) }
    }

    /// For a run that had no reason to give up.
    pub(super) fn expect_whole(outcome: Option<Self>) -> Result<Self> {
        outcome.ok_or_else(|| Error::numerical("the delayed pivots are too many to count"))
    }

    /// Nothing, if it gives up.
    pub(super) fn within<W: Field>(
        setup: &Setup,
        matrix: &SymmetricMatrix<W>,
        attempt: Attempt,
        patience: Patience,
        mut journal: Option<&mut Journal>,
    ) -> Result<Option<Self>> {
        let bytes = setup.factor_bytes(attempt);
        let (disk, checkpoint) = match journal.as_mut().map(|journal| journal.begin(setup, attempt)).transpose()? {
            Some(Start::Futile) => return Ok(None),
            Some(Start::Resumed(input)) => (input.disk.clone(), Some(input)),
            Some(Start::Fresh(disk)) => {
                disk.check((bytes + setup.bytes_beside_factor(matrix)) as u64).map(|()| (disk, None))?
            }
            None => {
                let spilled = setup.in_core_bytes(attempt).saturating_sub(setup.budget.available()).min(bytes);
                if spilled > 0 {
                    setup.disk.check(spilled as u64)?;
                }
                // Files of its own can be linked into a folder later.
                (setup.disk.temporary(setup.options.temporary_store()), None)
            }
        };
        let run = if attempt.is_single { run::<W, W::Single> } else { run::<W, W> };
        let outcome = run(setup, matrix, (attempt, patience), Keeping { disk, journal, checkpoint })?;
        let Outcome::Done { shelf, tally, phases, resumed_phases } = outcome else { return Ok(None) };
        Ok(Some(Self { attempt, tally, phases, resumed_phases, is_opened: false, shelf: Mutex::new(shelf) }))
    }

    /// Whether it is a backward stable factorization of the matrix itself, to double precision.
    pub fn is_faithful(&self) -> bool {
        const HARMLESS_GROWTH: f64 = 1e4;
        !self.attempt.is_single && self.tally.perturbed == 0 && self.tally.growth <= HARMLESS_GROWTH
    }

    pub fn shelf(&self) -> MutexGuard<'_, Box<Shelf>> {
        locked(&self.shelf)
    }
}

fn run<W: Field, S: Field>(
    setup: &Setup,
    matrix: &SymmetricMatrix<W>,
    (attempt, patience): (Attempt, Patience),
    keeping: Keeping,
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
    let plan = Plan { workers: &setup.workers, headroom: setup.footprint.headroom, patience, progress: &progress };
    setup.workers.enter(|| schedule::run(&context, &plan, keeping))
}
