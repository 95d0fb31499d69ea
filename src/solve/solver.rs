//! A matrix with its factor: solves that are checked, and improved until they are accurate.

use super::columns::{Columns, Files, InPlace};
use super::dense::{Dense, checked};
use super::ladder::{Ascent, Judge};
use super::report::SolveReport;
use super::residual::System;
use super::vetting::vet;
use crate::analysis::{Analysed, Analysis};
use crate::error::{Error, Result};
use crate::factor::{Determinant, FactorReport, Factored, Factorization, Inertia, Journal, Setup};
use crate::io::{DenseReader, DenseWriter};
use crate::resources::{Budget, Disk, Traffic};
use crate::scalar::Field;
use crate::{Options, Precision, Scalar, SymmetricMatrix};
use std::borrow::{BorrowMut, Cow};
use std::path::Path;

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
    pub(super) setup: Setup,
    /// In the order of the analysis.
    pub(super) matrix: SymmetricMatrix<T::Double>,
    norm: f64,
    pub(super) state: State<T::Double>,
}

/// What a solve may change.
pub(super) struct State<W> {
    judge: Option<Box<Judge<W>>>,
    /// Just one between solves, or none after a refactorization that failed.
    factors: Vec<Factorization>,
    pub report: FactorReport,
    last_solve: Option<SolveReport>,
}

impl<T: Scalar> Solver<T> {
    /// Analyses and factors the matrix.
    ///
    /// # Errors
    /// Those of [`Analysis::new`] and [`Analysis::factor`].
    pub fn new(matrix: SymmetricMatrix<T>, options: &Options) -> Result<Self> {
        let options = &options.resolved::<T>()?;
        Self::with_analysis(Analysis::with_scale(&matrix, options)?, matrix, (options, &options.disk()), None)
    }

    pub(super) fn with_analysis(
        analysed: Analysed,
        matrix: SymmetricMatrix<T>,
        (options, disk): (&Options, &Disk),
        journal: Option<&mut Journal>,
    ) -> Result<Self> {
        let has_ladder = options.refine && options.ladder.refactorization;
        Self::from_factored(vet(Factored::new(Cow::Owned(matrix), analysed, options, disk, journal)?, has_ladder)?)
    }

    pub(super) fn from_factored(
        Factored { setup, matrix, factorization, report }: Factored<T::Double>,
    ) -> Result<Self> {
        let bytes = matrix.n() * size_of::<f64>();
        factorization.shelf().make_room(Budget::cost(bytes))?;
        let norm = matrix.row_sum_norm(&mut setup.budget.buffer(bytes)?.values_mut()[..matrix.n()]);
        let state = State { judge: None, factors: vec![factorization], report, last_solve: None };
        Ok(Self { setup, matrix, norm, state })
    }

    /// Factors new values with the same analysis and options. Once 32 bits have failed, it goes straight to 64.
    ///
    /// # Errors
    /// An input error, which leaves the solver as it was, for an entry outside the pattern that was analysed. After
    /// the other errors of [`Analysis::factor`] there is no factor until this succeeds.
    pub fn refactor(&mut self, matrix: SymmetricMatrix<T>) -> Result<()> {
        self.setup.structure().check_fit(&matrix.pattern)?;
        if self.report().precision == Precision::Double {
            self.setup.options.precision = Some(Precision::Double);
        }
        // The old factor and matrix make way, since the budget has room for only one of each.
        self.state.factors.clear();
        (self.matrix.values, self.matrix.pattern.rows) = Default::default();
        (self.setup.budget, self.setup.scale, self.state.last_solve) = (Budget::new(0), Vec::new(), None);
        let mut analysis = self.setup.analysis.clone();
        (analysis.is_automatic, analysis.seconds) = (false, 0.0);
        let mut solver = Self::with_analysis((analysis, None), matrix, (&self.setup.options, &self.setup.disk), None)?;
        solver.state.judge = self.state.judge.take();
        *self = solver;
        Ok(())
    }

    /// Judges later solutions by `error(column, x, b − Ax)` instead of by the backward error. The vectors are in 64 bits.
    pub fn judge_by(&mut self, error: impl Fn(usize, &[T::Double], &[T::Double]) -> f64 + Send + Sync + 'static) {
        self.state.judge = Some(Box::new(error));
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
        let (n, system) = (self.matrix.n(), System { matrix: &self.matrix, scale: &self.setup.scale });
        self.state.last_solve = None;
        let mut columns = InPlace { values: checked(b, n)?, n };
        self.state.solve(&self.setup, (system, self.norm), &mut columns)?;
        self.verdict().and_then(|()| columns.check_finite())
    }

