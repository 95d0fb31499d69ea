//! One run of the factorization, and what it leaves.

use super::attempt::Attempt;
use super::block::{Context, Scaled, Truncation, Workspace};
use super::compressed_sizes::CompressedSizes;
use super::distribution::Distribution;
use super::journal::{Journal, Start};
use super::phase_report::PhaseReport;
use super::pieces::{Batch, PieceSource};
use super::pivots::Pivots;
use super::plan::Stretch;
use super::schedule::{self, Completed, Destination, Job, Limits};
use super::setup::Setup;
use super::tally::Tally;
use crate::analysis::{Structure, Tiling, flops};
use crate::dense::{Kernels, Rules};
use crate::error::{Error, ErrorKind, Origin, Result, Stage};
use crate::matrix::SymmetricMatrix;
use crate::resources::{Scratch, locked};
use crate::scalar::Field;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard};

/// Work that takes each piece while it is still in memory.
pub trait PieceConsumer: Sync {
    /// A run begins. It may take memory from the ledger.
    fn begin(&self, setup: &Setup, attempt: Attempt) -> Result<()>;
    /// The next pieces.
    fn take(&self, setup: &Setup, batch: &Batch);
    /// The run has come to nothing.
    fn abandon(&self);
}

/// Those that follow the runs of a first factorization.
#[derive(Default)]
pub struct Observers<'a> {
    pub journal: Option<&'a mut Journal>,
    pub consumer: Option<&'a dyn PieceConsumer>,
}

/// L and D. Their values never change, but a solve that needs the memory moves them to the store.
pub struct Factorization {
    pub attempt: Attempt,
    pub tally: Tally,
    pub phases: usize,
    pub resumed_phases: usize,
    /// Of the phases that this process ran.
    pub phase_reports: Vec<PhaseReport>,
    /// A D that the user has put in place of that in the pieces.
    pub replaced: Option<Arc<Pivots>>,
    /// Pieces from a folder are taken to have them only after [`check_labels`](Self::check_labels).
    pub(super) has_sound_labels: AtomicBool,
    /// Whether the zero pivots are known to be noise, and the others not.
    pub rank_is_certain: bool,
    /// A relative change in the entries of A that is known to make a kept pivot zero; 1 if none is.
    pub distance_to_singular: f64,
    pub distribution: Distribution,
    /// The blocks with low-rank tiles, on all ranks.
    pub(super) compressed: Vec<CompressedSizes>,
    source: Mutex<Box<PieceSource>>,
}

impl Factorization {
    /// Factors `matrix`, which is in the order of the analysis. If compression may be what makes it break down, a more
    /// exact attempt follows.
    pub fn new<W: Field>(setup: &Setup, matrix: &SymmetricMatrix<W>, attempt: Attempt) -> Result<Self> {
        let limits = Limits { excess: u64::MAX, zero_pivots: true };
        let outcome = Self::within(setup, matrix, attempt, limits, &mut Observers::default());
        let next = attempt.compress.and_then(|_| attempt.more_exact(setup, attempt.positive_definite));
        match (outcome, next) {
            (Err(error), Some(next)) if error.kind() == ErrorKind::Numerical => Self::new(setup, matrix, next),
            (outcome, _) => Self::expect_whole(outcome?),
        }
    }

    pub(super) fn restored(attempt: Attempt, tally: Tally, phases: usize, source: PieceSource) -> Self {
        let phase_reports = Vec::new();
        let source = Mutex::new(Box::new(source));
        Self {
            attempt,
            tally,
            phases,
            resumed_phases: 0,
            phase_reports,
            replaced: None,
            has_sound_labels: AtomicBool::new(false),
            rank_is_certain: false,
            distance_to_singular: 1.0,
            distribution: Distribution::default(),
            compressed: Vec::new(),
            source,
        }
    }

    /// For a run that had no reason to give up.
    pub(super) fn expect_whole(outcome: Option<Self>) -> Result<Self> {
        outcome.ok_or_else(Error::giving_up)
    }

