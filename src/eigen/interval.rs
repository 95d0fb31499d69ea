//! All eigenpairs of an interval, slice by slice.

use super::inertia::Slice;
use super::pairs::{Pairs, RitzPairs};
use super::refine::rayleigh_ritz;
use super::search::{Ending, Search, Target};
use super::shift::Shift;
use super::slicing::{deal, points, relative_width, split};
use super::space::{Block, Space};
use super::team::Communicator;
use crate::error::{Error, Result};
use crate::scalar::Field;
use std::collections::VecDeque;

/// A slice that has failed is halved at most so often before it is tried again.
const MOST_HALVINGS: usize = 12;
/// Vectors from two slices that overlap by more than this may be the same one.
const MOST_OVERLAP: f64 = 0.1;
/// A smaller overlap can be taken out and leave the lengths as they are, since they change by its square.
const SMALL_OVERLAP: f64 = 1e-6;
/// One this small may stay, where taking it out would add too much of the other slice's residuals.
const HARMLESS_OVERLAP: f64 = 1e-9;

/// All pairs of the slices by ascending values, for the first of the team. The others get none.
pub fn gather<W: Field>(search: &mut Search<W>, slices: &[Slice], team: Communicator) -> Result<Pairs> {
    let owners = deal(slices, team.size());
    let own_slices = slices.iter().zip(&owners).filter(|(_, owner)| **owner == team.rank()).map(|(slice, _)| *slice);
    if team.size() > 1 {
        search.progress.begin(own_slices.clone().map(|slice| slice.count()).sum());
    }
    let mut own = own_slices.map(|slice| solve(search, slice)).collect::<Result<VecDeque<Pairs>>>()?;
    if team.rank() > 0 {
        return own.iter().try_for_each(|pairs| team.send_pairs(&mut search.space, pairs)).map(|()| Pairs::default());
    }
    let mut joined = Joined::default();
    for owner in owners {
        let next = if owner == 0 {
            own.pop_front().unwrap_or_default()
        } else {
            team.receive_pairs(&mut search.space, owner)?
        };
        joined.append(search, next)?;
    }
    // Rounding errors can put the values of one cluster out of order across a cut.
    joined.pairs.retain(&mut search.space, |_| true)
}

/// All pairs of a slice.
fn solve<W: Field>(search: &mut Search<W>, slice: Slice) -> Result<Pairs> {
    let sizes = &search.space.matrices.sizes;
    let [low, high] = slice.ends();
    let count = slice.count();
    let mut locked = Pairs::default();
    let ending = search.lock(&mut Shift::new(0.5 * low + 0.5 * high), Target::All(slice), &mut locked)?;
    // A shift that is far from an eigenvalue, for its scale, rounds it away.
    let may_be_too_far = ending == Ending::Slow || ending == Ending::Stalled && relative_width(&slice, sizes) > 1.0;
    if may_be_too_far && !points(&slice, 2, sizes).is_empty() {
        search.space.release(locked.blocks);
        return bisect(search, slice);
    }
    // Near a cut the inertia has the last word, so those furthest inside are taken.
    let surely = locked.count(|pair| slice.excess(pair) <= -pair.margin());
    let perhaps = locked.count(|pair| slice.excess(pair) <= pair.margin());
    if !(surely..=perhaps).contains(&count) {
        return Err(Error::numerical(format!(
            "the inertia counts {count} eigenvalues from {low:e} to {high:e}, but {perhaps} were found with a residual \
             of at most {:.1e}: raise the tolerance or the pivot threshold",
            search.tolerance
        )));
    }
    search.finished += count;
    locked.least(&mut search.space, count, |pair| slice.excess(pair) / pair.margin())
}

/// Halves a slice until its eigenvalues part, or it is far narrower.
fn bisect<W: Field>(search: &mut Search<W>, slice: Slice) -> Result<Pairs> {
    let sizes = &search.space.matrices.sizes;
    let mut parts = vec![slice];
    for _ in 0..MOST_HALVINGS {
        let [only] = parts[..] else { break };
        parts = split(&mut search.counter(), &parts, &points(&only, 2, sizes))?;
    }
    gather(search, &parts, Communicator::ALONE)
}

/// The pairs of consecutive slices.
#[derive(Default)]
struct Joined {
    pairs: Pairs,
    /// The first block of the last slice.
    last: usize,
}

impl Joined {
    fn append<W: Field>(&mut self, search: &mut Search<W>, mut next: Pairs) -> Result<()> {
        let earlier = &self.pairs.blocks()[self.last..];
        if !earlier.is_empty() {
            next = orthogonalize(&mut search.space, next, earlier, search.tolerance)?;
        }
        self.last = self.pairs.blocks.len();
        self.pairs.append(next);
        Ok(())
    }
}

/// Vectors of close eigenvalues on the two sides of a cut can overlap by far more than their residuals.
fn orthogonalize<W: Field>(space: &mut Space<W>, pairs: Pairs, earlier: &[&Block], tolerance: f64) -> Result<Pairs> {
    let mut blocks = Vec::new();
    let mut overlap = 0.0f64;
    for block in &pairs.blocks {
        let vector = space.vectors.copy_of(&block.vector)?;
        let c = space.metric_inner(earlier, &vector)?;
        space.subtract(&vector, earlier, &c)?;
        overlap = overlap.max(c.norm());
        blocks.push(Block { vector, rank: block.rank });
    }
    let projected = if overlap < SMALL_OVERLAP {
        RitzPairs { blocks, values: pairs.values() }.measured(space)?
    } else {
        rayleigh_ritz(space, blocks, earlier)?
    };
    if overlap < MOST_OVERLAP && projected.count(|pair| pair.meets(tolerance, 1.0)) == pairs.estimates.len() {
        space.release(pairs.blocks);
        Ok(projected)
    } else if overlap < HARMLESS_OVERLAP {
        space.release(projected.blocks);
        Ok(pairs)
    } else {
        Err(Error::numerical(
            "a cluster of eigenvalues lies across a cut between slices: move an end of the interval a little",
        ))
    }
}
