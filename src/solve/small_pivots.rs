//! Tells small pivots from rounding noise by putting them to A itself.
//!
//! No fixed size can do that: the last pivot of a floating body is noise of about n·ε, while a fine beam or one stiff
//! link has true pivots below that. But pivot k equals zᴴAz for z = L⁻ᴴe_k, which is one back substitution, and
//! rounding the entries of A moves zᴴAz by at most ε·|z|ᵀ|A||z|. A true pivot is well above that, and noise is not.

use super::doubted::{Doubted, Trial};
use super::panel::{Panel, Panels};
use super::quadratic_forms::{Forms, Support, quadratic_forms};
use super::residual::System;
use super::sweep::{Pieces, Route};
use super::vectors::Vector;
use crate::analysis::Structure;
use crate::error::Result;
use crate::factor::{Factorization, Setup};
use crate::options::Scaling;
use crate::resources::{loops, trace};
use crate::scalar::Field;
use std::ops::Range;

/// The most pivots of each kind, dropped and kept, that are tested. They share one backward sweep.
const MOST_TESTED: usize = 16;
/// More of those that were kept are tested, up to this many, while they are as small as noise.
const MOST_AT_NOISE_LEVEL: usize = 64;
/// In units of the bound on rounding: a pivot above the first is true, and one below the second is noise. Free
/// bodies of finite elements come to 0.3·ε at most, and a clamped beam of 3,000 elements to 9·ε.
const TRUE_FROM: f64 = 8.0 * f64::EPSILON;
const NOISE_UP_TO: f64 = 0.5 * f64::EPSILON;
/// No pivot above this share of the largest scaled entry is doubted.
const LARGEST_DOUBTED: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    True,
    Noise,
    Unclear,
}

#[derive(Clone, Copy, Debug)]
pub struct TestedPivot {
    pub was_dropped: bool,
    /// Relative to the largest scaled entry.
    pub size: f64,
    /// The relative change in the entries of A that would make it zero, about.
    pub distance: f64,
    pub verdict: Verdict,
}

#[derive(Default)]
pub struct SmallPivots {
    pub tested: Vec<TestedPivot>,
    /// Whether some that were kept and are as small as noise had to go untested.
    pub is_partial: bool,
}

impl Forms {
    fn verdict(&self) -> Verdict {
        match self.distance() {
            distance if distance > TRUE_FROM => Verdict::True,
            distance if distance <= NOISE_UP_TO => Verdict::Noise,
            _ => Verdict::Unclear,
        }
    }
}

/// The size below which a pivot that was kept may be noise. Noise is about ε·‖z‖², and a rigid motion has n entries
/// that differ as the scaling factors do.
fn doubted_below(setup: &Setup, factorization: &Factorization) -> f64 {
    let extreme = |neutral: f64, pick: fn(f64, f64) -> f64| {
        let of_rows = |rows: Range<usize>| setup.scale[rows].iter().copied().fold(neutral, pick);
        loops::reduce(&setup.executor, setup.scale.len(), of_rows, pick)
    };
    let largest = extreme(0.0, f64::max);
    let smallest = extreme(f64::INFINITY, f64::min);
    let spread = (largest / smallest).powi(2).max(setup.smallest_row.recip());
    // A matching's factors spread far even in a matrix that is well scaled.
    let spread = if setup.scaling == Scaling::Matching.name() { 1.0 } else { spread };
    let noise = f64::EPSILON * setup.scale.len() as f64 * spread;
    noise.min(LARGEST_DOUBTED).max(factorization.noise_level(setup)) * setup.largest
}

/// Whether [`SmallPivots::test`] has anything to test.
pub fn has_doubtful_pivots(setup: &Setup, factorization: &Factorization) -> bool {
    let has_pivot_below = |size: f64| factorization.tally.largest_inverse * size >= 1.0;
    // This bound needs no pass over the scaling.
    let most = LARGEST_DOUBTED.max(factorization.noise_level(setup)) * setup.largest;
    factorization.tally.zero > 0 || has_pivot_below(most) && has_pivot_below(doubted_below(setup, factorization))
}

