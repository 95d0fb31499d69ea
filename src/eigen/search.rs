//! Runs Lanczos again and again, locking what converges, until as many eigenpairs are found as the inertia counts.
//! Each run starts from new random vectors, so multiplicities above the block width come out too.

use super::inertia::{Counter, Slice};
use super::lanczos::{self, Goal, Outcome};
use super::pairs::Pairs;
use super::refine::refine;
use super::residual::MARGIN;
use super::shift::Shift;
use super::space::Space;
use super::team::Communicator;
use crate::error::Result;
use crate::options::EigenvalueCount;
use crate::scalar::Field;

/// The runs in a row that may find nothing that is wanted.
const MOST_FAILURES: usize = 3;

/// The eigenvalues to lock.
#[derive(Clone, Copy)]
pub enum Target {
    /// So many, wherever they are.
    Any(usize),
    All(Slice),
}

impl Target {
    fn count(&self) -> usize {
        match self {
            Self::Any(count) => *count,
            Self::All(slice) => slice.count(),
        }
    }

    fn missing(&self, locked: &Pairs) -> usize {
        self.count().saturating_sub(match self {
            Self::Any(_) => locked.estimates.len(),
            Self::All(slice) => locked.count(|pair| slice.excess(pair) <= 0.0),
        })
    }
}

/// How the runs at one shift ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Complete,
    /// The shift is too far from the eigenvalues.
    Slow,
    /// Lanczos finds no more that meet the tolerance.
    Stalled,
}

pub struct Search<'a, W> {
    pub space: Space<'a, W>,
    pub tolerance: f64,
    pub progress: &'a EigenvalueCount,
    /// The pairs of the slices that are done.
    pub finished: usize,
}

impl<W: Field> Search<'_, W> {
    /// One that counts without the team.
    pub fn counter(&mut self) -> Counter<'_, W> {
        let space = &mut self.space;
        Counter { matrices: space.matrices, beside: space.bytes, work: space.work, team: Communicator::ALONE }
    }

    /// Adds to `locked` until it holds the target.
    pub fn lock(&mut self, shift: &mut Shift, target: Target, locked: &mut Pairs) -> Result<Ending> {
        let Self { space, tolerance, progress, finished } = self;
        if target.missing(locked) == 0 {
            return Ok(Ending::Complete);
        }
        let margin = |end: f64| MARGIN * space.matrices.sizes.resolution(end);
        let everywhere = f64::MIN..=f64::MAX;
        let mut window = match target {
            Target::Any(_) => everywhere.clone(),
            Target::All(slice) => {
                let [low, high] = slice.ends();
                low - margin(low)..=high + margin(high)
            }
        };
        let mut operator = shift.operator(space)?;
        let mut failures = 0;
        while let missing @ 1.. = target.missing(locked) {
            let progress = &|converged: usize| progress.reach(*finished + target.count() - missing + converged);
            let goal = Goal { pairs: missing, window: window.clone(), tolerance: *tolerance, progress };
            match lanczos::run(space, &operator, locked, &goal)? {
                Outcome::Slow => return Ok(Ending::Slow),
                Outcome::Swamped(uncertainty) => {
                    drop(operator);
                    shift.move_away(space, uncertainty)?;
                    operator = shift.operator(space)?;
                }
                Outcome::Converged(ritz) => {
                    let converged = ritz.values.len();
                    let refined = refine(space, &operator, locked, ritz, *tolerance)?;
                    let is_refused = refined.estimates.len() < converged;
                    locked.append(refined);
                    failures = if target.missing(locked) < missing { 0 } else { failures + 1 };
                    if is_refused && failures == 1 && operator.may_move {
                        // Refinement fails at a shift that is within the factor's own errors of an eigenvalue.
                        drop(operator);
                        shift.move_further(space)?;
                        operator = shift.operator(space)?;
                    }
                }
            }
            if failures == MOST_FAILURES {
                return Ok(Ending::Stalled);
            }
            if failures > 0 {
                // What is missing may lie beyond the window, by an uncertainty that only its vector shows.
                window = everywhere.clone();
            }
        }
        Ok(Ending::Complete)
    }
}
