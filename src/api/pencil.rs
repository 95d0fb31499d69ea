//! Two matrices, and their eigenvalues.

use super::analysis::Analysis;
use crate::eigen::inertia::{Counter, Slice};
use crate::eigen::matrices::{Matrices, Work};
use crate::eigen::search::Search;
use crate::eigen::space::Space;
use crate::eigen::team::{Communicator, Team};
use crate::eigen::{EigenReport, Eigenpairs, Wanted};
use crate::eigen::{definiteness, interval, memory, nearest, slicing};
use crate::error::{Error, Result};
use crate::io::{ColumnWriter, Destination};
use crate::matrix::SymmetricMatrix;
use crate::options::{EigenvalueCount, Options, Precision};
use crate::scalar::Scalar;
use std::sync::Arc;
use std::time::Instant;
use xxhash_rust::xxh3::Xxh3;

/// An interval is blurred if no eigenvalue is known to this share of the size of its ends.
const BLURRED: f64 = 1e-3;
const TOLERANCE: f64 = 1e-12;

/// The eigenproblem K·x = λ·M·x, for a real symmetric or Hermitian K and a positive semi-definite M; or, as in
/// buckling, for a positive definite K and any such M. Null vectors that K and M share are deflated, with a warning in
/// the [`report`](Self::report).
///
/// Factors are always in 64 bits with threshold pivoting, since their inertia proves that no eigenvalue is missed.
/// [`Options::tolerance`] is the residual to reach, 1e-12 by default.
///
/// ```
/// use oocldl::{Options, Pencil, SymmetricMatrix, Wanted};
///
/// // A string of 99 beads, whose eigenvalues are 2 − 2·cos(kπ/100).
/// let entries = (0..99).map(|i| (i, i, 2.0)).chain((1..99).map(|i| (i, i - 1, -1.0)));
/// let mut pencil = Pencil::new(SymmetricMatrix::from_triplets(99, entries)?, None, &Options::new())?;
/// assert_eq!(pencil.count(0.0, 2.0)?, 50);
///
/// let mut vectors: Vec<f64> = Vec::new();
/// let found = pencil.eigenpairs(Wanted::Nearest { sigma: 2.01, count: 3 }, Some((&mut vectors).into()))?;
/// assert!((found.values[1] - 2.0).abs() < 1e-12 && vectors.len() == 3 * 99);
/// # Ok::<(), oocldl::Error>(())
/// ```
pub struct Pencil<T: Scalar> {
    matrices: Matrices<T::Double>,
    analysis: Analysis,
    tolerance: f64,
    team: Option<Box<dyn Team>>,
    work: Work,
    progress: Arc<EigenvalueCount>,
    warnings: Vec<String>,
    analyse_seconds: f64,
    block_width: usize,
}

impl<T: Scalar> Pencil<T> {
    /// Analyses the pattern of K and M together, for all shifts, and checks M. Without a `mass` it is the identity.
    ///
    /// # Errors
    /// Those of [`Solver::new`](crate::Solver::new); an input error if the orders differ or a matrix is complex
    /// symmetric; and a numerical error if M is not positive semi-definite and K is not positive definite.
    pub fn new(stiffness: SymmetricMatrix<T>, mass: Option<SymmetricMatrix<T>>, options: &Options) -> Result<Self> {
        options.ranks.together(|| {
            [&stiffness].into_iter().chain(&mass).try_for_each(|matrix| matrix.fixed.refuse("the eigensolver"))?;
            let started = Instant::now();
            let tolerance = options.tolerance.unwrap_or(TOLERANCE);
            let progress = Arc::default();
            let mut options =
                options.resolved::<T>()?.precision(Precision::Double).compress(0.0).positive_definite(false);
            options.static_pivot = None;
            options.callback = options.callback.with_count(&progress);
            let least = memory::least_bytes::<T::Double>(stiffness.n());
            let mut matrices = Matrices::new(stiffness, mass, least, options)?;
            let analyse_seconds = started.elapsed().as_secs_f64();
            let mut work = Work::default();
            let warnings = definiteness::prepare(&mut matrices, &mut work)?;
            let analysis = Analysis { inner: matrices.analysis.clone() };
            Ok(Self {
                matrices,
                analysis,
                tolerance,
                team: None,
                work,
                progress,
                warnings,
                analyse_seconds,
                block_width: 0,
            })
        })
    }

    /// Shares all later work on intervals among a team, whose members must make the same calls on the same matrices.
    /// Each has its own budget and store. Only rank 0 gets eigenpairs, and it finds the nearest ones alone.
    ///
    /// With [`Options::transport`] no team is needed, and any is ignored. The ranks then share intervals in the same way,
    /// but share each factor to find the nearest eigenpairs, which all of them get.
    pub fn share_with(&mut self, team: impl Team + 'static) {
        self.team = Some(Box::new(team));
    }

    /// The number of eigenvalues from `low` to `high`, by two factorizations. An eigenvalue is inside if it is within
    /// 10⁻¹² of an end's size, or if rounding errors in K could move it there.
    ///
    /// # Errors
    /// A usage error unless the ends are finite and in order, and a storage error.
    pub fn count(&mut self, low: f64, high: f64) -> Result<usize> {
        self.progress.begin(0);
        self.as_team(|pencil| Ok(pencil.closed(low, high)?.count()))
    }

