//! Counts of what a factorization did. All are sums that no order of adding can change.

use crate::analysis::{Structure, flops, trapezoid};
use crate::dense::{Pair, Pivot, Pivoting};
use crate::scalar::Field;
use num_complex::Complex64;

/// The unit of the fixed-point logarithm.
const UNIT: f64 = (1u64 << 56) as f64;

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub negative: usize,
    pub zero: usize,
    pub two_by_two: usize,
    pub perturbed: usize,
    pub growth: f64,
    /// About the largest entry of D⁻¹.
    pub largest_inverse: f64,
    pub entries: u64,
    pub flops: u128,
    pub largest_block: u64,
    /// Hops between supernodes, hops along one, and columns that hopped at all.
    pub delayed: u64,
    pub delayed_in_supernodes: u64,
    pub delayed_columns: usize,
    /// The entries of the fronts beyond those forecast, summed over blocks: the price of delays.
    pub excess: u64,
    pub narrowed: bool,
    pub low_rank_tiles: u64,
    /// What those save in updates, less the cost of finding them.
    pub flops_saved: i128,
    /// The logarithm of the product of the pivots that are not zero, in fixed point.
    pub(super) log_magnitude: i128,
    pub(super) angle: i128,
}

impl Tally {
    pub fn count_piece<S: Field>(
        &mut self,
        pivots: &[Pivot<S>],
        rows_below: usize,
        pivoting: Pivoting,
        hermitian: bool,
    ) {
        self.entries += trapezoid(pivots.len(), rows_below);
        self.flops += flops(pivots.len(), rows_below);
        self.perturbed += pivoting.perturbed;
        self.growth = self.growth.max(pivoting.growth);
        let mut product = 1.0;
        let mut k = 0;
        while k < pivots.len() {
            let Pivot { diagonal, below } = pivots[k];
            if pivots[k].starts_pair() {
                let pair = Pair::new(diagonal, below, pivots[k + 1].diagonal, hermitian);
                let both_negative = diagonal.parts().0 < 0.0;
                self.negative += if pair.determinant.parts().0 < 0.0 { 1 } else { 2 * usize::from(both_negative) };
                self.two_by_two += 1;
                self.largest_inverse = self.largest_inverse.max(1.0 / (pair.determinant.magnitude() * pair.size));
                [pair.determinant.magnitude(), pair.size, pair.size]
                    .into_iter()
                    .for_each(|x| self.multiply(&mut product, x));
                self.turn(pair.determinant, hermitian);
                k += 1;
            } else if diagonal.is_zero() {
                self.zero += 1;
            } else {
                self.negative += usize::from(diagonal.parts().0 < 0.0);
                self.multiply(&mut product, diagonal.magnitude());
                self.largest_inverse = self.largest_inverse.max(1.0 / diagonal.magnitude());
                self.turn(diagonal, hermitian);
            }
            k += 1;
        }
        self.log_magnitude += (product.ln() * UNIT) as i128;
    }

    /// Logarithms are slow, so one is taken only when the product would leave a safe range.
    fn multiply(&mut self, product: &mut f64, factor: f64) {
        if (1e-150..1e150).contains(&(*product * factor)) {
            *product *= factor;
        } else {
            self.log_magnitude += ((product.ln() + factor.ln()) * UNIT) as i128;
            *product = 1.0;
        }
    }

    fn turn<S: Field>(&mut self, factor: S, hermitian: bool) {
        if !hermitian {
            self.angle += (factor.parts().1.atan2(factor.parts().0) * UNIT) as i128;
        }
    }

    /// What delays add to the front of a block that has this many `candidates` with them.
    pub fn excess_of(structure: &Structure, block: usize, candidates: usize) -> u64 {
        let block = &structure.blocks[block];
        trapezoid(candidates, block.below as usize) - block.entries()
    }

    /// Counts a finished block, which delays the columns `left`.
    pub fn count_block(&mut self, structure: &Structure, index: usize, candidates: usize, left: &[u32]) {
        let block = &structure.blocks[index];
        self.largest_block = self.largest_block.max(trapezoid(candidates, block.below as usize));
        self.excess += Self::excess_of(structure, index, candidates);
        *if block.chained { &mut self.delayed_in_supernodes } else { &mut self.delayed } += left.len() as u64;
        self.delayed_columns += left.iter().filter(|&&label| label >= block.first).count();
    }

    pub fn add(&mut self, other: &Self) {
        self.negative += other.negative;
        self.zero += other.zero;
        self.two_by_two += other.two_by_two;
        self.perturbed += other.perturbed;
        self.growth = self.growth.max(other.growth);
        self.largest_inverse = self.largest_inverse.max(other.largest_inverse);
        self.entries += other.entries;
        self.flops += other.flops;
        self.largest_block = self.largest_block.max(other.largest_block);
        self.delayed += other.delayed;
        self.delayed_in_supernodes += other.delayed_in_supernodes;
        self.delayed_columns += other.delayed_columns;
        self.excess += other.excess;
        self.narrowed |= other.narrowed;
        self.low_rank_tiles += other.low_rank_tiles;
        self.flops_saved += other.flops_saved;
        self.log_magnitude += other.log_magnitude;
        self.angle += other.angle;
    }

    /// The sign and the logarithm of the magnitude of det D, leaving out zero pivots.
    pub fn determinant(&self, hermitian: bool) -> (Complex64, f64) {
        let real_sign = if self.negative.is_multiple_of(2) { 1.0 } else { -1.0 };
        let sign = if hermitian { Complex64::new(real_sign, 0.0) } else { Complex64::cis(self.angle as f64 / UNIT) };
        (sign, self.log_magnitude as f64 / UNIT)
    }
}
