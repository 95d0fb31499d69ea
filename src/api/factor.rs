//! A factor on its own: plain solves, with no matrix to check them against.

use super::analysis::Analysis;
use super::dense::{Dense, checked};
use crate::error::{Error, Result};
use crate::factor::{Determinant, FactorReport, Factored, Factorization, Inertia, Observers, Setup};
use crate::matrix::SymmetricMatrix;
use crate::options::Options;
use crate::resources::{Executor, Traffic, locked};
use crate::scalar::Scalar;
use crate::solve::columns::{Columns, InPlace};
use crate::solve::fixed::Lifted;
use crate::solve::panel::Panels;
use crate::solve::vetting::vet;
use std::borrow::{BorrowMut, Cow};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::{Duration, Instant};

/// L, D, the order and the scaling of one matrix, in memory or in the store. Its files go when it is dropped.
///
/// ```
/// use oocldl::{Analysis, Options, SymmetricMatrix};
///
/// let a = SymmetricMatrix::from_triplets(2, [(1, 0, 2.0)])?;
/// let options = Options::new().memory(64 << 20);
/// let factor = Analysis::new(&a, &options)?.factor(&a, &options)?;
/// let mut two_columns = [2.0, 4.0, 6.0, 8.0];
/// factor.solve_in_place(&mut two_columns)?;
/// assert_eq!(two_columns, [2.0, 1.0, 4.0, 3.0]);
/// # Ok::<(), oocldl::Error>(())
/// ```
pub struct Factor<T> {
    pub(super) setup: Setup,
    /// That of the setup, to be lent to the user.
    analysis: Analysis,
    /// Just one between solves, or none after a refactorization that failed. Solves take turns, since each uses all of
    /// the budget and the threads.
    pub(super) factors: Mutex<Vec<Factorization>>,
    /// The process that last took that lock.
    user: AtomicU32,
    pub(super) report: FactorReport,
    values: PhantomData<T>,
}

impl Analysis {
    /// Factors a matrix whose entries lie in the pattern that was analysed. The ordering and the block width are
    /// those of the analysis, whatever `options` say. With mixed precision, the factor is in 32 bits if refinement
    /// contracts with it.
    ///
    /// # Errors
    /// A budget error, before any work, with a figure that will do; a storage error; an input error for an entry that
    /// has no place; a numerical error if a claim of the options proves false.
    pub fn factor<T: Scalar>(&self, matrix: &SymmetricMatrix<T>, options: &Options) -> Result<Factor<T>> {
        options.ranks.together(|| self.factor_with(matrix, &options.resolved::<T>()?, Observers::default()))
    }

    /// Threads for checking that a matrix fits, as far as they pay and the budget pays for them.
    pub(super) fn executor_to_check<T>(&self, matrix: &SymmetricMatrix<T>, options: &Options) -> Executor {
        /// Fewer are checked before threads could start.
        const ENTRIES_WORTH_THREADS: usize = 50_000;
        let spare = options.memory_budget().saturating_sub(self.forecast().minimum_memory);
        Executor::if_worthwhile(matrix.entries() > ENTRIES_WORTH_THREADS, options.threads_within(spare, 0))
    }

    pub(super) fn factor_with<T: Scalar>(
        &self,
        matrix: &SymmetricMatrix<T>,
        options: &Options,
        observers: Observers<T::Double>,
    ) -> Result<Factor<T>> {
        self.inner.structure.check_fit(matrix, &self.executor_to_check(matrix, options))?;
        let factored =
            Factored::new(Cow::Borrowed(matrix), (self.inner.clone(), None), options, &options.disk(), observers)?;
        let Factored { setup, factorization, report, .. } = vet(factored, false)?;
        Ok(Factor::new(setup, factorization, report))
    }
}

