//! Runs Lanczos again and again, locking what it finds, until as many eigenpairs are found as the inertia counts.
//! Each run starts from new random vectors, so multiplicities above the block width come out too.

use super::lanczos::{self, Goal};
use super::pairs::Pairs;
use super::polish::polish;
use super::slicing::{Counter, Slice};
use super::space::Space;
use super::team::Crew;
use crate::error::{Error, Result};
use crate::scalar::Field;
use std::ops::RangeInclusive;

/// In resolutions: how far from a cut an eigenvalue may be counted on its other side.
pub const MARGIN: f64 = 10.0;

/// Why a hunt ended short.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shortfall {
    /// The shift is too far from the eigenvalues.
    Slow,
    /// Lanczos finds no more.
    Exhausted,
    /// What it finds misses the tolerance.
    Inaccurate,
}

pub struct Hunter<'a, W> {
    pub space: Space<'a, W>,
    pub tolerance: f64,
}

impl<W: Field> Hunter<'_, W> {
    pub fn counter<'b>(&'b mut self, crew: Crew<'b>) -> Counter<'b, W> {
        Counter { matrices: self.space.matrices, beside: self.space.bytes, effort: self.space.effort, crew }
    }

    /// Adds to `locked` until `count` of its values are `inside`.
    pub fn hunt(
        &mut self,
        shift: f64,
        (inside, count): (RangeInclusive<f64>, usize),
        locked: &mut Pairs,
    ) -> Result<Option<Shortfall>> {
        let missing =
            |locked: &Pairs| count.saturating_sub(locked.values.iter().filter(|value| inside.contains(value)).count());
        if missing(locked) == 0 {
            return Ok(None);
        }
        let (space, mut failures) = (&mut self.space, 0);
        let shifted = space.matrices.operator(shift, space.bytes, space.effort)?;
        let margin = |end: &f64| MARGIN * space.matrices.resolution(*end);
        let window = inside.start() - margin(inside.start())..=inside.end() + margin(inside.end());
        while missing(locked) > 0 {
            let goal = Goal { pairs: missing(locked), window: window.clone(), tolerance: self.tolerance };
            let Some(ritz) = lanczos::run(space, &shifted, locked, &goal)? else { return Ok(Some(Shortfall::Slow)) };
            let shortfall = if ritz.values.is_empty() { Shortfall::Exhausted } else { Shortfall::Inaccurate };
            let new = polish(space, &shifted, locked, ritz, self.tolerance)?;
            failures = if new.values.iter().any(|value| window.contains(value)) { 0 } else { failures + 1 };
            locked.append(new);
            if failures == 3 {
                return Ok(Some(shortfall));
            }
        }
        Ok(None)
    }

    /// All pairs of a slice, by ascending values.
    pub fn slice(&mut self, slice: Slice) -> Result<Pairs> {
        let (count, matrices, mut locked) = (slice.count(), self.space.matrices, Pairs::default());
        let shortfall = self.hunt(slice.point(0.5), (slice.low.at..=slice.high.at, count), &mut locked)?;
        // A shift far outside the spectrum also rounds the eigenvalues away.
        let is_vast = slice.high.at - slice.low.at > matrices.typical;
        if shortfall.is_some_and(|cause| cause == Shortfall::Slow || is_vast) && !slice.points(2, matrices).is_empty() {
            self.space.release(locked.blocks);
            return self.narrowed(slice);
        }
        // Near a cut the inertia has the last word, so those nearest the middle are taken.
        let outside = |value: f64| (slice.low.at - value).max(value - slice.high.at);
        let (ranked, margin) = (locked.ranked(outside), |value: f64| MARGIN * matrices.resolution(value));
        let counted = |side: f64| locked.values.iter().filter(|&&value| outside(value) <= side * margin(value)).count();
        let (surely, perhaps) = (counted(-1.0), counted(1.0));
        if !(surely..=perhaps).contains(&count) {
            return Err(mismatch(slice, perhaps, self.tolerance));
        }
        locked.select(&mut self.space, ranked[..count].to_vec())
    }

    /// Halves a slice until its eigenvalues part, or it is far narrower.
    fn narrowed(&mut self, slice: Slice) -> Result<Pairs> {
        let (mut parts, mut all) = (vec![slice], Pairs::default());
        for _ in 0..12 {
            let [only] = parts[..] else { break };
            let points = only.points(2, self.space.matrices);
            parts = self.counter(Crew::ALONE).split(&parts, &points)?;
        }
        let mut joined = 0;
        for part in parts {
            let next = self.slice(part)?;
            joined = self.join(&mut all, joined, next)?;
        }
        Ok(all)
    }

    /// Appends a slice, made orthogonal to the blocks from `first` on, and returns its own first block. Vectors of close
    /// eigenvalues on the two sides of a cut can overlap by far more than their residuals.
    pub fn join(&mut self, all: &mut Pairs, first: usize, mut next: Pairs) -> Result<usize> {
        let (earlier, start) = (&all.blocks()[first..], all.blocks.len());
        if !earlier.is_empty() {
            let mut overlap = 0.0f64;
            for block in &next.blocks {
                let c = self.space.mass_inner(earlier, &block.vector)?;
                self.space.subtract(&block.vector, earlier, &c)?;
                overlap = overlap.max(c.norm());
            }
            next.measure(&mut self.space)?;
            // The lengths are now off by the square of the overlap.
            if overlap > 1e-5 || !next.residuals.iter().all(|&residual| residual <= self.tolerance) {
                return Err(Error::numerical(
                    "a cluster of eigenvalues lies across a cut between slices: move an end of the interval a little",
                ));
            }
        }
        all.append(next);
        Ok(start)
    }
}

pub fn mismatch(slice: Slice, found: usize, tolerance: f64) -> Error {
    let (count, low, high) = (slice.count(), slice.low.at, slice.high.at);
    Error::numerical(format!(
        "the inertia counts {count} eigenvalues from {low:e} to {high:e}, but {found} were found with a residual of at most \
         {tolerance:.1e}: raise the tolerance or the pivot threshold"
    ))
}