    /// Finds eigenvalues, and gives their vectors to `vectors`: n × k and M-orthonormal, or in buckling
    /// K-orthonormal.
    ///
    /// # Errors
    /// A usage error for a bad request; a storage error; and a numerical error if fewer are found than the inertia counts
    /// or than are wanted. A file is then as it was.
    pub fn eigenpairs(&mut self, wanted: Wanted, vectors: Option<Destination<T>>) -> Result<Eigenpairs> {
        let ranks = self.matrices.options.ranks.clone();
        match wanted {
            Wanted::Interval { .. } => self.as_team(|pencil| pencil.search(wanted, vectors)),
            Wanted::Nearest { .. } if ranks.is_alone() => self.search(wanted, vectors),
            Wanted::Nearest { .. } => {
                let team = self.team.take();
                let found = ranks.together(|| self.search(wanted, vectors));
                self.team = team;
                found
            }
        }
    }

    /// Lets the ranks of a transport `work` as a team, each with factors of its own.
    fn as_team<R>(&mut self, work: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        if self.matrices.options.ranks.is_alone() {
            return work(self);
        }
        let ranks = std::mem::take(&mut self.matrices.options.ranks);
        let team = self.team.replace(Box::new(ranks.clone()));
        let outcome = ranks.together(|| work(self));
        self.team = team;
        self.matrices.options.ranks = ranks;
        outcome
    }

    fn search(&mut self, wanted: Wanted, vectors: Option<Destination<T>>) -> Result<Eigenpairs> {
        let n = self.matrices.n();
        let rank = Communicator(self.team.as_deref()).rank();
        self.progress.begin(0);
        let mut slices = Vec::new();
        let count = match wanted {
            Wanted::Interval { low, high } => {
                let whole = self.closed(low, high)?;
                self.progress.begin(whole.count());
                slices = slicing::slices(&mut self.counter(), whole)?;
                whole.count()
            }
            Wanted::Nearest { sigma, count } if !sigma.is_finite() || !(1..=n).contains(&count) => {
                return Err(Error::usage(format!("give a finite shift, and ask for 1 to {n} eigenvalues")));
            }
            Wanted::Nearest { .. } if rank > 0 => return Ok(Eigenpairs::default()),
            Wanted::Nearest { count, .. } => {
                self.progress.begin(count);
                count
            }
        };
        let writer = |vectors| ColumnWriter::on_rank(self.matrices.options.ranks.rank(), vectors, n, Some(count));
        let mut writer = vectors.filter(|_| rank == 0).map(writer).transpose()?;
        let team = Communicator(self.team.as_deref().filter(|_| matches!(wanted, Wanted::Interval { .. })));
        let layout = memory::layout(&self.matrices, count, team)?;
        self.block_width = layout.width;
        let space = Space::new(&self.matrices, &mut self.work, layout)?;
        let mut search = Search { space, tolerance: self.tolerance, progress: &self.progress, finished: 0 };
        let pairs = match wanted {
            Wanted::Nearest { sigma, .. } => nearest::nearest(&mut search, sigma, count)?,
            Wanted::Interval { .. } => interval::gather(&mut search, &slices, team)?,
        };
        writer.iter_mut().try_for_each(|writer| pairs.write(&mut search.space, writer))?;
        writer.map_or(Ok(()), ColumnWriter::finish)?;
        Ok(Eigenpairs { values: pairs.values(), residuals: pairs.estimates.iter().map(|pair| pair.residual).collect() })
    }

    /// The analysis that all shifts share.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// The work so far, also after a failure.
    pub fn report(&self) -> EigenReport {
        let Work { factorizations, passes, factor_seconds, solve_seconds } = self.work;
        EigenReport {
            forecast: self.matrices.analysis.forecast().clone(),
            factorizations,
            passes,
            block_width: self.block_width,
            analyse_seconds: self.analyse_seconds,
            factor_seconds,
            solve_seconds,
            io: self.matrices.disk.traffic(),
            warnings: self.warnings.clone(),
        }
    }

    fn counter(&mut self) -> Counter<'_, T::Double> {
        Counter { matrices: &self.matrices, work: &mut self.work, beside: 0, team: Communicator(self.team.as_deref()) }
    }

    fn closed(&mut self, low: f64, high: f64) -> Result<Slice> {
        if !(low <= high && (high - low).is_finite()) {
            return Err(Error::usage(format!(
                "an interval needs finite ends, the lower first, and not {low} and {high}"
            )));
        }
        let sizes = &self.matrices.sizes;
        let mut hash = Xxh3::new();
        hash.update(bytemuck::cast_slice(&self.matrices.analysis.structure.order));
        hash.update(bytemuck::cast_slice(&[low, high, sizes.median_ratio, sizes.stiffness_norm, sizes.mass_norm]));
        Communicator(self.team.as_deref()).agree(hash.digest())?;

        let blur = sizes.resolution(0.0);
        if low < high && blur > BLURRED * low.abs().max(high.abs()) {
            let warning = format!(
                "rounding errors in K leave every eigenvalue uncertain by {blur:.0e} or more: any that near to the \
                 interval counts as inside"
            );
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
        self.counter().closed(low, high)
    }
}

impl<T: Scalar> std::fmt::Debug for Pencil<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Pencil").field("report", &self.report()).finish_non_exhaustive()
    }
}