impl<T: Scalar> Factor<T> {
    /// Replaces right-hand sides by their solutions, in one pass over the factor and with no refinement.
    ///
    /// With a singular matrix the result is a solution only if there is one; a [`Solver`](crate::Solver) checks that.
    /// It is only as accurate as a compressed factor, or one in 32 bits.
    ///
    /// # Errors
    /// An input error if `b` has the wrong shape or is not finite, a storage error, and a numerical error if a solution
    /// overflows.
    pub fn solve_in_place(&self, b: &mut (impl Dense<T> + ?Sized)) -> Result<()> {
        self.together(|| {
            let n = self.report.n;
            let mut columns = InPlace { values: checked(b, n)?, n };
            self.stream(&self.lock()?, &mut Lifted(&mut columns)).and_then(|()| columns.check_finite())
        })
    }

    /// The factor as an operator: A⁻¹·b by one plain solve, in a block of the same type and shape. With a factor of
    /// K − σM, that is what a shift-invert eigensolver needs.
    ///
    /// # Errors
    /// Those of [`solve_in_place`](Self::solve_in_place).
    pub fn solve<B>(&self, b: &B) -> Result<B::Owned>
    where
        B: Dense<T> + ToOwned<Owned: BorrowMut<B>> + ?Sized,
    {
        let mut x = b.to_owned();
        self.solve_in_place(x.borrow_mut()).map(|()| x)
    }

    /// The analysis that was finally used. Other factors can share it.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// The numbers of positive, negative and zero eigenvalues; absent for a complex symmetric matrix.
    pub fn inertia(&self) -> Option<Inertia> {
        self.report.inertia
    }

    /// The determinant of the matrix.
    pub fn determinant(&self) -> Determinant {
        self.report.determinant
    }

    /// All that is known of the factorization.
    pub fn report(&self) -> &FactorReport {
        &self.report
    }

    /// The bytes moved to and from the store so far, by the factorization and all solves.
    pub fn traffic(&self) -> Traffic {
        self.setup.disk.traffic()
    }

    pub(super) fn new(setup: Setup, factorization: Factorization, report: FactorReport) -> Self {
        Self {
            analysis: Analysis { inner: setup.analysis.clone() },
            setup,
            factors: Mutex::new(vec![factorization]),
            user: AtomicU32::new(std::process::id()),
            report,
            values: PhantomData,
        }
    }

    /// A call that all ranks make.
    pub(super) fn together<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        self.setup.ranks().together(work)
    }

    /// The factorization, which is the only one in the list.
    pub(super) fn lock(&self) -> Result<MutexGuard<'_, Vec<Factorization>>> {
        let process = std::process::id();
        if self.user.load(Relaxed) != process {
            self.check_not_left_locked(process)?;
        }
        let gone = || Error::usage("there is no factor, since the last refactorization failed: refactor again");
        Some(locked(&self.factors)).filter(|factors| !factors.is_empty()).ok_or_else(gone)
    }

    /// A thread that was solving at a fork is not in the child, and would never unlock.
    fn check_not_left_locked(&self, process: u32) -> Result<()> {
        /// Time enough for another thread of this process that has just taken the lock to say so.
        const GRACE: Duration = Duration::from_secs(1);
        let started = Instant::now();
        while self.user.load(Relaxed) != process {
            match self.factors.try_lock() {
                Err(TryLockError::WouldBlock) if started.elapsed() < GRACE => std::thread::yield_now(),
                Err(TryLockError::WouldBlock) => {
                    return Err(Error::usage(
                        "another thread was using this factor when the process forked: fork between solves, or factor \
                         again in the child",
                    ));
                }
                _held => self.user.store(process, Relaxed),
            }
        }
        Ok(())
    }

    /// Takes the columns through their first pass, and no further.
    pub(super) fn stream(&self, factors: &[Factorization], columns: &mut dyn Columns<T::Double>) -> Result<()> {
        Panels::new::<T::Double>(&self.setup, factors, columns.count()).for_each(|panel| {
            let x = columns.load(panel, factors)?;
            columns.first_pass(panel, &factors[0], &x)?;
            panel.begin_delivery()?;
            columns.deliver(panel, factors, &x)
        })
    }
}

impl<T> std::fmt::Debug for Factor<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Factor").field("report", &self.report).finish_non_exhaustive()
    }
}
