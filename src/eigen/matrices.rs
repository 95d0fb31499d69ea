//! K and M in the order of their analysis, and the factorizations of K − σM.

use super::diagonal;
use super::sizes::Sizes;
use crate::analysis::{Analysis, Footprint, inverse, ordering_bytes, spill};
use crate::error::{Error, Result, Stage};
use crate::factor::{Attempt, Factorization, Setup};
use crate::matrix::{Spill, SymmetricMatrix, memory_bytes};
use crate::options::Options;
use crate::resources::{Disk, system};
use crate::scalar::Field;
use std::borrow::Cow;
use std::time::Instant;

/// The sign of the smallest pivot is what a count is about, so by default a pivot is zero only where dividing by it
/// could overflow.
const ZERO_TOLERANCE: f64 = 1e-150;
/// A multiple of M that is unlikely to cancel an entry of K, or to be an eigenvalue.
pub const GENERIC_SHIFT: f64 = -0.371;

/// Which of the two matrices is definite, and so gives the inner product.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// M is positive definite, but for any rows that are empty.
    Vibration,
    /// M is positive semi-definite, and may have null vectors that its pattern does not show.
    SingularMass,
    /// K is positive definite, and M is not semi-definite.
    Buckling,
}

pub struct Matrices<W> {
    /// All of its diagonal is in its pattern.
    pub stiffness: SymmetricMatrix<W>,
    pub mass: Option<SymmetricMatrix<W>>,
    pub form: Form,
    pub sizes: Sizes,
    pub analysis: Analysis,
    pub options: Options,
    pub disk: Disk,
    /// A bound on the entries of K − σM.
    entries: usize,
}

/// What has been done so far.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub factorizations: usize,
    pub passes: usize,
    pub factor_seconds: f64,
    pub solve_seconds: f64,
}

/// Numbers of eigenvalues.
pub struct Signs {
    pub negative: usize,
    pub nonpositive: usize,
}

/// The factor of a matrix in the pattern of the pencil.
pub struct Ldl {
    pub setup: Setup,
    pub factorization: Factorization,
}

impl<W: Field> Matrices<W> {
    /// `least_vectors` is the memory that a search needs at the least. The options must be resolved.
    pub fn new<T: Field<Double = W>>(
        stiffness: SymmetricMatrix<T>,
        mass: Option<SymmetricMatrix<T>>,
        least_vectors: usize,
        options: Options,
    ) -> Result<Self> {
        let n = stiffness.n();
        let budget = options.memory_budget();
        let disk = options.disk();
        if options.has_folders() {
            disk.check(0)?;
        }
        let absent = diagonal::count_absent(&stiffness)?;
        let mut given: Vec<Cow<SymmetricMatrix<T>>> = [stiffness].into_iter().chain(mass).map(Cow::Owned).collect();
        let bytes = |given: &[Cow<SymmetricMatrix<T>>]| given.iter().map(|matrix| matrix.bytes()).sum::<usize>();
        let most_entries = n + given.iter().map(|matrix| matrix.entries()).sum::<usize>();
        let analysing = memory_bytes::<W>(n, most_entries) + ordering_bytes(n, most_entries, &options)[1];
        if given.iter().any(|matrix| matrix.is_stored()) || options.reserved + bytes(&given) + analysing > budget {
            given.iter_mut().try_for_each(|matrix| spill(matrix, &options))?;
        }
        let mut both: Cow<SymmetricMatrix<T>> =
            Cow::Owned(given[0].less_multiple(GENERIC_SHIFT, given.get(1).map(|mass| &**mass))?);
        both.check_values()?;
        if !both.hermitian {
            return Err(Error::input("the pencil is complex symmetric, but eigenvalues need a real or Hermitian one"));
        }
        let beside_given = options.clone().reserved(options.reserved + bytes(&given));
        let analysis = Analysis::with_scale(&mut both, &beside_given)?.0;
        let entries = both.entries() + diagonal::count_absent(&both)?;
        drop(both);

        let stored_bytes: usize = given.iter().map(|matrix| 2 * matrix.columns.bytes_if_stored()).sum();
        let whole_bytes = memory_bytes::<W>(0, absent)
            + given.iter().map(|matrix| memory_bytes::<W>(n, matrix.entries())).sum::<usize>();
        let footprint = |is_stored: bool, held: usize| {
            analysis.footprint_of_ordered::<W>((entries, is_stored), held + Sizes::bytes(n) + least_vectors, &options)
        };
        let resident = footprint(false, 2 * whole_bytes);
        let stored = footprint(true, 2 * stored_bytes);
        let is_stored =
            given[0].is_stored() || resident.minimum + 2 * whole_bytes > budget && stored.minimum < resident.minimum;
        if (if is_stored { stored.minimum } else { resident.minimum }) > budget {
            let least = stored.minimum.max(analysis.forecast().minimum_memory_if_stored);
            return Err(Error::budget(Stage::Factor, budget, least));
        }
        if is_stored {
            given.iter_mut().try_for_each(|matrix| spill(matrix, &options))?;
        }
        let position = inverse(&analysis.structure.order)?;
        let spill = is_stored.then(|| (Spill { disk: disk.clone(), bytes: stored.sorting }, stored.tallest));
        let ordered = |matrix: &Cow<SymmetricMatrix<T>>| {
            matrix.permuted::<W>(&position, spill.clone()).map(|matrix| SymmetricMatrix { hermitian: true, ..matrix })
        };
        let mut stiffness = ordered(&given[0])?;
        let mass = given.get(1).map(ordered).transpose()?;
        drop(given);
        drop(position);
        if absent > 0 {
            stiffness = diagonal::completed(&stiffness)?;
        }
        let sizes = Sizes::new(&stiffness, mass.as_ref())?;
        system::release_free_memory();
        Ok(Self { stiffness, mass, form: Form::Vibration, sizes, analysis, options, disk, entries })
    }

