//! How the budget is divided between an inversion, its results and the list of wanted entries.

use crate::analysis::{Structure, inverse};
use crate::api::solver::Solver;
use crate::error::{Error, Result, Stage};
use crate::inverse::{Entries, Outside, least_ledger, longest_column};
use crate::matrix::{Sorter, Spill, SymmetricMatrix, memory_bytes};
use crate::resources::Lease;
use crate::scalar::Scalar;
use crate::solve::SolveMemory;

/// The wanted pattern stays in memory if it takes at most this share of what can be spared.
const PATTERN_SHARE: usize = 4;

impl<T: Scalar> Solver<T> {
    /// The `pattern` in the order of the analysis, with its memory. It is refused at once if a later step would be.
    pub(super) fn in_order(
        &self,
        pattern: &SymmetricMatrix<T>,
        structure: &Structure,
        longest: usize,
    ) -> Result<(SymmetricMatrix<f32>, Lease)> {
        let setup = &self.factor.setup;
        let n = pattern.n();
        let count = pattern.entries();
        let lists = self.lease(2 * n * size_of::<u32>())?;
        let position = inverse(&structure.order)?;
        let longest_in_order = longest_column(pattern, |variable| position[variable] as usize)?;
        let in_memory = memory_bytes::<f32>(n, count) + n * size_of::<usize>();
        let sorting = Sorter::<f32>::least_bytes(n, count, longest_in_order).min(in_memory);
        let later = Entries::<T>::least_bytes(n, count, longest) + Outside::bytes(n);
        let bytes = self.set_aside(sorting + later, self.least_to_solve(), |spare| {
            (sorting + spare / PATTERN_SHARE).min(in_memory)
        })?;
        let space = setup.budget.lease(bytes)?;
        let spill = (bytes < in_memory).then(|| (Spill { disk: setup.disk.clone(), bytes }, longest_in_order));
        let ordered = pattern.permuted::<f32>(&position, spill)?;
        drop((lists, space, position));
        let lease = self.lease(ordered.bytes())?;
        Ok((ordered, lease))
    }

    pub(super) fn least_to_solve(&self) -> usize {
        let n = self.report().n;
        SolveMemory::new::<T::Double>(n, Structure::window(self.factor.setup.options.block_width).min(n)).least
    }

    pub(super) fn lease(&self, bytes: usize) -> Result<Lease> {
        self.factor.lock()?[0].source().make_room(bytes)?;
        self.factor.setup.budget.lease(bytes)
    }

    /// Frees what `wanted` asks for, given the bytes that are over once `least` are taken beside the inversion, or beside
    /// `solving` bytes if those are more. Returns that figure.
    pub(super) fn set_aside(&self, least: usize, solving: usize, wanted: impl FnOnce(usize) -> usize) -> Result<usize> {
        /// More threads take half of a larger budget, and lists a little.
        const BUDGET_PER_BYTE: usize = 3;
        let setup = &self.factor.setup;
        let factors = self.factor.lock()?;
        let mut source = factors[0].source();
        let room = setup.budget.available() + source.resident_bytes();
        let needed = least + least_ledger(setup, &source).max(solving);
        let budget = setup.options.memory_budget();
        let refusal = || Error::budget(Stage::Inverse, budget, budget + BUDGET_PER_BYTE * (needed - room));
        let bytes = wanted(room.checked_sub(needed).ok_or_else(refusal)?);
        source.make_room(bytes).map(|_| bytes)
    }

    pub(super) fn room_for(&self, count: usize, longest: usize, solving: usize) -> Result<Entries<T>> {
        let n = self.report().n;
        let least = Entries::<T>::bytes(n, count, longest, 0);
        let bytes = self.set_aside(least, solving, |spare| Entries::<T>::bytes(n, count, longest, spare))?;
        Entries::new(&self.factor.setup, count, longest, bytes)
    }
}