impl SmallPivots {
    /// Tests those of the last of `factors`. The others may have to give up memory.
    pub fn test<W: Field>(setup: &Setup, system: System<W>, factors: &[Factorization]) -> Result<Self> {
        let Some(factorization) = factors.last() else { return Ok(Self::default()) };
        trace::step("small pivots");
        let limit = doubted_below(setup, factorization);
        let Doubted { mut dropped, kept } = Doubted::find::<W>(setup, factors, limit, MOST_AT_NOISE_LEVEL + 1)?;
        let noise = factorization.noise_level(setup) * setup.largest;
        let at_noise_level = kept.partition_point(|pivot| pivot.size <= noise);
        let is_partial = at_noise_level > MOST_AT_NOISE_LEVEL;
        let count = if is_partial { MOST_TESTED } else { at_noise_level.max(MOST_TESTED) };
        let mut trials: Vec<Trial> = kept.into_iter().take(count).map(|pivot| pivot.trial).collect();

        let mut tested = Vec::new();
        if dropped.len() > 1 {
            tested.push(test_together(setup, system, factors, &mut dropped)?);
        }
        trials.extend(dropped.into_iter().map(Trial::of));
        let placed = Placed::all(setup.structure(), trials);
        let columns = placed.iter().map(|placed| placed.column + 1).max().unwrap_or(0);
        Panels::new::<W>(setup, factors, columns).for_each::<W>(|panel| {
            let own: Vec<&Placed> = placed.iter().filter(|placed| panel.columns.contains(&placed.column)).collect();
            let z = null_vectors(panel, factors, &own)?;
            let support = |placed: &&Placed| Support { column: placed.column, rows: placed.rows.clone() };
            let supports: Vec<Support> = own.iter().map(support).collect();
            let forms = quadratic_forms(panel, system, factors, &z, &supports, |_, _| Ok(()))?;
            panel.begin_delivery()?;
            tested.extend(own.iter().zip(forms).map(|(placed, forms)| placed.trial.judged(forms, setup.largest)));
            Ok(())
        })?;
        Ok(Self { tested, is_partial })
    }

    /// The sizes of those that were dropped, or kept, and have this verdict.
    pub fn sizes(&self, was_dropped: bool, verdict: Verdict) -> impl Iterator<Item = f64> {
        let is_wanted = move |pivot: &&TestedPivot| pivot.was_dropped == was_dropped && pivot.verdict == verdict;
        self.tested.iter().filter(is_wanted).map(|pivot| pivot.size)
    }

    /// Whether A confirms all that the factorization decided.
    pub fn are_confirmed(&self) -> bool {
        self.tested.iter().all(|pivot| pivot.verdict == if pivot.was_dropped { Verdict::Noise } else { Verdict::True })
    }
}

impl Trial {
    fn judged(&self, forms: Forms, unit: f64) -> TestedPivot {
        let verdict = match (self.kept, forms.verdict()) {
            // The factorization's own rounding may have taken the pivot's leading digit.
            (Some(pivot), Verdict::True) if (pivot - forms.signed).norm() > 0.5 * pivot.norm() => Verdict::Unclear,
            (_, verdict) => verdict,
        };
        let size = self.kept.unwrap_or(forms.signed).norm();
        TestedPivot {
            was_dropped: self.kept.is_none(),
            size: if size > 0.0 { size / unit } else { 0.0 },
            distance: forms.distance(),
            verdict,
        }
    }
}

/// A trial in a column of z. Trials share one if their subtrees are disjoint, since A does not couple those.
struct Placed {
    trial: Trial,
    column: usize,
    /// Those of its subtree.
    blocks: Range<u32>,
    rows: Range<usize>,
}

