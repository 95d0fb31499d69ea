//! K and M in the order of their analysis, and the factorizations of K − σM.

use crate::analysis::{Analysis, Footprint, inverse, ordering_bytes, spill};
use crate::error::{Error, Result, Stage};
use crate::factor::{Attempt, Factorization, Setup};
use crate::matrix::{Spill, SymmetricMatrix, memory_bytes};
use crate::options::Options;
use crate::resources::fallible::filled;
use crate::resources::{Disk, system};
use crate::scalar::Field;
use std::borrow::Cow;
use std::time::Instant;

/// The share of a typical eigenvalue by which rounding may move one.
const RESOLUTION: f64 = 1e-12;
/// An inertia near an eigenvalue is still good, so only what is exactly singular counts as that.
const ZERO_TOLERANCE: f64 = 1e-15;

pub struct Matrices<W> {
    pub stiffness: SymmetricMatrix<W>,
    pub mass: Option<SymmetricMatrix<W>>,
    pub analysis: Analysis,
    pub options: Options,
    pub disk: Disk,
    /// ‖K‖₁ and ‖M‖₁.
    pub norms: [f64; 2],
    /// The median ratio of the sizes of their rows, which penalties on a few rows do not change.
    pub typical: f64,
    /// The entries of K − σM.
    entries: usize,
}

/// What has been done so far.
#[derive(Clone, Copy, Default)]
pub struct Effort {
    pub factorizations: usize,
    pub passes: usize,
    pub factor_seconds: f64,
    pub solve_seconds: f64,
}

/// A factor of K − σM.
pub struct Shifted {
    pub shift: f64,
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
        let (n, budget, disk) = (stiffness.n(), options.memory_budget(), options.disk());
        if options.has_folders() {
            disk.check(0)?;
        }
        let mut given: Vec<Cow<SymmetricMatrix<T>>> = [stiffness].into_iter().chain(mass).map(Cow::Owned).collect();
        let bytes = |given: &[Cow<SymmetricMatrix<T>>]| given.iter().map(|matrix| matrix.bytes()).sum::<usize>();
        let most_entries = n + given.iter().map(|matrix| matrix.entries()).sum::<usize>();
        let analysing = memory_bytes::<W>(n, most_entries) + ordering_bytes(n, most_entries, &options)[1];
        if given.iter().any(|matrix| matrix.is_stored()) || options.reserved + bytes(&given) + analysing > budget {
            given.iter_mut().try_for_each(|matrix| spill(matrix, &options))?;
        }
        // Any shift that cancels no entry gives the pattern.
        let mut both: Cow<SymmetricMatrix<T>> =
            Cow::Owned(given[0].less_multiple(-0.371, given.get(1).map(|mass| &**mass))?);
        both.check_values()?;
        if !both.hermitian {
            return Err(Error::input("the pencil is complex symmetric, but eigenvalues need a real or Hermitian one"));
        }
        let beside_given = options.clone().reserved(options.reserved + bytes(&given));
        let (analysis, entries) = (Analysis::with_scale(&mut both, &beside_given)?.0, both.entries());
        drop(both);

        let stored_bytes: usize = given.iter().map(|matrix| 2 * matrix.columns.bytes_if_stored()).sum();
        let whole_bytes: usize = given.iter().map(|matrix| memory_bytes::<W>(n, matrix.entries())).sum();
        let [resident, stored] = [(false, 2 * whole_bytes), (true, 2 * stored_bytes)].map(|(is_stored, held)| {
            analysis.footprint_of_ordered::<W>((entries, is_stored), held + least_vectors, &options)
        });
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
        let (stiffness, mass) = (ordered(&given[0])?, given.get(1).map(ordered).transpose()?);
        drop((given, position));
        let (norms, typical) = sizes(&stiffness, mass.as_ref())?;
        system::release_free_memory();
        Ok(Self { stiffness, mass, analysis, options, disk, norms, typical, entries })
    }

    pub fn n(&self) -> usize {
        self.stiffness.n()
    }

    /// Eigenvalues this near to `value` cannot be told from it.
    pub fn resolution(&self, value: f64) -> f64 {
        RESOLUTION * (self.typical + value.abs())
    }

    /// That of a factorization while `beside` bytes are held.
    pub fn footprint(&self, beside: usize) -> Footprint {
        let held = self.stiffness.bytes() + self.mass.as_ref().map_or(0, SymmetricMatrix::bytes);
        self.analysis.footprint_of_ordered::<W>(
            (self.entries, self.stiffness.is_stored()),
            held + beside,
            &self.options,
        )
    }

    pub fn attempt(&self) -> Attempt {
        Attempt { zero_tolerance: ZERO_TOLERANCE, ..Attempt::double(&self.options, false) }
    }

    /// Factors any matrix in the pattern.
    pub fn factor(
        &self,
        a: &SymmetricMatrix<W>,
        attempt: Attempt,
        beside: usize,
        effort: &mut Effort,
    ) -> Result<(Setup, Factorization)> {
        let started = Instant::now();
        let setup = Setup::ordered((a, None), (&self.analysis, self.footprint(beside)), &self.options, &self.disk)?;
        let factorization = Factorization::new(&setup, a, attempt);
        effort.factorizations += 1;
        effort.factor_seconds += started.elapsed().as_secs_f64();
        Ok((setup, factorization?))
    }

    pub fn shifted(&self, shift: f64, beside: usize, effort: &mut Effort) -> Result<Shifted> {
        system::release_free_memory();
        let (setup, factorization) =
            self.factor(&self.stiffness.less_multiple(shift, self.mass.as_ref())?, self.attempt(), beside, effort)?;
        Ok(Shifted { shift, setup, factorization })
    }

    /// The number of eigenvalues below `shift`, up to a constant if M is singular.
    pub fn count_below(&self, shift: f64, beside: usize, effort: &mut Effort) -> Result<usize> {
        Ok(self.shifted(shift, beside, effort)?.factorization.tally.negative)
    }

    /// A factor that can be solved with: the shift moves a little if it is on an eigenvalue.
    pub fn operator(&self, shift: f64, beside: usize, effort: &mut Effort) -> Result<Shifted> {
        for steps in [0.0, 10.0, 1e3, 1e5] {
            let shifted = self.shifted(shift + steps * self.resolution(shift), beside, effort)?;
            if shifted.factorization.tally.zero == 0 {
                return Ok(shifted);
            }
        }
        Err(shared_null_vector())
    }
}

pub fn shared_null_vector() -> Error {
    Error::numerical(
        "K and M share a null vector, so K − σM is singular for every shift: fix or remove the variables that have neither stiffness nor mass",
    )
}

fn sizes<W: Field>(stiffness: &SymmetricMatrix<W>, mass: Option<&SymmetricMatrix<W>>) -> Result<([f64; 2], f64)> {
    let (mut ratios, mut masses) = (filled(stiffness.n(), 0.0)?, filled(stiffness.n(), 1.0)?);
    let norms = [stiffness.row_sum_norm(&mut ratios)?, mass.map_or(Ok(1.0), |mass| mass.row_sum_norm(&mut masses))?];
    ratios.iter_mut().zip(masses).for_each(|(ratio, mass)| *ratio /= mass);
    ratios.retain(|ratio| ratio.is_normal());
    let middle = ratios.len() / 2;
    Ok((norms, if ratios.is_empty() { 1.0 } else { *ratios.select_nth_unstable_by(middle, f64::total_cmp).1 }))
}
