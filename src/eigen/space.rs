//! Blocks of vectors of one width, in a budget of their own, and the level-3 operations on them.

use super::matrices::{Ldl, Matrices, Work};
use super::small::Small;
use crate::dense::{Kernels, Padded};
use crate::error::Result;
use crate::matrix::SymmetricMatrix;
use crate::resources::fallible::filled;
use crate::resources::{Budget, Executor};
use crate::scalar::Field;
use crate::solve::{System, Vector, Vectors, apply_inverse};
use std::time::Instant;

const CHUNK_BYTES: usize = 256 << 10;
/// A product needs two blocks in memory, if one row of the matrix reaches all others.
const LEAST_BLOCKS: usize = 2;
/// Fewer values in a block are not worth threads.
const SHARED_VALUES: usize = 1 << 16;
/// These threads touch little of their stacks, so the slack of the blocks pays for as many as this share of them would.
const STACKS_SHARE: usize = 4;

/// Its first `rank` columns are in use, and the others zero.
pub struct Block {
    pub vector: Vector,
    pub rank: usize,
}

pub fn rank_of(blocks: &[&Block]) -> usize {
    blocks.iter().map(|block| block.rank).sum()
}

pub struct Space<'a, W> {
    pub matrices: &'a Matrices<W>,
    pub work: &'a mut Work,
    pub vectors: Vectors<W>,
    /// All the memory that it may take.
    pub bytes: usize,
    ones: Vec<f64>,
    kernels: Kernels<W>,
    executor: Executor,
    random: fastrand::Rng,
}

/// What a [`Space`] holds.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The most blocks that are in memory at a time.
    pub blocks: usize,
    pub width: usize,
    /// The order of the projected problems.
    pub basis: usize,
}

impl Layout {
    /// The memory of the blocks, with all that goes with them.
    pub fn bytes<W>(&self, n: usize) -> usize {
        let block = n * self.width * size_of::<W>();
        let chunk = block.min(CHUNK_BYTES);
        let small = 8 * self.basis.min(n + self.width).pow(2) * size_of::<num_complex::Complex64>();
        let blocks = self.blocks.max(LEAST_BLOCKS) * (block + block / 32 + Budget::cost(chunk));
        blocks + 3 * chunk + 2 * n * size_of::<W>() + small
    }
}

impl<'a, W: Field> Space<'a, W> {
    pub fn new(matrices: &'a Matrices<W>, work: &'a mut Work, layout: Layout) -> Result<Self> {
        let n = matrices.n();
        let options = &matrices.options;
        let bytes = layout.bytes::<W>(n);
        let threads = options.threads_within(bytes / STACKS_SHARE, 0);
        let mut vectors = Vectors::new(n, layout.width, CHUNK_BYTES, &Budget::new(bytes), &matrices.disk);
        vectors.set_quota(layout.blocks.max(LEAST_BLOCKS) * vectors.chunk_count())?;
        Ok(Self {
            matrices,
            work,
            vectors,
            bytes,
            ones: filled(n, 1.0)?,
            kernels: Kernels::new(options.kernel),
            executor: Executor::if_worthwhile(n * layout.width > SHARED_VALUES, threads),
            random: fastrand::Rng::with_seed(0),
        })
    }

    pub fn width(&self) -> usize {
        self.vectors.width()
    }

    pub fn release(&mut self, blocks: impl IntoIterator<Item = Block>) {
        blocks.into_iter().for_each(|block| self.vectors.release(block.vector));
    }

    /// Each row has the same share of its length, whatever its units.
    pub fn random(&mut self) -> Result<Block> {
        let width = self.width();
        let sizes = self.matrices.metric_sizes();
        let Self { vectors, random, .. } = self;
        let vector = vectors.zeros();
        vectors.update(&vector, [], |rows, x, []| {
            for (row, &size) in x.chunks_exact_mut(width).zip(&sizes[rows]).filter(|(_, size)| **size > 0.0) {
                let scale = size.sqrt().recip();
                row.fill_with(|| W::from_parts(random.f64() - 0.5, random.f64() - 0.5).times(scale));
            }
        })?;
        Ok(Block { vector, rank: width })
    }

    pub fn times(&mut self, matrix: &SymmetricMatrix<W>, x: &Vector) -> Result<Vector> {
        let y = self.vectors.zeros();
        System::serial(matrix, &self.ones).subtract_product(&mut self.vectors, &y, x)?;
        self.vectors.update(&y, [], |_, y, []| y.iter_mut().for_each(|value| *value = -*value)).map(|()| y)
    }

