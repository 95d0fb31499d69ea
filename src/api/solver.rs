//! A matrix with its factor: solves that are checked, and improved until they are accurate.

use super::analysis::Analysis;
use super::dense::{Dense, checked};
use super::factor::Factor;
use crate::analysis::{self, Analysed};
use crate::error::{Error, Result};
use crate::factor::{Determinant, FactorReport, Factored, Inertia, Observers};
use crate::inverse::InverseReport;
use crate::io::{ColumnWriter, DenseReader};
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Precision};
use crate::ranks::Ranks;
use crate::resources::{Disk, Traffic};
use crate::scalar::Scalar;
use crate::solve::columns::{Columns, Files, InPlace};
use crate::solve::equilibration::Equilibration;
use crate::solve::fixed::Lifted;
use crate::solve::ladder::{Ascent, Judge};
use crate::solve::norms::Measure;
use crate::solve::vetting::vet;
use crate::solve::{SolveReport, System};
use std::borrow::{BorrowMut, Cow};
use std::path::Path;
use std::sync::Arc;

/// Owns a matrix and its factor. Every solution is checked against the matrix, and improved if need be: by
/// refinement, by FGMRES, and at last with a more careful factorization, which later solves then use.
///
/// ```
/// use nalgebra::DVector;
/// use oocldl::{Options, Solver, SymmetricMatrix};
///
/// // Minimize x² + y² subject to x + y = 2.
/// let kkt = SymmetricMatrix::from_triplets(3, [(0, 0, 2.0), (1, 1, 2.0), (2, 0, 1.0), (2, 1, 1.0)])?;
/// let mut solver = Solver::new(kkt, &Options::new())?;
/// let solution = solver.solve(&DVector::from_vec(vec![0.0, 0.0, 2.0]))?;
/// assert!((solution - DVector::from_vec(vec![1.0, 1.0, -2.0])).amax() < 1e-14);
/// assert_eq!(solver.inertia().map(|inertia| inertia.negative), Some(1));
/// # Ok::<(), oocldl::Error>(())
/// ```
pub struct Solver<T: Scalar> {
    pub(super) factor: Factor<T>,
    /// In the order of the analysis; empty after a refactorization that failed.
    pub(super) matrix: SymmetricMatrix<T::Double>,
    /// The same before any shift, once there has been one.
    pub(super) unshifted: Option<SymmetricMatrix<T::Double>>,
    pub(super) equilibration: Arc<Equilibration>,
    pub(super) judge: Option<Box<Judge<T::Double>>>,
    pub(super) last_solve: Option<SolveReport>,
    pub(super) last_inverse: Option<InverseReport>,
}

impl Analysis {
    /// As [`Solver::new`], for a matrix whose entries lie in the pattern that was analysed.
    ///
    /// # Errors
    /// Those of [`factor`](Self::factor).
    pub fn solver<T: Scalar>(&self, matrix: SymmetricMatrix<T>, options: &Options) -> Result<Solver<T>> {
        options.ranks.together(|| {
            let options = &options.resolved::<T>()?;
            self.inner.structure.check_fit(&matrix, &self.executor_to_check(&matrix, options))?;
            Solver::with_analysis(
                (self.inner.clone(), None),
                Cow::Owned(matrix),
                options,
                &options.disk(),
                Observers::default(),
            )
        })
    }
}

impl<T: Scalar> Solver<T> {
    /// Analyses and factors the matrix, which moves to the store if the budget has no room for it.
    ///
    /// # Errors
    /// Those of [`Analysis::new`] and [`Analysis::factor`].
    pub fn new(matrix: SymmetricMatrix<T>, options: &Options) -> Result<Self> {
        options.ranks.together(|| {
            let options = &options.resolved::<T>()?;
            Self::analyse_and_factor(matrix, options, &options.disk(), Observers::default())
        })
    }

    pub(super) fn analyse_and_factor(
        matrix: SymmetricMatrix<T>,
        options: &Options,
        disk: &Disk,
        observers: Observers<T::Double>,
    ) -> Result<Self> {
        matrix.check_values()?;
        let mut matrix = Cow::Owned(matrix);
        Self::with_analysis(analysis::Analysis::with_scale(&mut matrix, options)?, matrix, options, disk, observers)
    }

    pub(super) fn with_analysis(
        analysed: Analysed,
        matrix: Cow<SymmetricMatrix<T>>,
        options: &Options,
        disk: &Disk,
        observers: Observers<T::Double>,
    ) -> Result<Self> {
        Self::vetted(Factored::new(matrix, analysed, options, disk, observers)?)
    }

    pub(super) fn vetted(factored: Factored<T::Double>) -> Result<Self> {
        let has_ladder = factored.setup.options.refine && factored.setup.options.ladder.refactorization;
        Self::from_factored(vet(factored, has_ladder)?)
    }

