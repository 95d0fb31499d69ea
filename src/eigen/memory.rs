//! The block width, and the division of the memory between the vectors and the factor.

use super::lanczos::{MOST_PAIRS, basis_size};
use super::matrices::Matrices;
use super::space::Layout;
use super::team::Communicator;
use crate::error::Result;
use crate::scalar::Field;

/// Rough rates in bytes and flops a second: reading the factor from memory and from the store, and arithmetic.
const MEMORY_RATE: f64 = 8e9;
const STORE_RATE: f64 = 2e9;
const ARITHMETIC_RATE: f64 = 30e9;
/// Work blocks beside the basis and the results.
const WORK_BLOCKS: usize = 5;
/// The kernels take columns by this many, and more than the widest gain nothing.
const NARROW: usize = 8;
const WIDEST: usize = 64;

/// The memory that any search can do with.
pub fn least_bytes<W>(n: usize) -> usize {
    Layout { blocks: 0, width: 1, basis: basis_size(MOST_PAIRS, 1) }.bytes::<W>(n)
}

/// For `total` pairs. All of the team get the same block width.
pub fn layout<W: Field>(matrices: &Matrices<W>, total: usize, team: Communicator) -> Result<Layout> {
    let pairs = total.min(MOST_PAIRS);
    let footprint = matrices.footprint(0);
    let free = matrices.options.memory_budget().saturating_sub(footprint.minimum);
    // The basis is read several times for each pass over the factor, so it has the first claim.
    let share = free - (free / 4).min(footprint.in_core - footprint.minimum);
    let layout = |blocks: usize, width: usize| Layout { blocks, width, basis: basis_size(pairs, width) };
    let fits = |blocks: usize, width: usize| layout(blocks, width).bytes::<W>(matrices.n()) <= share;
    let mut width = best_width(matrices, pairs);
    // Wide blocks save passes only while those in use stay in memory.
    while width > 1 && !fits(if width > NARROW { 2 * WORK_BLOCKS } else { 0 }, width) {
        width /= 2;
    }
    let mut agreed = [width as u64];
    team.combine(&mut agreed, u64::min)?;
    let width = matrices.options.ranks.least(agreed[0] as usize)?;
    let wanted = (basis_size(pairs, width) * 3 / 2 + 2 * total).div_ceil(width) + WORK_BLOCKS;
    Ok(layout((0..=wanted).rev().find(|&blocks| fits(blocks, width)).unwrap_or(0), width))
}

/// A run for k pairs with blocks of width p makes about 3k + 10p vectors. If each costs c and a pass costs f whatever
/// its width, the time is least at p² = 0.3·k·f/c.
fn best_width<W: Field>(matrices: &Matrices<W>, pairs: usize) -> usize {
    let footprint = matrices.footprint(0);
    let rate = if footprint.in_core > matrices.options.memory_budget() { STORE_RATE } else { MEMORY_RATE };
    let pass = 2.0 * footprint.factor as f64 / rate;
    let entries =
        matrices.analysis.forecast().factor_entries as f64 + (matrices.n() * basis_size(pairs, NARROW)) as f64;
    let column = (4 * W::PARTS * W::PARTS) as f64 * entries / ARITHMETIC_RATE;
    ((0.3 * pairs as f64 * pass / column).sqrt() as usize).clamp(1, WIDEST).next_multiple_of(NARROW)
}
