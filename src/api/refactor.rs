//! New values for a solver, with the analysis that it has.

use super::solver::Solver;
use crate::analysis::inverse;
use crate::error::{Error, Result, Stage};
use crate::factor::{Factored, Setup};
use crate::matrix::{Spill, SymmetricMatrix, memory_bytes};
use crate::options::Precision;
use crate::resources::{Budget, locked, trace};
use crate::scalar::Scalar;
use std::borrow::Cow;
use std::time::Instant;

impl<T: Scalar> Solver<T> {
    /// Factors new values with the same analysis and options, and with the old scaling if
    /// [`Options::reuse_scaling`](crate::Options::reuse_scaling) says so. Once 32 bits or a tolerance of compression
    /// have failed, it goes straight to what followed them.
    ///
    /// # Errors
    /// An input error, which leaves the solver as it was, for an entry outside the pattern that was analysed. After
    /// the other errors of [`Analysis::factor`](crate::Analysis::factor) there is no factor until this succeeds.
    pub fn refactor(&mut self, matrix: SymmetricMatrix<T>) -> Result<()> {
        self.replace_factor(|solver| solver.factor_new_values(matrix))
    }

    fn factor_new_values(&mut self, matrix: SymmetricMatrix<T>) -> Result<Self> {
        let started = Instant::now();
        self.factor.together(|| self.factor.setup.structure().check_fit(&matrix, &self.factor.setup.executor))?;
        let pages = self.discard(matrix.bytes());
        drop((self.matrix.take(), self.unshifted.take()));
        let setup = &mut self.factor.setup;
        let scale = (setup.options.reuse_scaling && !setup.scale.is_empty()).then(|| setup.user_scale()).transpose()?;
        setup.scale = Vec::new();
        let analysed = (setup.analysis.reused(), scale);
        trace::stage("factor");
        let (setup, ordered) = Setup::new(Cow::Owned(matrix), analysed, &setup.options, &setup.disk)?;
        setup.budget.inherit_pages(pages);
        Self::vetted(Factored::of_ordered(setup, ordered, started)?)
    }

    /// Factors A − shift·M, where A is the matrix that the solver was last given, and M is `mass` or else the identity.
    /// Shifts do not add up. A is neither read nor permuted again, and a copy of it is kept within the budget.
    ///
    /// ```
    /// use oocldl::{Options, Solver, SymmetricMatrix};
    ///
    /// let a = SymmetricMatrix::from_triplets(2, [(0, 0, 2.0), (1, 0, 1.0), (1, 1, 2.0)])?;
    /// let mut solver = Solver::new(a, &Options::new())?;
    /// for (shift, below) in [(4.0, 2), (2.0, 1), (0.0, 0)] {
    ///     solver.shift(shift, None)?;
    ///     assert_eq!(solver.inertia().map(|inertia| inertia.negative), Some(below));
    /// }
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// An input error for an entry of M outside the pattern that was analysed, and a budget error if the copy does not
    /// fit; both leave the solver as it was. After those of [`SymmetricMatrix::shifted`] and the others of
    /// [`refactor`](Self::refactor), there is no factor until another shift succeeds.
    pub fn shift(&mut self, shift: f64, mass: Option<&SymmetricMatrix<T>>) -> Result<()> {
        if self.unshifted.as_ref().unwrap_or(&self.matrix).n() != self.factor.setup.structure().n() {
            return self.factor.lock().map(drop);
        }
        [&self.matrix.fixed]
            .into_iter()
            .chain(mass.map(|mass| &mass.fixed))
            .try_for_each(|fixed| fixed.refuse("a shift"))?;
        self.replace_factor(|solver| solver.factor_shifted(shift, mass))
    }

    /// The new factor is taken only once it has succeeded on all ranks.
    fn replace_factor(&mut self, factor: impl FnOnce(&mut Self) -> Result<Self>) -> Result<()> {
        let solver = self.ranks().together(|| factor(self))?;
        *self = Self { judge: self.judge.take(), unshifted: self.unshifted.take(), ..solver };
        Ok(())
    }

    fn factor_shifted(&mut self, shift: f64, mass: Option<&SymmetricMatrix<T>>) -> Result<Self> {
        let started = Instant::now();
        let setup = &self.factor.setup;
        let a = self.unshifted.as_ref().unwrap_or(&self.matrix);
        let n = setup.structure().n();
        let memory = setup.options.memory_budget();
        mass.map(|mass| setup.structure().check_fit(mass, &setup.executor)).transpose()?;
        let added = mass.map_or(n, SymmetricMatrix::entries);
        let plan = |is_stored: bool, copies: usize| {
            setup.analysis.footprint_of_ordered::<T::Double>(
                (a.entries() + added, is_stored),
                copies + n * size_of::<f64>(),
                &setup.options,
            )
        };
        let resident = plan(false, a.bytes() + memory_bytes::<T::Double>(n, added));
        let stored = plan(true, a.columns.bytes_if_stored());
        let least = if a.is_stored() { stored.minimum } else { resident.minimum.min(stored.minimum) };
        self.factor
            .together(|| (least <= memory).then_some(()).ok_or_else(|| Error::budget(Stage::Factor, memory, least)))?;
        let footprint = if a.is_stored() || resident.minimum > memory { stored } else { resident };

        let pages = self.discard(a.bytes() + memory_bytes::<T::Double>(n, added));
        let setup = &self.factor.setup;
        let old = self.matrix.take();
        let a = self.unshifted.take().unwrap_or(old);
        let a = self.unshifted.insert(a);
        if footprint.stores_matrix && !a.is_stored() {
            *a = a.stored_on(&setup.disk)?;
        }
        let spill =
            a.is_stored().then(|| (Spill { disk: setup.disk.clone(), bytes: footprint.sorting }, footprint.tallest));
        let mass = mass.map(|mass| mass.permuted(&inverse(&setup.structure().order)?, spill)).transpose()?;
        let shifted = a.less_multiple(shift, mass.as_ref())?;
        drop(mass);
        let known = setup.options.reuse_scaling.then_some(&setup.scale[..]);
        let setup = Setup::ordered((&shifted, known), (&setup.analysis, footprint), &setup.options, &setup.disk)?;
        setup.budget.inherit_pages(pages);
        Self::vetted(Factored::of_ordered(setup, shifted, started)?)
    }

    /// The old factor makes way, since the budget has room for only one. Its pages are returned for the next, if they
    /// fit beside all that preparing a matrix of `matrix_bytes` may take.
    fn discard(&mut self, matrix_bytes: usize) -> Budget {
        /// The matrix as it is given, permuted and shifted, and the work space of its scaling.
        const COPIES: usize = 4;
        if self.report().precision == Precision::Double {
            self.factor.setup.options.precision = Some(Precision::Double);
        }
        for factorization in locked(&self.factor.factors).drain(..) {
            self.factor.setup.options.compress = factorization.attempt.compress;
        }
        self.last_solve = None;
        let setup = &mut self.factor.setup;
        let old = std::mem::replace(&mut setup.budget, Budget::new(0));
        let needed = old.spare_bytes() + setup.footprint.in_core + COPIES * matrix_bytes;
        if needed <= setup.options.memory_budget() { old } else { Budget::new(0) }
    }
}