    pub(super) fn from_factored(
        Factored { setup, matrix, factorization, report }: Factored<T::Double>,
    ) -> Result<Self> {
        let workspace = Equilibration::workspace(matrix.n());
        factorization.source().make_room(workspace)?;
        let lease = setup.budget.lease(workspace)?;
        let equilibration = Arc::new(Equilibration::new(&setup, &matrix)?);
        drop(lease);
        let factor = Factor::new(setup, factorization, report);
        Ok(Self { factor, matrix, unshifted: None, equilibration, judge: None, last_solve: None, last_inverse: None })
    }

    /// The factor now in use, for plain, partial and sparse solves, its null space, and a look at L and D.
    pub fn factor(&self) -> &Factor<T> {
        &self.factor
    }

    /// Drops the matrix and keeps the factor.
    pub fn into_factor(self) -> Factor<T> {
        self.factor
    }

    /// Judges later solutions by `error(column, x, b − Ax)` instead of by the backward error. The vectors are in 64 bits.
    pub fn judge_by(&mut self, error: impl Fn(usize, &[T::Double], &[T::Double]) -> f64 + Send + Sync + 'static) {
        self.judge = Some(Box::new(error));
    }

    /// The solutions for one or more right-hand sides, in a block of the same type and shape, which is the caller's
    /// and outside the budget.
    ///
    /// # Errors
    /// Those of [`solve_in_place`](Self::solve_in_place).
    pub fn solve<B>(&mut self, b: &B) -> Result<B::Owned>
    where
        B: Dense<T> + ToOwned<Owned: BorrowMut<B>> + ?Sized,
    {
        let mut x = b.to_owned();
        self.solve_in_place::<B>(x.borrow_mut())?;
        Ok(x)
    }

    /// Replaces right-hand sides by their solutions.
    ///
    /// # Errors
    /// An input error if `b` has the wrong shape or is not finite, and a storage error. A numerical error if a column
    /// misses the tolerance, as in an inconsistent system; `b` then holds the best solutions that were found.
    pub fn solve_in_place<B: Dense<T> + ?Sized>(&mut self, b: &mut B) -> Result<()> {
        self.ranks().together(|| {
            let n = self.report().n;
            self.last_solve = None;
            let mut columns = InPlace { values: checked(b, n)?, n };
            self.climb(&mut columns).and_then(|()| columns.check_finite())
        })
    }

    /// The same for the transpose, which differs only for a Hermitian matrix and for one with
    /// [fixed rows](SymmetricMatrix::fixed_rows).
    ///
    /// # Errors
    /// Those of [`solve_in_place`](Self::solve_in_place).
    pub fn solve_transposed_in_place<B: Dense<T> + ?Sized>(&mut self, b: &mut B) -> Result<()> {
        self.ranks().together(|| {
            let n = self.report().n;
            self.last_solve = None;
            let values = checked(b, n)?;
            let hermitian = self.factor.setup.hermitian;
            let conjugate =
                |values: &mut [T]| values.iter_mut().for_each(|value| *value = value.conjugate_if(hermitian));
            conjugate(values);
            let fixed = std::mem::take(&mut self.factor.setup.fixed);
            let outcome = self.climb(&mut InPlace { values, n });
            conjugate(values);
            values.chunks_exact_mut(n.max(1)).for_each(|x| fixed.subtract_transposed(x));
            self.factor.setup.fixed = fixed;
            outcome.and_then(|()| InPlace { values, n }.check_finite())
        })
    }

    /// Solves for any number of right-hand sides in a file, inside the budget. Without `rhs`, b = A·1.
    ///
    /// `rhs` is dense or sparse, in a format that is told from its content, such as Matrix Market, `.npy` or a table.
    /// The format of `output` follows its name, as for [`Destination::File`](crate::Destination::File).
    ///
    /// # Errors
    /// Those of [`solve_in_place`](Self::solve_in_place) and of the files. After a numerical error the best solutions
    /// have been written; after any other, `output` is as it was.
    pub fn solve_files(&mut self, rhs: Option<&Path>, output: Option<&Path>) -> Result<()> {
        self.ranks().together(|| {
            self.last_solve = None;
            let reader = rhs.map(|path| DenseReader::right_hand_sides(path, self.report().n)).transpose()?;
            let system = self.system();
            let width = reader.as_ref().map(DenseReader::columns).filter(|&width| width > 1);
            let writer = output
                .map(|path| ColumnWriter::<T>::on_rank(self.ranks().rank(), path.into(), self.report().n, width))
                .transpose()?;
            let mut files = Files { reader, writer, system, seconds: 0.0 };
            let (outcome, better) = self.ascend(&mut files);
            let finished =
                outcome.and_then(|report| files.writer.map_or(Ok(()), ColumnWriter::finish).map(|()| report));
            self.record_solve(finished, better)
        })
    }

    /// The numbers of positive, negative and zero eigenvalues; absent for a complex symmetric matrix.
    pub fn inertia(&self) -> Option<Inertia> {
        self.factor.inertia()
    }

