//! One selected inversion: its share of the budget, its progress, and the precision that it works in.

use super::context::{Context, Workspace};
use super::descent::Descent;
use super::front::LIST_BYTES;
use super::tree::{Tree, rows_under};
use super::wanted::Wanted;
use crate::analysis::{NONE, Structure};
use crate::dense::{Inverter, Kernels};
use crate::error::{Error, Result, Stage};
use crate::factor::{Factorization, PieceSource, Setup};
use crate::matrix::{Cursor, SymmetricMatrix};
use crate::resources::fallible::filled;
use crate::resources::{Budget, Scratch, locked, trace};
use crate::scalar::Field;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// A tile of this side stays in the second cache. A panel must have room for a 2×2 pivot.
const PANEL_WIDTHS: std::ops::RangeInclusive<usize> = 2..=128;
/// Progress is reported so many times, and whenever the store is read.
const REPORTS: u64 = 1024;
/// A factor that is in memory stays there, if this many times the peak of the fronts is free beside it.
const PEAKS_IN_CORE: usize = 2;

/// The blocks whose subtrees have wanted entries.
pub struct Selection {
    pub is_wanted: Vec<bool>,
}

fn panel_width(setup: &Setup) -> usize {
    setup.options.block_width.min(setup.structure().n()).clamp(*PANEL_WIDTHS.start(), *PANEL_WIDTHS.end())
}

/// A piece, a part that is made and one that streams by, and the lists of a few fronts.
pub fn least_ledger(setup: &Setup, source: &PieceSource) -> usize {
    let tallest = source.items().iter().map(|item| rows_under(&item.piece) + item.piece.pivots as usize).max();
    let tile = Budget::cost(panel_width(setup).pow(2) * source.value_size + 1);
    let beside_parts = source.least_to_stream() + 2 * LIST_BYTES * tallest.unwrap_or(0);
    (beside_parts + 2 * tile).max(beside_parts / 4 * 5)
}

impl Selection {
    pub fn all(structure: &Structure) -> Result<Self> {
        Ok(Self { is_wanted: filled(structure.blocks.len(), true)? })
    }

    /// For those entries of a `pattern` that have a place in the factor.
    pub fn of<T: Field>(structure: &Structure, pattern: &SymmetricMatrix<T>) -> Result<Self> {
        let mut is_wanted = filled(structure.blocks.len(), false)?;
        pattern.columns.for_each(|column, rows, _| {
            let is_wanted = &mut is_wanted[structure.block_of[column] as usize];
            *is_wanted = *is_wanted || rows.iter().any(|&row| structure.has_place(row, column as u32));
        })?;
        for (index, block) in structure.blocks.iter().enumerate().filter(|(_, block)| block.parent != NONE) {
            is_wanted[block.parent as usize] |= is_wanted[index];
        }
        Ok(Self { is_wanted })
    }

    /// `W` is the matrix's type in double precision. No pivot may be zero.
    pub fn invert<W: Field>(&self, setup: &Setup, factorization: &Factorization, wanted: &[Wanted]) -> Result<()> {
        trace::stage("inverse");
        factorization.check_labels::<W>(setup)?;
        let invert = if factorization.attempt.is_single { Self::invert_as::<W::Single> } else { Self::invert_as::<W> };
        invert(self, setup, &mut factorization.source(), wanted)
    }

    fn invert_as<S: Field>(&self, setup: &Setup, source: &mut PieceSource, wanted: &[Wanted]) -> Result<()> {
        let structure = setup.structure();
        let panel_width = panel_width(setup);
        let tree = Tree::new(structure, source.items(), &self.is_wanted, panel_width, size_of::<S>());
        let roots = tree.roots();
        let roots = || roots.others.iter().chain(&roots.dominant).map(|&root| &tree.nodes[root]);
        let peak = roots().map(|root| root.peak_bytes).max().unwrap_or(0);
        let room = peak.saturating_mul(PEAKS_IN_CORE).max(least_ledger(setup, source));
        source.make_room(if source.is_out_of_core() { room.saturating_mul(2) } else { room })?;

        let total = roots().map(|root| root.work).fold(1, u64::saturating_add);
        let meter = Meter { setup, total, done: AtomicU64::new(0), turn: Mutex::new(()), is_cancelled: false.into() };
        let kernels = Kernels::<S>::new(setup.options.kernel);
        let hermitian = setup.hermitian;
        let context = Context {
            structure,
            budget: &setup.budget,
            disk: &setup.disk,
            executor: &setup.executor,
            kernels,
            hermitian,
            panel_width,
            scratch: Scratch::new(move || Workspace {
                inverter: Inverter::new(kernels, panel_width, hermitian),
                cursor: Cursor::default(),
                found: Vec::new(),
            }),
            wanted,
            progress: &|work| meter.add(work),
        };
        Descent::new(&context, &tree, source).run()?;
        setup.options.callback.report(Stage::Inverse, 1.0, 0, || setup.disk.traffic())
    }
}

/// Counts the work of all threads for the user's callback, which they call in turn.
struct Meter<'a> {
    setup: &'a Setup,
    total: u64,
    done: AtomicU64,
    turn: Mutex<()>,
    is_cancelled: AtomicBool,
}

impl Meter<'_> {
    fn add(&self, work: u64) -> Result<()> {
        let callback = &self.setup.options.callback;
        if !callback.is_set() {
            return Ok(());
        } else if self.is_cancelled.load(Relaxed) {
            return Err(Error::cancelled());
        }
        let step = self.total.div_ceil(REPORTS);
        if work > 0 && self.done.fetch_add(work, Relaxed) % step + work < step {
            return Ok(());
        }
        let _turn = locked(&self.turn);
        let fraction = (self.done.load(Relaxed) as f64 / self.total as f64).min(1.0);
        let outcome = callback.report(Stage::Inverse, fraction, 0, || self.setup.disk.traffic());
        outcome.inspect_err(|_| self.is_cancelled.store(true, Relaxed))
    }
}