    /// Nothing, if it gives up.
    pub(super) fn within<W: Field>(
        setup: &Setup,
        matrix: &SymmetricMatrix<W>,
        attempt: Attempt,
        limits: Limits,
        observers: &mut Observers,
    ) -> Result<Option<Self>> {
        let outcome = setup.ranks().together(|| Self::on_this_rank(setup, matrix, attempt, limits, observers));
        match outcome {
            Err(error) if error.origin == Origin::GivingUp => {
                observers.consumer.into_iter().for_each(PieceConsumer::abandon);
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    fn on_this_rank<W: Field>(
        setup: &Setup,
        matrix: &SymmetricMatrix<W>,
        attempt: Attempt,
        limits: Limits,
        observers: &mut Observers,
    ) -> Result<Self> {
        let ranks = setup.ranks();
        setup.agree(matrix, attempt)?;
        let sent_before = ranks.sent_bytes();
        let bytes = setup.factor_bytes(attempt);
        let mut journal = observers.journal.as_deref_mut();
        // A rank has only some of the pieces that a sweep needs.
        let consumer = observers.consumer.filter(|_| ranks.is_alone());
        consumer.map(|consumer| consumer.begin(setup, attempt)).transpose()?;
        let (disk, checkpoint) = match journal.as_mut().map(|journal| journal.begin(setup, attempt)).transpose()? {
            Some(Start::Futile) => return Err(Error::giving_up()),
            Some(Start::Resumed(checkpoint)) => (checkpoint.state.disk.clone(), Some(checkpoint)),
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
        let outcome = run(setup, matrix, attempt, limits, consumer, Destination { disk, journal, checkpoint })?;
        let Completed { pieces, tally: own, resumed_phases, phase_reports } = outcome.ok_or_else(Error::giving_up)?;
        let sent = ranks.sent_bytes() - sent_before;
        let mut tally = Tally::default();
        ranks.gather(own)?.iter().for_each(|each| tally.add(each));
        if tally.excess > limits.excess {
            return Err(Error::giving_up());
        }
        let most = |count: usize| Ok::<_, Error>(ranks.gather(count)?.into_iter().fold(count, usize::max));
        let compressed = if tally.low_rank_tiles > 0 { CompressedSizes::of_all(&pieces, ranks)? } else { Vec::new() };
        let phases = most(resumed_phases + phase_reports.len())?;
        let mut factorization = Self {
            resumed_phases: most(resumed_phases)?,
            phase_reports,
            has_sound_labels: AtomicBool::new(resumed_phases == 0),
            compressed,
            ..Self::restored(attempt, tally, phases, pieces)
        };
        factorization.distribute::<W>(setup, own.flops as f64, sent)?;
        // Unless the user has said what counts as zero, only A can confirm a zero pivot.
        factorization.rank_is_certain =
            factorization.has_gap(setup) && (tally.zero == 0 || setup.options.zero_tolerance.is_some());
        Ok(factorization)
    }

    /// Pivots below this share of the largest scaled entry may be rounding noise.
    pub fn noise_level(&self, setup: &Setup) -> f64 {
        /// No scaled pivot this small can be told from zero by its size, whatever the zero tolerance.
        const LEAST_NOISE: f64 = 1e-12;
        // Threshold pivoting lets noise grow, the more so among many zero pivots.
        let margin = if self.tally.zero > 0 { 1e4 } else { 10.0 };
        self.attempt.zero_tolerance.max(LEAST_NOISE * setup.smallest_row) * margin
    }

    /// Whether all pivots that were kept are above that.
    pub fn has_gap(&self, setup: &Setup) -> bool {
        self.tally.largest_inverse * setup.largest * self.noise_level(setup) < 1.0
    }

    /// Whether it has been rounded to 32 bits or compressed.
    pub fn is_approximate(&self) -> bool {
        self.attempt.is_single || self.tally.low_rank_tiles > 0
    }

    /// Whether it is a backward stable factorization of the matrix itself, to double precision.
    pub fn is_faithful(&self) -> bool {
        const HARMLESS_GROWTH: f64 = 1e4;
        !self.is_approximate() && self.tally.perturbed == 0 && self.tally.growth <= HARMLESS_GROWTH
    }

    pub fn source(&self) -> MutexGuard<'_, Box<PieceSource>> {
        locked(&self.source)
    }
}

/// The first blocks of the present stretch, and the forecast flops of all that this rank has finished.
struct Counted {
    blocks: Range<usize>,
    flops: u128,
}

/// `S` is the type of the factor.
fn run<W: Field, S: Field>(
    setup: &Setup,
    matrix: &SymmetricMatrix<W>,
    attempt: Attempt,
    limits: Limits,
    consumer: Option<&dyn PieceConsumer>,
    destination: Destination,
) -> Result<Option<Completed>> {
    let structure = setup.structure();
    let options = &setup.options;
    let n = structure.n();
    let kernels = Kernels::<S>::new(options.kernel);
    let block_width = options.block_width.min(n);
    let window = Structure::window(options.block_width).min(n);
    let unit = if setup.largest > 0.0 { setup.largest } else { 1.0 };
    let tiling = Tiling::new(options.block_width);
    let compression = attempt.compress.map(|tolerance| Truncation { tiling, tolerance: tolerance * unit });
    let part = &setup.part;
    let owns = |column: u32| setup.ranks().is_alone() || part.owns(structure.block_of[column as usize] as usize);
    let context = Context {
        structure,
        entries: &Scaled::new(matrix, &setup.scale, &owns),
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
        headroom: setup.footprint.headroom,
        fill: options.phase_fill,
        limits,
        progress: &progress,
        consume: &|batch| consumer.into_iter().for_each(|consumer| consumer.take(setup, batch)),
    };
    schedule::factor(context, job, destination)
}