    /// The determinant of the matrix.
    pub fn determinant(&self) -> Determinant {
        self.factor.determinant()
    }

    /// All that is known of the factor now in use.
    pub fn report(&self) -> &FactorReport {
        self.factor.report()
    }

    /// The report of the last solve, if that got as far as a solution, good or not.
    pub fn last_solve(&self) -> Option<&SolveReport> {
        self.last_solve.as_ref()
    }

    /// The bytes moved to and from the store so far, by all factorizations and solves.
    pub fn traffic(&self) -> Traffic {
        self.factor.traffic()
    }

    pub(super) fn ranks(&self) -> Ranks {
        self.factor.setup.ranks().clone()
    }

    pub(super) fn system(&self) -> System<'_, T::Double> {
        System::new(&self.factor.setup, &self.matrix)
    }

    /// Solves for the columns, as far up the ladder as they need.
    pub(super) fn climb(&mut self, columns: &mut dyn Columns<T::Double>) -> Result<()> {
        let (outcome, better) = self.ascend(columns);
        self.record_solve(outcome, better)
    }

    /// Also returns the factor's new report, if there were more factorizations.
    fn ascend(&self, columns: &mut dyn Columns<T::Double>) -> (Result<SolveReport>, Option<FactorReport>) {
        let mut factors = match self.factor.lock() {
            Ok(factors) => factors,
            Err(error) => return (Err(error), None),
        };
        let setup = &self.factor.setup;
        let system = self.system();
        let mut ascent = Ascent {
            setup,
            system,
            measure: Measure { equilibration: &self.equilibration, scale: &setup.scale },
            judge: self.judge.as_deref(),
            factors: &mut factors,
            proven: 0,
            factorizations: 0,
            factor_seconds: 0.0,
            report: SolveReport::default(),
        };
        let outcome = ascent.solve(&mut Lifted(columns));
        let Ascent { proven, factorizations, factor_seconds, report, .. } = ascent;
        let better = (factors.len() > 1).then(|| {
            let mut first = self.report().clone();
            first.factorizations += factorizations;
            first.factor_seconds += factor_seconds;
            let succeed = |earlier, factor| FactorReport::new(setup, system.matrix(), factor).succeeding(&earlier);
            factors[1..=proven].iter().fold(first, succeed)
        });
        factors.swap(0, proven);
        factors.truncate(1);
        (outcome.map(|()| report), better)
    }

    fn record_solve(&mut self, outcome: Result<SolveReport>, better: Option<FactorReport>) -> Result<()> {
        if let Some(report) = better {
            self.factor.report = report;
        }
        let rounding = if size_of::<T>() < size_of::<T::Double>() { f64::from(f32::EPSILON) } else { 0.0 };
        let columns = &mut self.last_solve.insert(outcome?).columns;
        columns.iter_mut().flat_map(|column| &mut column.forward_error_bound).for_each(|bound| *bound += rounding);
        self.check_accuracy()
    }

    fn check_accuracy(&self) -> Result<()> {
        let Options { tolerance, refine, .. } = &self.factor.setup.options;
        let FactorReport { n, rank, perturbed, .. } = self.report();
        let columns = self.last_solve().map_or(&[][..], |report| &report.columns);
        let fails = |index: &usize| {
            if *refine { !columns[*index].converged } else { !columns[*index].backward_error.is_finite() }
        };
        let Some(index) = (0..columns.len()).find(fails) else { return Ok(()) };
        let error = columns[index].error;
        let tolerance = tolerance.unwrap_or(0.0);
        let backward_error = columns[index].backward_error;
        let cause = if !backward_error.is_finite() {
            "its solution overflows: scale it down".into()
        } else if rank < n {
            format!(
                "the matrix is singular (rank {rank} of {n}) and the system is inconsistent, or the zero tolerance is too large"
            )
        } else if backward_error <= tolerance && error > 0.1 {
            "the residual is as large as the right-hand side: the matrix is singular to working precision and the system is inconsistent".into()
        } else if self.report().compression.is_some() {
            "the compressed factor is too far from the matrix: compress with a smaller tolerance".into()
        } else if self.report().precision == Precision::Single {
            "the factor in 32 bits is too far from the matrix: use mixed or double precision".into()
        } else if *perturbed > 0 {
            "the perturbed factor is too far from the matrix: do without static pivoting".into()
        } else {
            "no rung of the ladder gains any more: raise the tolerance, or try another scaling".into()
        };
        Err(Error::numerical(format!(
            "right-hand side {} (counting from 1) is not solved, with an error of {error:.1e} for a tolerance of {tolerance:.1e}; {cause}",
            index + 1
        )))
    }
}

impl<T: Scalar> std::fmt::Debug for Solver<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Solver").field("report", self.report()).finish_non_exhaustive()
    }
}
