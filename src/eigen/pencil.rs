//! The public face of the eigensolver.

use super::hunt::Hunter;
use super::matrices::{Effort, Matrices};
use super::slicing::{Counter, Slice};
use super::team::{Crew, Team};
use super::{mass, search};
use crate::error::{Error, Result};
use crate::io::Outlet;
use crate::{Analysis, Destination, Forecast, Options, Precision, Scalar, SymmetricMatrix, Traffic};
use std::time::Instant;
use xxhash_rust::xxh3::Xxh3;

const TOLERANCE: f64 = 1e-12;

/// Which eigenvalues to find.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Wanted {
    /// The nearest to a shift. Of those that tie for the last place, any may be taken.
    Nearest {
        /// The shift.
        sigma: f64,
        /// How many.
        count: usize,
    },
    /// All in an interval, with its ends.
    Interval {
        /// The lower end.
        low: f64,
        /// The upper end.
        high: f64,
    },
}

/// Eigenvalues, each as often as its multiplicity.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Eigenpairs {
    /// In ascending order.
    pub values: Vec<f64>,
    /// ‖Kx − λMx‖₂ / ((‖K‖₁ + |λ|‖M‖₁)‖x‖₂) for each.
    pub residuals: Vec<f64>,
}

/// The work of a [`Pencil`] so far. In a [`Team`] it is that of this member.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EigenReport {
    /// That of each factorization.
    pub forecast: Forecast,
    /// The factorizations, those that only counted included.
    pub factorizations: usize,
    /// Passes over a factor; forward and backward count as one.
    pub passes: usize,
    /// The vectors that shared each pass of the last search.
    pub block_width: usize,
    /// The time of the analysis, with permuting.
    pub analyse_seconds: f64,
    /// The time of the factorizations.
    pub factor_seconds: f64,
    /// The time of the passes.
    pub solve_seconds: f64,
    /// The bytes moved to and from the store.
    pub io: Traffic,
}

/// The eigenproblem K·x = λ·M·x, for a real symmetric or Hermitian K and a positive semi-definite M.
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
    tolerance: f64,
    team: Option<Box<dyn Team>>,
    effort: Effort,
    analyse_seconds: f64,
    block_width: usize,
}

impl<T: Scalar> Pencil<T> {
    /// Analyses the pattern of K and M together, for all shifts, and checks M. Without a `mass` it is the identity.
    ///
    /// # Errors
    /// Those of [`Solver::new`](crate::Solver::new); an input error if the orders differ or a matrix is complex
    /// symmetric; and a numerical error if M is indefinite or shares a null vector with K.
    pub fn new(stiffness: SymmetricMatrix<T>, mass: Option<SymmetricMatrix<T>>, options: &Options) -> Result<Self> {
        let (started, tolerance) = (Instant::now(), options.tolerance.unwrap_or(TOLERANCE));
        let mut options = options.resolved::<T>()?.precision(Precision::Double).positive_definite(false);
        options.static_pivot = None;
        let least = search::least_bytes::<T::Double>(stiffness.n());
        let (matrices, mut effort) = (Matrices::new(stiffness, mass, least, options)?, Effort::default());
        let analyse_seconds = started.elapsed().as_secs_f64();
        mass::check(&matrices, &mut effort)?;
        Ok(Self { matrices, tolerance, team: None, effort, analyse_seconds, block_width: 0 })
    }

    /// Shares all later work on intervals among a team, whose members must make the same calls on the same matrices.
    /// Each has its own budget and store. Only rank 0 gets eigenpairs, and it finds the nearest ones alone.
    pub fn share_with(&mut self, team: impl Team + 'static) {
        self.team = Some(Box::new(team));
    }

    /// The number of eigenvalues from `low` to `high`, by two factorizations. The ends are widened by 10⁻¹² of their
    /// size plus that of a typical eigenvalue, so that an eigenvalue on one is inside.
    ///
    /// # Errors
    /// A usage error unless the ends are finite and in order, and a storage error.
    pub fn count(&mut self, low: f64, high: f64) -> Result<usize> {
        Ok(self.closed(low, high)?.1.count())
    }

    /// Finds eigenvalues, and gives their vectors to `vectors`: n × k and M-orthonormal.
    ///
    /// # Errors
    /// A usage error for a bad request; a storage error; and a numerical error if fewer are found than the inertia counts
    /// or than are wanted. A file is then as it was.
    pub fn eigenpairs(&mut self, wanted: Wanted, vectors: Option<Destination<T>>) -> Result<Eigenpairs> {
        let (n, rank) = (self.matrices.n(), Crew(self.team.as_deref()).rank());
        let (slices, count) = match wanted {
            Wanted::Interval { low, high } => {
                let (mut counter, whole) = self.closed(low, high)?;
                (counter.slices(whole)?, whole.count())
            }
            Wanted::Nearest { sigma, count } if !sigma.is_finite() || !(1..=n).contains(&count) => {
                return Err(Error::usage(format!("give a finite shift, and ask for 1 to {n} eigenvalues")));
            }
            Wanted::Nearest { .. } if rank > 0 => return Ok(Eigenpairs::default()),
            Wanted::Nearest { count, .. } => (Vec::new(), count),
        };
        let mut outlet =
            vectors.filter(|_| rank == 0).map(|vectors| Outlet::new(vectors, n, Some(count))).transpose()?;
        let crew = Crew(self.team.as_deref().filter(|_| matches!(wanted, Wanted::Interval { .. })));
        let mut hunter = Hunter::new(&self.matrices, &mut self.effort, (count, self.tolerance), crew)?;
        self.block_width = hunter.space.width();
        let pairs = match wanted {
            Wanted::Nearest { sigma, .. } => hunter.nearest(sigma, count)?,
            Wanted::Interval { .. } => hunter.gather(&slices, crew)?,
        };
        outlet.iter_mut().try_for_each(|outlet| pairs.write(&mut hunter.space, outlet))?;
        outlet.map_or(Ok(()), Outlet::finish)?;
        Ok(Eigenpairs { values: pairs.values, residuals: pairs.residuals })
    }

    /// The analysis that all shifts share.
    pub fn analysis(&self) -> &Analysis {
        &self.matrices.analysis
    }

    /// The work so far, also after a failure.
    pub fn report(&self) -> EigenReport {
        let Effort { factorizations, passes, factor_seconds, solve_seconds } = self.effort;
        EigenReport {
            forecast: self.matrices.analysis.forecast().clone(),
            factorizations,
            passes,
            block_width: self.block_width,
            analyse_seconds: self.analyse_seconds,
            factor_seconds,
            solve_seconds,
            io: self.matrices.disk.traffic(),
        }
    }

    fn closed(&mut self, low: f64, high: f64) -> Result<(Counter<'_, T::Double>, Slice)> {
        if !(low <= high && (high - low).is_finite()) {
            return Err(Error::usage(format!(
                "an interval needs finite ends, the lower first, and not {low} and {high}"
            )));
        }
        let (matrices, crew) = (&self.matrices, Crew(self.team.as_deref()));
        let mut hash = Xxh3::new();
        hash.update(bytemuck::cast_slice(&matrices.analysis.structure.order));
        hash.update(bytemuck::cast_slice(&[low, high, matrices.typical, matrices.norms[0], matrices.norms[1]]));
        crew.agree(hash.digest())?;
        let mut counter = Counter { matrices, effort: &mut self.effort, beside: 0, crew };
        counter.closed(low, high).map(|whole| (counter, whole))
    }
}

impl<T: Scalar> std::fmt::Debug for Pencil<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Pencil").field("report", &self.report()).finish_non_exhaustive()
    }
}