    pub fn times_mass(&mut self, x: &Vector) -> Result<Vector> {
        match &self.matrices.mass {
            Some(mass) => self.times(mass, x),
            None => self.vectors.copy_of(x),
        }
    }

    /// x ← (K − σM)⁻¹x.
    pub fn solve(&mut self, factor: &Ldl, x: &Vector) -> Result<()> {
        let started = Instant::now();
        apply_inverse(&factor.setup, &factor.factorization, &mut self.vectors, x)?;
        self.work.passes += 1;
        self.work.solve_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Vᴴ·y, where V has the columns of all `blocks`.
    pub fn inner(&mut self, blocks: &[&Block], y: &Vector) -> Result<Small> {
        let width = self.width();
        let Self { vectors, kernels, executor, .. } = self;
        let mut sums: Vec<Vec<W>> = blocks.iter().map(|block| vec![W::zero(); block.rank * width]).collect();
        let others: Vec<_> = blocks.iter().map(|block| &block.vector).collect();
        let mut right = Padded::new(width);
        vectors.inspect_beside(y, &others, |y, first, group| {
            right.set(y.iter().copied());
            executor.for_each(group.iter().zip(&mut sums[first..]), |(v, sum)| right.subtract_inner(kernels, v, sum));
        })?;
        Ok(Small::from_row_iterator(rank_of(blocks), width, sums.into_iter().flatten().map(|sum| (-sum).convert())))
    }

    /// Vᴴ·B·y, where B is the matrix of the inner product.
    pub fn metric_inner(&mut self, blocks: &[&Block], y: &Vector) -> Result<Small> {
        let Some(metric) = self.matrices.metric().filter(|_| !blocks.is_empty()) else {
            return self.inner(blocks, y);
        };
        let image = self.times(metric, y)?;
        self.inner(blocks, &image).inspect(|_| self.vectors.release(image))
    }

    /// y −= V·c.
    pub fn subtract(&mut self, y: &Vector, blocks: &[&Block], c: &Small) -> Result<()> {
        let width = self.width();
        let Self { vectors, kernels, executor, .. } = self;
        let mut others = Vec::new();
        let mut weights = Vec::new();
        let mut first = 0;
        for block in blocks {
            let part = c.rows(first, block.rank);
            if part.iter().any(|entry| entry.magnitude() > 0.0) {
                let mut padded = Padded::new(width);
                padded.set(
                    (0..block.rank * width)
                        .map(|k| part.get((k / width, k % width)).map_or(W::zero(), |entry| entry.convert())),
                );
                others.push(&block.vector);
                weights.push(padded);
            }
            first += block.rank;
        }
        vectors.update_beside(y, &others, |y, first, group| {
            let share = (y.len() / width).div_ceil(2 * executor.count()).next_multiple_of(24) * width;
            executor.for_each(y.chunks_mut(share).enumerate(), |(index, y)| {
                for (v, weights) in group.iter().zip(&weights[first..]) {
                    weights.subtract_product(kernels, &v[index * share..][..y.len()], y);
                }
            });
        })
    }

    /// The columns of V·c.
    pub fn combine(&mut self, blocks: &[&Block], c: &Small) -> Result<Vec<Block>> {
        let width = self.width();
        let block = |first: usize| {
            let vector = self.vectors.zeros();
            let rank = width.min(c.ncols() - first);
            self.subtract(&vector, blocks, &-c.columns(first, rank)).map(|()| Block { vector, rank })
        };
        (0..c.ncols()).step_by(width).map(block).collect()
    }

    /// W·c in place of W, for a c with no more columns than a block.
    pub fn transform(&mut self, w: Block, c: &Small) -> Result<Block> {
        let product = self.combine(&[&w], c)?.pop();
        self.release([w]);
        Ok(product.unwrap_or_else(|| Block { vector: self.vectors.zeros(), rank: 0 }))
    }

    /// Σ weight(i)·|xᵢ|² for each column.
    pub fn weighted_squares(&mut self, block: &Block, weight: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let width = self.width();
        let mut sums = vec![0.0; block.rank];
        self.vectors.inspect([&block.vector], |rows, [x]| {
            for (weight, x) in rows.map(&weight).zip(x.chunks_exact(width)) {
                for (sum, x) in sums.iter_mut().zip(x) {
                    *sum += (x.times(weight) * x.conjugate_if(true)).parts().0;
                }
            }
        })?;
        Ok(sums)
    }
}