    /// Solves for any number of right-hand sides in a file, inside the budget. Without `rhs`, b = A·1.
    ///
    /// Both files are Matrix Market arrays, `.npy`, or plain columns of numbers; the output follows its extension.
    ///
    /// # Errors
    /// Those of [`solve_in_place`](Self::solve_in_place) and of the files. After a numerical error the best solutions
    /// have been written; after any other, `output` is as it was.
    pub fn solve_files(&mut self, rhs: Option<&Path>, output: Option<&Path>) -> Result<()> {
        let system = System { matrix: &self.matrix, scale: &self.setup.scale };
        self.state.last_solve = None;
        let mut files =
            Files::<T, _> { reader: rhs.map(DenseReader::open).transpose()?, writer: None, system, seconds: 0.0 };
        files.writer = output.map(|path| DenseWriter::create(path, self.matrix.n(), files.count())).transpose()?;
        self.state.solve(&self.setup, (system, self.norm), &mut files)?;
        files.writer.map_or(Ok(()), DenseWriter::finish)?;
        self.verdict()
    }

    /// The numbers of positive, negative and zero eigenvalues; absent for a complex symmetric matrix.
    pub fn inertia(&self) -> Option<Inertia> {
        self.state.report.inertia
    }

    /// The determinant of the matrix.
    pub fn determinant(&self) -> Determinant {
        self.state.report.determinant
    }

    /// All that is known of the factor now in use.
    pub fn report(&self) -> &FactorReport {
        &self.state.report
    }

    /// The report of the last solve, if that got as far as a solution, good or not.
    pub fn last_solve(&self) -> Option<&SolveReport> {
        self.state.last_solve.as_ref()
    }

    /// The bytes moved to and from the store so far, by all factorizations and solves.
    pub fn traffic(&self) -> Traffic {
        self.setup.disk.traffic()
    }

    fn verdict(&self) -> Result<()> {
        let (Options { tolerance, refine, .. }, FactorReport { n, rank, perturbed, .. }) =
            (&self.setup.options, self.report());
        let columns = self.last_solve().map_or(&[][..], |report| &report.columns);
        let fails = |index: &usize| {
            if *refine { !columns[*index].converged } else { !columns[*index].backward_error.is_finite() }
        };
        let Some(index) = (0..columns.len()).find(fails) else { return Ok(()) };
        let (error, tolerance) = (columns[index].error, tolerance.unwrap_or(0.0));
        let backward_error = columns[index].backward_error;
        let cause = if !backward_error.is_finite() {
            "its solution overflows: scale it down".into()
        } else if rank < n {
            format!(
                "the matrix is singular (rank {rank} of {n}) and the system is inconsistent, or the zero tolerance is too large"
            )
        } else if backward_error <= tolerance && error > 0.1 {
            "the residual is as large as the right-hand side: the matrix is singular to working precision and the system is inconsistent".into()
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

impl<W: Field> State<W> {
    pub fn factor(&self) -> Result<&Factorization> {
        self.factors
            .first()
            .ok_or_else(|| Error::usage("there is no factor, since the last refactorization failed: refactor again"))
    }

    fn solve(&mut self, setup: &Setup, (system, norm): (System<W>, f64), columns: &mut dyn Columns<W>) -> Result<()> {
        self.factor()?;
        let (judge, factors) = (self.judge.as_deref(), &mut self.factors);
        let mut ascent = Ascent {
            setup,
            system,
            norm,
            judge,
            factors,
            proven: 0,
            factor_seconds: 0.0,
            report: SolveReport::default(),
        };
        let outcome = ascent.solve(columns);
        let Ascent { proven, factor_seconds, report, .. } = ascent;
        self.report.factorizations += self.factors.len() - 1;
        self.report.factor_seconds += factor_seconds;
        for factor in &self.factors[1..=proven] {
            self.report = FactorReport::new(setup, system.matrix, factor).succeeding(&self.report);
        }
        self.factors.swap(0, proven);
        self.factors.truncate(1);
        outcome.map(|()| self.last_solve = Some(report))
    }
}

impl<T: Scalar> std::fmt::Debug for Solver<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Solver").field("report", self.report()).finish_non_exhaustive()
    }
}