    pub fn n(&self) -> usize {
        self.stiffness.n()
    }

    /// The matrix B of the inner product xᴴ·B·y, unless it is the identity.
    pub fn metric(&self) -> Option<&SymmetricMatrix<W>> {
        if self.form == Form::Buckling { Some(&self.stiffness) } else { self.mass.as_ref() }
    }

    /// The sizes of the rows of B.
    pub fn metric_sizes(&self) -> &[f64] {
        if self.form == Form::Buckling { &self.sizes.stiffness } else { &self.sizes.mass }
    }

    /// That of a factorization while `beside` bytes are held.
    pub fn footprint(&self, beside: usize) -> Footprint {
        let matrices = self.stiffness.bytes() + self.mass.as_ref().map_or(0, SymmetricMatrix::bytes);
        let held = matrices + Sizes::bytes(self.n()) + beside;
        self.analysis.footprint_of_ordered::<W>((self.entries, self.stiffness.is_stored()), held, &self.options)
    }

    pub fn attempt(&self) -> Attempt {
        Attempt {
            zero_tolerance: self.options.zero_tolerance.unwrap_or(ZERO_TOLERANCE),
            ..Attempt::double(&self.options, false)
        }
    }

    /// K − `shift`·M.
    pub fn shifted(&self, shift: f64) -> Result<SymmetricMatrix<W>> {
        system::release_free_memory();
        self.stiffness.less_multiple(shift, self.mass.as_ref())
    }

    /// K − `shift`·M, with `term(j)` added to its diagonal.
    pub fn perturbed(&self, shift: f64, term: impl Fn(usize) -> f64) -> Result<SymmetricMatrix<W>> {
        let mut a = self.shifted(shift)?;
        diagonal::add(&mut a, term).map(|()| a)
    }

    /// Factors any matrix in the pattern, while `beside` bytes are held.
    pub fn factor(&self, a: &SymmetricMatrix<W>, attempt: Attempt, beside: usize, work: &mut Work) -> Result<Ldl> {
        let started = Instant::now();
        let setup = Setup::ordered((a, None), (&self.analysis, self.footprint(beside)), &self.options, &self.disk)?;
        let factorization = Factorization::new(&setup, a, attempt);
        work.factorizations += 1;
        work.factor_seconds += started.elapsed().as_secs_f64();
        Ok(Ldl { setup, factorization: factorization? })
    }

    pub fn inertia(&self, a: &SymmetricMatrix<W>, beside: usize, work: &mut Work) -> Result<Signs> {
        let tally = self.factor(a, self.attempt(), beside, work)?.factorization.tally;
        Ok(Signs { negative: tally.negative, nonpositive: tally.negative + tally.zero })
    }
}
