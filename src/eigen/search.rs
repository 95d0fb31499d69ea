//! The two searches, and the division of the memory between the vectors and the factor.

use super::hunt::{Hunter, MARGIN, Shortfall, mismatch};
use super::lanczos::{MOST_PAIRS, basis_size};
use super::matrices::{Effort, Matrices};
use super::pairs::Pairs;
use super::slicing::{Slice, deal, too_few};
use super::space::{Space, space_bytes};
use super::team::Crew;
use crate::error::Result;
use crate::scalar::Field;

/// Rough rates in bytes and flops a second: reading the factor from memory and from the store, and arithmetic.
const READING: [f64; 2] = [8e9, 2e9];
const ARITHMETIC: f64 = 30e9;
/// Work blocks beside the basis and the results.
const WORK_BLOCKS: usize = 5;

/// The memory that any search can do with.
pub fn least_bytes<W>(n: usize) -> usize {
    space_bytes::<W>(n, (0, 1), basis_size(MOST_PAIRS, 1))
}

/// A run for k pairs with blocks of width p makes about 3k + 10p vectors. If each costs c and a pass costs f whatever
/// its width, the time is least at p² = 0.3·k·f/c.
fn best_width<W: Field>(matrices: &Matrices<W>, pairs: usize) -> usize {
    let (entries, footprint) = (matrices.analysis.forecast().factor_entries as f64, matrices.footprint(0));
    let pass =
        2.0 * footprint.factor as f64 / READING[usize::from(footprint.in_core > matrices.options.memory_budget())];
    let column =
        (4 * W::PARTS * W::PARTS) as f64 * (entries + (matrices.n() * basis_size(pairs, 8)) as f64) / ARITHMETIC;
    ((0.3 * pairs as f64 * pass / column).sqrt() as usize).clamp(1, 64).next_multiple_of(8)
}

impl<'a, W: Field> Hunter<'a, W> {
    /// For `total` pairs. All of the crew get the same block width.
    pub fn new(
        matrices: &'a Matrices<W>,
        effort: &'a mut Effort,
        (total, tolerance): (usize, f64),
        crew: Crew,
    ) -> Result<Self> {
        let (n, pairs, footprint) = (matrices.n(), total.min(MOST_PAIRS), matrices.footprint(0));
        let free = matrices.options.memory_budget().saturating_sub(footprint.minimum);
        // The basis is read several times for each pass over the factor, so it has the first claim.
        let share = free - (free / 4).min(footprint.in_core - footprint.minimum);
        let bytes = |blocks: usize, width: usize| space_bytes::<W>(n, (blocks, width), basis_size(pairs, width));
        let mut width = [best_width(matrices, pairs) as u64];
        // Wide blocks save passes only while those in use stay in memory.
        while width[0] > 1 && bytes(if width[0] > 8 { 2 * WORK_BLOCKS } else { 0 }, width[0] as usize) > share {
            width[0] /= 2;
        }
        crew.combine(&mut width, u64::min)?;
        let width = width[0] as usize;
        let wanted = (basis_size(pairs, width) * 3 / 2 + 2 * total).div_ceil(width) + WORK_BLOCKS;
        let blocks = (0..=wanted).rev().find(|&blocks| bytes(blocks, width) <= share).unwrap_or(0);
        Ok(Self { space: Space::new(matrices, effort, (blocks, width), basis_size(pairs, width))?, tolerance })
    }

    /// All pairs of the slices, for the first of the crew. The others get none.
    pub fn gather(&mut self, slices: &[Slice], crew: Crew) -> Result<Pairs> {
        let (owners, mut own) = (deal(slices, crew.size()), std::collections::VecDeque::new());
        for (slice, _) in slices.iter().zip(&owners).filter(|(_, owner)| **owner == crew.rank()) {
            own.push_back(self.slice(*slice)?);
        }
        let (mut all, mut joined) = (Pairs::default(), 0);
        if crew.rank() > 0 {
            return own.iter().try_for_each(|pairs| crew.send_pairs(&mut self.space, pairs)).map(|()| all);
        }
        for owner in owners {
            let next = if owner == 0 {
                own.pop_front().unwrap_or_default()
            } else {
                crew.receive_pairs(&mut self.space, owner)?
            };
            joined = self.join(&mut all, joined, next)?;
        }
        Ok(all)
    }

    /// The `count` pairs nearest to `shift`, by ascending values.
    pub fn nearest(&mut self, shift: f64, count: usize) -> Result<Pairs> {
        let (mut locked, distance) = (Pairs::default(), |value: f64| (value - shift).abs());
        let everywhere = (f64::MIN..=f64::MAX, count);
        match if count > MOST_PAIRS { Some(Shortfall::Slow) } else { self.hunt(shift, everywhere, &mut locked)? } {
            None => self.prove(shift, count, &mut locked)?,
            Some(Shortfall::Exhausted) => return Err(too_few(locked.values.len(), count)),
            Some(_) => {
                self.space.release(std::mem::take(&mut locked).blocks);
                let mut counter = self.counter(Crew::ALONE);
                let slices = counter.around(shift, count).and_then(|whole| counter.slices(whole))?;
                locked = self.gather(&slices, Crew::ALONE)?;
            }
        }
        let nearest = locked.ranked(distance)[..count].to_vec();
        locked.select(&mut self.space, nearest)
    }

    /// Counts the eigenvalues that are clearly nearer than the last one wanted, and finds those that were missed. The
    /// others that were found tie with that one, however many more do.
    fn prove(&mut self, shift: f64, count: usize, locked: &mut Pairs) -> Result<()> {
        let distance = |value: f64| (value - shift).abs();
        let ranked: Vec<f64> =
            locked.ranked(distance).into_iter().map(|place| distance(locked.values[place])).collect();
        let step = 2.0 * MARGIN * self.space.matrices.resolution(shift.abs() + ranked[count - 1]);
        let clear_of = |radius: f64, &distance: &f64| if distance > radius - step { distance - step } else { radius };
        let radius = ranked[..count].iter().rev().fold(ranked[count - 1], clear_of);
        if radius <= 0.0 {
            return Ok(());
        }
        let slice = self.counter(Crew::ALONE).between(shift - radius, shift + radius)?;
        if slice.count() != ranked.iter().filter(|&&distance| distance < radius).count() {
            let shortfall = self.hunt(shift, (slice.low.at..=slice.high.at, slice.count()), locked)?;
            let found = locked.values.iter().filter(|&&value| distance(value) < radius).count();
            if shortfall.is_some() || found != slice.count() {
                return Err(mismatch(slice, found, self.tolerance));
            }
        }
        Ok(())
    }
}