impl Placed {
    fn all(structure: &Structure, trials: Vec<Trial>) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for trial in trials {
            let subtree = |root: u32| structure.blocks[root as usize].first_descendant..root + 1;
            let blocks = trial.block.map_or(0..structure.blocks.len() as u32, subtree);
            let [start, end] = [blocks.start, blocks.end].map(|block| structure.first_column(block as usize) as usize);
            let overlaps = |other: &&Self| other.rows.start < end && start < other.rows.end;
            let is_free = |&column: &usize| all.iter().filter(overlaps).all(|other| other.column != column);
            let column = (0..all.len()).find(is_free).unwrap_or(all.len());
            all.push(Self { trial, column, blocks, rows: start..end });
        }
        all
    }
}

fn null_vectors<W: Field>(panel: &mut Panel<W>, factors: &[Factorization], trials: &[&Placed]) -> Result<Vector> {
    let factorization = &factors[factors.len() - 1];
    let subtrees: Vec<Range<u32>> = trials.iter().map(|placed| placed.blocks.clone()).collect();
    let route = Route { backward: Pieces::within(panel.setup, factorization, &subtrees), ..Route::UPPER };
    panel.provide(factors, 2, 0)?;
    let columns = panel.columns.clone();
    let z = panel.vectors.zeros();
    panel.update(&z, [], |rows, values, []| {
        for Placed { trial, column, .. } in trials {
            for (row, entry) in trial.rows.into_iter().zip([W::one(), trial.second.convert()]) {
                if rows.contains(&(row as usize)) {
                    values[(row as usize - rows.start) * columns.len() + column - columns.start] += entry;
                }
            }
        }
    })?;
    panel.sweep(factorization, &z, &route)?;
    Ok(z)
}

/// Tests a random sum of all the `dropped` columns, which also shows what they hold off the diagonal. Leaves in
/// `dropped` those in whose rows A·z is largest, since that is what was dropped there.
fn test_together<W: Field>(
    setup: &Setup,
    system: System<W>,
    factors: &[Factorization],
    dropped: &mut Vec<u32>,
) -> Result<TestedPivot> {
    dropped.sort_unstable();
    let mut largest: Vec<(f64, u32)> = Vec::new();
    let mut together = Forms::default();
    Panels::new::<W>(setup, factors, 1).for_each::<W>(|panel| {
        panel.provide(factors, 2, 0)?;
        let z = panel.vectors.zeros();
        let mut random = fastrand::Rng::with_seed(0);
        let mut next = dropped.iter().map(|&row| row as usize).peekable();
        panel.vectors.update(&z, [], |rows, values, []| {
            while let Some(row) = next.next_if(|row| rows.contains(row)) {
                values[row - rows.start] = W::from_f64(0.5 + random.f64());
            }
        })?;
        panel.sweep(&factors[factors.len() - 1], &z, &Route::UPPER)?;
        let mut next = dropped.iter().peekable();
        let mut note_row = |row: usize, size: f64| {
            if let Some(&row) = next.next_if(|&&dropped| dropped as usize == row) {
                largest.insert(largest.partition_point(|&(other, _)| other >= size), (size, row));
                largest.truncate(MOST_TESTED);
            }
        };
        let note_product = |panel: &mut Panel<W>, product: &Vector| {
            panel.vectors.inspect([product], |rows, [values]| {
                rows.zip(values).for_each(|(row, value)| note_row(row, value.magnitude()))
            })
        };
        let all = [Support { column: 0, rows: 0..setup.structure().n() }];
        together = quadratic_forms(panel, system, factors, &z, &all, note_product)?[0];
        Ok(())
    })?;
    let each = together.signed.norm() / dropped.len() as f64;
    *dropped = largest.into_iter().map(|(_, row)| row).collect();
    let size = if each > 0.0 { each / setup.largest } else { 0.0 };
    Ok(TestedPivot { was_dropped: true, size, distance: together.distance(), verdict: together.verdict() })
}
