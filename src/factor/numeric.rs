//! One run of the factorization, and what it leaves.

use super::attempt::Attempt;
use super::block::Scaled;
use super::bordered::{Bordered, Bordering};
use super::complement::Complement;
use super::compressed_sizes::CompressedSizes;
use super::distribution::Distribution;
use super::engine::{PieceConsumer, Problem, run};
use super::journal::{Journal, Start};
use super::phase_report::PhaseReport;
use super::pieces::PieceSource;
use super::pivots::Pivots;
use super::schedule::{Completed, Destination, Limits};
use super::setup::Setup;
use super::tally::Tally;
use crate::error::{Error, ErrorKind, Origin, Result};
use crate::matrix::SymmetricMatrix;
use crate::resources::locked;
use crate::scalar::Field;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard};

/// Those that follow the runs of a first factorization.
pub struct Observers<'a, W> {
    pub journal: Option<&'a mut Journal>,
    pub consumer: Option<&'a dyn PieceConsumer>,
    /// It is for exact runs of a process on its own, without a journal or a consumer.
    pub border: Option<Bordering<'a, W>>,
}

impl<W> Default for Observers<'_, W> {
    fn default() -> Self {
        Self { journal: None, consumer: None, border: None }
    }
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
    /// What its border has left, unless it had none or no room for one.
    pub complement: Option<Mutex<Complement>>,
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
            complement: None,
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
        observers: &mut Observers<W>,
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
        observers: &mut Observers<W>,
    ) -> Result<Self> {
        let ranks = setup.ranks();
        setup.agree(matrix, attempt)?;
        let sent_before = ranks.sent_bytes();
        let bordered = observers.border.map(|border| Bordered::new(setup, border)).transpose()?.flatten();
        let beside = bordered.as_ref().map_or(0, |bordered| bordered.added_bytes(setup));
        let bytes = setup.factor_bytes(attempt) + beside;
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
                let spilled =
                    (setup.in_core_bytes(attempt) + beside).saturating_sub(setup.budget.available()).min(bytes);
                if spilled > 0 {
                    setup.disk.check(spilled as u64)?;
                }
                // Files of its own can be linked into a folder later.
                (setup.disk.temporary(setup.options.temporary_store()), None)
            }
        };
        let destination = Destination { disk, journal, checkpoint };
        let owns =
            |column: u32| ranks.is_alone() || setup.part.owns(setup.structure().block_of[column as usize] as usize);
        let scaled = &Scaled::new(matrix, &setup.scale, &owns);
        let outcome = match &bordered {
            Some(bordered @ Bordered { structure, part, headroom, .. }) => {
                let problem = Problem { structure, part, headroom: *headroom, entries: &bordered.entries(scaled) };
                run(setup, problem, attempt, limits, consumer, destination)
            }
            None if attempt.is_single => {
                run::<W::Single>(setup, Problem::plain(setup, scaled), attempt, limits, consumer, destination)
            }
            None => run::<W>(setup, Problem::plain(setup, scaled), attempt, limits, consumer, destination),
        };
        let completed = outcome?.ok_or_else(Error::giving_up)?;
        let (Completed { pieces, tally: own, resumed_phases, phase_reports }, complement) = match bordered {
            Some(bordered) => bordered.separate(setup, completed).map(|(factor, rest)| (factor, Some(rest.into())))?,
            None => (completed, None),
        };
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
            complement,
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
