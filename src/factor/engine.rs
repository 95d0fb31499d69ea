//! Gives the schedule all that one run needs: the rules of pivoting, the kernels, the work space and the progress.

use super::attempt::Attempt;
use super::block::{Context, Entries, Truncation, Workspace};
use super::pieces::Batch;
use super::plan::{Part, Stretch};
use super::schedule::{self, Completed, Destination, Job, Limits};
use super::setup::Setup;
use crate::analysis::{Structure, Tiling, flops};
use crate::dense::{Kernels, Rules};
use crate::error::{Result, Stage};
use crate::resources::{Scratch, locked};
use crate::scalar::Field;
use std::ops::Range;
use std::sync::Mutex;

/// Work that takes each piece while it is still in memory.
pub trait PieceConsumer: Sync {
    /// A run begins. It may take memory from the ledger.
    fn begin(&self, setup: &Setup, attempt: Attempt) -> Result<()>;
    /// The next pieces.
    fn take(&self, setup: &Setup, batch: &Batch);
    /// The run has come to nothing.
    fn abandon(&self);
}

/// The first blocks of the present stretch, and the forecast flops of all that this rank has finished.
struct Counted {
    blocks: Range<usize>,
    flops: u128,
}

/// The matrix that a run factors, in the type `S` of the factor.
pub struct Problem<'a, S> {
    pub structure: &'a Structure,
    pub part: &'a Part,
    pub headroom: usize,
    pub entries: &'a dyn Entries<S>,
}

impl<'a, S> Problem<'a, S> {
    pub fn plain(setup: &'a Setup, entries: &'a dyn Entries<S>) -> Self {
        Self { structure: setup.structure(), part: &setup.part, headroom: setup.footprint.headroom, entries }
    }
}

/// Nothing, if it gives up.
pub fn run<S: Field>(
    setup: &Setup,
    Problem { structure, part, headroom, entries }: Problem<S>,
    attempt: Attempt,
    limits: Limits,
    consumer: Option<&dyn PieceConsumer>,
    destination: Destination,
) -> Result<Option<Completed>> {
    let options = &setup.options;
    let n = structure.n();
    let kernels = Kernels::<S>::new(options.kernel);
    let block_width = options.block_width.min(n);
    let window = Structure::window(options.block_width).min(n);
    let unit = if setup.largest > 0.0 { setup.largest } else { 1.0 };
    let tiling = Tiling::new(options.block_width);
    let compression = attempt.compress.map(|tolerance| Truncation { tiling, tolerance: tolerance * unit });
    let context = Context {
        structure,
        first_kept: setup.structure().blocks.len(),
        entries,
        rules: Rules {
            threshold: attempt.threshold,
            zero: attempt.zero_tolerance * unit,
            static_pivot: attempt.static_pivot.map(|size| size * unit),
            positive_definite: attempt.positive_definite,
            hermitian: setup.hermitian,
        },
        compression,
        kernels,
        budget: &setup.budget,
        disk: &setup.disk,
        executor: &setup.executor,
        block_width,
        window,
        scratch: &Scratch::new(move || Workspace::new(kernels, n, block_width, window, compression.and(Some(tiling)))),
    };
    // Tasks call it too: in turn, and never with less than it has been told.
    let counted = Mutex::new(Counted { blocks: 0..0, flops: 0 });
    let flops_of = |blocks: Range<usize>| -> u128 {
        structure.blocks[blocks].iter().map(|block| flops(block.width as usize, block.below as usize)).sum()
    };
    let all_flops: u128 = part.mapping.blocks_of(part.rank).filter(|_| options.callback.is_set()).map(flops_of).sum();
    let progress = |stretch: &Stretch, next: usize, phase: usize| {
        if !options.callback.is_set() {
            return Ok(());
        }
        let mut counted = locked(&counted);
        let start =
            if counted.blocks.start == stretch.blocks.start { counted.blocks.end } else { stretch.blocks.start };
        counted.flops += part.own_among(stretch, start..next).map(flops_of).sum::<u128>();
        counted.blocks = stretch.blocks.start..next.max(start);
        let fraction = counted.flops as f64 / all_flops.max(1) as f64;
        options.callback.report(Stage::Factor, fraction, phase, || setup.disk.traffic())
    };
    let job = Job {
        part,
        ranks: setup.ranks(),
        capacity: setup.budget.available(),
        headroom,
        fill: options.phase_fill,
        limits,
        progress: &progress,
        consume: &|batch| consumer.into_iter().for_each(|consumer| consumer.take(setup, batch)),
    };
    schedule::factor(context, job, destination)
}
